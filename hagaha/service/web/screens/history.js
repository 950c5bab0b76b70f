import { get } from "../api.js";
import { h, hebrew, named, table } from "../dom.js";
import { t, when } from "../i18n.js";
import { change } from "../review/evidence.js";
import { paged } from "../ui.js";
import { frame, wordAddress } from "./frame.js";

const LINE_EDITS = ["draw", "reshape", "split", "merge", "delete", "reorder", "mark"];

function shown({ kind, original, text }) {
  if (!LINE_EDITS.includes(kind)) return change(original, text);
  return [hebrew(original), " ", text && h("span.badge", null, t(`key.${text}`))];
}

/** The log of decisions, newest first. @param {number|string} manuscriptId @param {object} [filter] */
export function decisionList(manuscriptId, filter = {}) {
  const row = (decision) => [
    named(when(decision.created_at)),
    named(decision.author),
    t(`kind.${decision.kind}`),
    shown(decision),
    h(
      "a",
      {
        href: wordAddress(decision, decision.start),
        onclick: ({ target }) => target.closest("dialog")?.close(),
      },
      named(decision.page_name),
      ", ",
      t("lineNumber", { number: decision.line_position + 1 }),
    ),
  ];
  return paged(
    (offset, limit) => get(`/manuscripts/${manuscriptId}/decisions`, { ...filter, offset, limit }),
    (items) =>
      items.length
        ? table(
            ["time", "author", "decision", "reading", "place"].map((key) => t(key)),
            items.map(row),
          )
        : h("p.empty", null, t("noDecisions")),
    undefined,
    { inAddress: !filter.page_id },
  );
}

/** @param {import("../app.js").Visit} visit */
export async function historyScreen({ id }) {
  const list = decisionList(id);
  const [{ trail, tabs }] = await Promise.all([frame(id, "history"), list.refresh()]);
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("history")), tabs);
  return {
    trail,
    element: h("div", null, toolbar, h("div.content", null, h("section.card", null, list.element))),
  };
}
