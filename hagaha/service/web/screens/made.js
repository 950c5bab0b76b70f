// What the edition's and the collation's screens share: the choice of works, and waiting for a job.
import { get, send } from "../api.js";
import { fill, h, named } from "../dom.js";
import { jobMessage, t } from "../i18n.js";
import { field } from "../ui.js";
import { checkedLink } from "./transfer.js";

const POLL_MS = 500;
const SUGGESTED = 20;

/** Shows a job's progress in `notice` until it ends or the screen is left. @returns {Promise<object>} */
export async function awaitJob(job, notice, waiting, signal) {
  while (job.state === "queued" || job.state === "running") {
    const { stage_key: key, done, total } = job;
    const step = key && total > 0 && `${t(`stage.${key}`)} ${t("outOf", { done, total })}`;
    fill(notice, waiting, " ", step);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    signal.throwIfAborted();
    job = await get(`/jobs/${job.id}`);
  }
  if (job.state !== "done") throw new Error(job.error ? jobMessage(job.error) : t(`job.${job.state}`));
  return job;
}

/**
 * Asks for an edition or a collation, and gives its job and a link for each format.
 * @param {string} path
 * @param {object} body
 * @param {Record<string, string>} formats
 * @param {HTMLElement} notice
 * @param {AbortSignal} signal
 */
export async function made(path, body, formats, notice, signal) {
  const ask = async () => {
    try {
      return await awaitJob(await send("POST", path, body), notice, t("beingMade"), signal);
    } finally {
      fill(notice);
    }
  };
  const job = await ask();
  const link = ([format, name]) => {
    const address = ({ id }) => `/api/jobs/${id}/export?format=${format}`;
    const element = h("a.button", { href: address(job), download: true }, name);
    // The text may have changed since the screen was opened.
    return checkedLink(element, async () => (element.href = address(await ask())));
  };
  return { job, links: h("div.commands", null, Object.entries(formats).map(link)) };
}

/** Makes `query` the screen's address, as a step for Back if it is another. @param {URLSearchParams} query */
export function visit(query, reload) {
  const address = new URL(`${location.hash.split("?")[0]}?${query}`, location.href).hash;
  if (address === location.hash) return reload();
  location.hash = address;
}

/**
 * A field that suggests the corpus's titles, and lists those chosen.
 * @param {string[]} given
 * @returns {{element: HTMLElement, chosen: () => string[]}} a title still in the field counts
 */
export function worksField(given) {
  const titles = new Set(given);
  const [list, suggestions] = [h("ul.works"), h("datalist", { id: "works" })];
  const label = field(t("baseWorks"), "base", { list: "works", required: false, autocomplete: "off", maxlength: 300 });
  const input = label.querySelector("input");
  const item = (title) => {
    const onclick = () => titles.delete(title) && (draw(), input.focus());
    const remove = { type: "button", "aria-label": t("removeWork", { title }), onclick };
    return h("li", null, named(title), h("button.plain", remove, "×"));
  };
  const draw = () => fill(list, [...titles].map(item));
  const add = () => {
    if (input.value.trim()) titles.add(input.value.trim());
    input.value = "";
    draw();
  };
  input.addEventListener("input", async ({ inputType }) => {
    const q = input.value;
    // A suggestion that is picked, unlike a typed letter, has no type or this one.
    const picked = !inputType || inputType === "insertReplacementText";
    if (picked && [...suggestions.options].some(({ value }) => value === q)) return add();
    const { items = [] } = await get("/works", { q, limit: SUGGESTED }).catch(() => ({}));
    if (q === input.value) fill(suggestions, items.map((value) => h("option", { value })));
  });
  draw();
  const another = h("button", { type: "button", onclick: () => (add(), input.focus()) }, t("addWork"));
  return {
    element: h("div.choosing", null, label, another, suggestions, list),
    chosen: () => (add(), [...titles]),
  };
}

/** @param {string} name @param {boolean} checked */
export function checkbox(name, checked) {
  return h("label.check", null, h("input", { type: "checkbox", name, checked }), t(name));
}

/** @param {HTMLElement} notice @returns {(error: Error) => void} */
export const shownIn = (notice) => (error) => fill(notice, h("span.problem", { dir: "auto" }, error.message));
