import { get, send } from "../api.js";
import { announce, h, named, table } from "../dom.js";
import { count, jobMessage, t, when } from "../i18n.js";
import { action, notify, paged } from "../ui.js";

const POLL_MS = 1000;
const JOBS_SHOWN = 5;

const isActive = (job) => job.state === "queued" || job.state === "running";

/**
 * A manuscript's jobs, followed for as long as any is under way.
 * @param {string} path of the manuscript
 * @param {boolean} writable
 * @param {() => Promise<void>} onProgress
 * @param {AbortSignal} signal
 * @returns {{element: HTMLElement, watch: () => Promise<void>, underWay: (kind: string) => boolean}}
 */
export function jobList(path, writable, onProgress, signal) {
  const states = new Map();
  const drawn = new Map();
  const items = h("ul.jobs");
  let timer;
  let seen;

  // A job is redrawn only when more than its progress changes, so that its button can be pressed.
  function draw(jobs) {
    const elements = jobs.map((job) => {
      const key = JSON.stringify([
        job.id,
        job.state,
        job.error,
        job.warnings,
        job.result?.adopted,
        job.attempt,
      ]);
      if (!drawn.has(key)) drawn.set(key, entry(job, writable, watch));
      advance(drawn.get(key), job);
      if (states.has(job.id) && states.get(job.id) !== job.state)
        announce(`${title(job)}: ${t(`job.${job.state}`)}`);
      states.set(job.id, job.state);
      return drawn.get(key);
    });
    if (elements.some((element, index) => element !== items.children[index]))
      items.replaceChildren(...elements);
    return jobs.length ? items : h("p.empty", null, t("noJobs"));
  }

  let jobs = [];
  const list = paged(
    (offset, limit) => get(`${path}/jobs`, { offset, limit }),
    (found) => draw((jobs = found)),
    JOBS_SHOWN,
  );

  async function watch() {
    let again = true;
    try {
      await list.refresh();
      const { active_jobs: active } = await get(path);
      const now = JSON.stringify([active, jobs.map((job) => [job.id, job.state, job.result])]);
      if (now !== seen) await onProgress();
      seen = now;
      again = active > 0 || jobs.some(isActive);
    } catch (error) {
      // The manuscript may have been deleted since the screen opened.
      if (!error.passing && seen) return notify(error.message, "alert");
      if (!error.passing) throw error;
    }
    clearTimeout(timer);
    if (again && !signal.aborted) timer = setTimeout(watch, POLL_MS);
  }
  signal.addEventListener("abort", () => clearTimeout(timer));
  const underWay = (kind) => jobs.some((job) => job.kind === kind && isActive(job));
  const element = h("section.card", null, h("h2", null, t("jobs")), list.element);
  return { element, watch, underWay };
}

const title = (job) => t(`job.${job.kind}`);

function entry(job, writable, watch) {
  const command = (name) =>
    writable && action(t(name), () => send("POST", `/jobs/${job.id}/${name}`).then(watch));
  const { result, warnings } = job;
  const state = job.state === "done" && result?.files_failed ? "partly" : job.state;
  return h(
    "li",
    { "data-state": job.state },
    h(
      "header",
      null,
      h("strong", null, title(job)),
      h(
        "span.badge",
        { class: { done: "settled", partly: "doubtful", failed: "doubtful" }[state] },
        t(`job.${state}`),
      ),
      h("span.spacer"),
      isActive(job) ? command("cancel") : job.state !== "done" && command("retry"),
    ),
    h(
      "p.quiet",
      null,
      named(when(job.created_at)),
      result?.pages_read > 0 &&
        job.state === "done" && [" · ", t("pagesRead", { count: result.pages_read })],
    ),
    job.state === "running" &&
      h("p.progress", null, h("progress", { "aria-label": title(job) }), h("span.step")),
    job.error && h("p.problem", { dir: "auto" }, jobMessage(job.error)),
    result && "adopted" in result && (job.kind === "adapt" ? adapting : training)(result),
    job.kind === "align" && job.state === "done" && h("p", null, t("aligned", result)),
    warnings.length > 0 &&
      h(
        "details",
        { open: warnings.length <= JOBS_SHOWN },
        h("summary", null, t("warnings", { count: warnings.length })),
        h(
          "ul.warnings",
          null,
          warnings.map((warning) => h("li", { dir: "auto" }, jobMessage(warning))),
        ),
      ),
  );
}

function advance(element, { stage, stage_key: key, done, total }) {
  const progress = element.querySelector("progress");
  if (!progress) return;
  if (total) progress.value = done / total;
  else progress.removeAttribute("value");
  element.querySelector(".step").textContent =
    `${key ? t(`stage.${key}`) : stage} ${total ? t("outOf", { done, total }) : ""}`;
}

function adapting(result) {
  const row = (round, index) => [index + 1, round.lines, round.words, round.attested].map(count);
  const headings = ["round", "linesHarvested", "wordsHarvested", "attested"].map((key) => t(key));
  const { attested_before: before, attested_after: after, words_kept_out: words } = result;
  return h(
    "div.training",
    null,
    table(headings, result.rounds.map(row)),
    h("p.quiet", null, t("agreement", { before, after, words })),
    h("p", null, t(result.adopted ? "adopted" : "notAdopted")),
  );
}

function training(result) {
  const rate = (value) => (value === null ? "–" : `${value.toFixed(1)}%`);
  const row = (name) => [t(name), rate(result[`${name}_before`]), rate(result[`${name}_after`])];
  return h(
    "div.training",
    null,
    table([t(`trained.${result.trained}`), t("before"), t("after")], [row("cer"), row("wer")]),
    h(
      "p.quiet",
      null,
      t("keptOut", { kept: result.lines_kept_out, trained: result.lines_trained }),
    ),
    h("p", null, t(result.adopted ? "adopted" : "notAdopted")),
  );
}
