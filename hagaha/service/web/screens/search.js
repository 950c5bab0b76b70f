import { all, get, send } from "../api.js";
import { fill, h, named } from "../dom.js";
import { t } from "../i18n.js";
import { action, choice, dialog, field, form, paged, setQuery } from "../ui.js";
import { lineLink, snippet, sliceText } from "./snippet.js";

const TOLERANCES = ["spelling", "prefixes", "inflections", "alternatives", "errors"];
/** A search starts with these, which find the word that the scribe wrote and few others. */
const MISREAD = ["alternatives", "errors"];
const HITS_AT_ONCE = 20;

/** The ids and titles of the manuscripts in all the user's projects. */
export async function readable() {
  const projects = await all("/projects");
  const lists = await Promise.all(projects.map(({ id }) => all(`/projects/${id}/manuscripts`)));
  return lists.flatMap((manuscripts, i) =>
    manuscripts.map(({ id, title }) => [
      id,
      projects.length > 1 ? `${title} (${projects[i].title})` : title,
    ]),
  );
}

/** Where the word sought is itself the correction, one click proposes it. */
function proposer(line, mark) {
  const { start, end, respelled, why } = mark;
  const current = sliceText(line.text, start, end);
  const propose = async (text) => {
    await send("POST", `/lines/${line.id}/proposals`, { version: line.version, start, end, text });
    fill(element, h("span.badge.settled", { role: "status" }, t("proposal.sent", { text })));
  };
  const ask = () => {
    const label = t("proposal.reading", { text: current });
    const input = field(label, "text", { value: current, required: false, autofocus: true });
    const asking = dialog(
      t("proposal.other"),
      snippet({ ...line, marks: [mark] }),
      form(input, t("proposal.send"), ({ text }) => propose(text).then(() => asking.close())),
    );
    input.querySelector("input").select();
  };
  const misread = why.length === 1 && MISREAD.includes(why[0]) && respelled !== current;
  const element = h(
    "span.commands",
    null,
    misread && action(t("proposal.this", { text: respelled }), () => propose(respelled)),
    action(t("proposal.edit", { text: current }), ask, "button.plain"),
  );
  return element;
}

function hitView(hit) {
  const badge = (why) =>
    h(`span.badge.${MISREAD.includes(why) ? "doubtful" : "changed"}`, null, t(`why.${why}`));
  return h(
    "li",
    null,
    h(
      "header",
      null,
      h("strong", null, named(hit.manuscript_title)),
      lineLink(hit, hit.lines[0], hit.lines[0].marks[0].token),
      hit.why.length ? hit.why.map(badge) : h("span.badge.settled", null, t("why.exact")),
      h("span.spacer"),
      hit.lines.map((line) => line.marks.map((mark) => proposer(line, mark))),
    ),
    hit.lines.map(snippet),
  );
}

/** The address holds the search, so that it can be shared and come back to. @param {import("../app.js").Visit} visit */
export async function searchScreen({ query, signal }) {
  const chosen = query.has("tolerance") ? query.getAll("tolerance") : MISREAD;
  const words = field(t("search.query"), "q", { type: "search", value: query.get("q") });
  const where = choice(t("manuscript"), "manuscript_id", [
    ["", t("search.everywhere")],
    ...(await readable()),
  ]);
  signal.throwIfAborted();
  const select = where.querySelector("select");
  select.value = query.get("manuscript_id") ?? "";
  if (select.selectedIndex < 0) select.value = "";
  const tolerance = (value) =>
    h(
      "label.check",
      null,
      h("input", { type: "checkbox", name: "tolerance", value, checked: chosen.includes(value) }),
      t(`search.${value}`),
    );

  let asked;
  const total = h("p.quiet", { role: "status" });
  const nothing = () => {
    const narrow = asked.getAll("tolerance").length < TOLERANCES.length;
    return h("p.empty", null, t("search.nothing"), narrow && [" ", t("search.widen")]);
  };
  const list = paged(
    (offset, limit) =>
      get("/search", [...asked, ["offset", offset], ["limit", limit]]).then((hits) => {
        fill(total, hits.total > 0 && t("search.total", { count: hits.total }));
        return hits;
      }),
    (hits) => (hits.length ? h("ol.hits", null, hits.map(hitView)) : nothing()),
    HITS_AT_ONCE,
    { inAddress: true },
  );
  const problem = h("p.problem", { role: "alert", dir: "auto" });
  const results = h("section.card", { hidden: true }, total, list.element);

  async function run(offset) {
    asked = new URLSearchParams([...new FormData(controls)].filter(([, value]) => value));
    if (!asked.has("q")) return;
    if (!asked.has("tolerance")) asked.set("tolerance", "none");
    setQuery(asked);
    fill(problem);
    try {
      await list.refresh(offset);
      results.hidden = false;
    } catch (error) {
      results.hidden = true;
      fill(problem, error.message);
    }
  }
  const controls = h(
    "form.search",
    {
      role: "search",
      onsubmit: (event) => (event.preventDefault(), run(0)),
      onchange: ({ target }) => target.name !== "q" && run(0),
    },
    words,
    where,
    h("button.primary", null, t("search")),
    h("fieldset", null, h("legend", null, t("search.tolerances")), TOLERANCES.map(tolerance)),
    problem,
  );
  await run();
  return {
    trail: [[t("search")]],
    element: h(
      "div.content",
      null,
      h("h1", null, t("search")),
      h("section.card", null, controls),
      results,
    ),
    shown: () => words.querySelector("input").focus({ preventScroll: true }),
  };
}
