import { h, named } from "../dom.js";
import { t, when } from "../i18n.js";
import { reading } from "./evidence.js";

/**
 * Decisions that were not saved: who changed the line, what it now reads, and what the reviewer
 * had made of it. It takes no focus, so that keys already on their way still reach their words.
 * @param {import("./pending.js").Refusal} refusal
 * @param {import("./pending.js").PendingDecisions} pending
 * @param {string} place
 * @returns {HTMLElement}
 */
export function conflict(refusal, pending, place) {
  const { error, mine, lineId } = refusal;
  const { changed_by: name, changed_at: time } = error.details;
  const theirs = pending.line(lineId).text;
  const changed = () => (name ? t("conflictBy", { name, time: when(time) }) : t("conflictByRun"));
  const side = (label, text, other) => [
    h("dt", null, label),
    h("dd", { dir: "rtl" }, reading(text, other)),
  ];
  return h(
    "section.conflict",
    { role: "alert" },
    h("h2", null, t("notSaved"), " · ", named(place)),
    h("p", null, error.code === "conflict" ? changed() : error.message),
    h("dl", null, side(t("nowReads"), theirs, mine.text), side(t("yours"), mine.text, theirs)),
    h(
      "div.commands",
      null,
      h("button.primary", { onclick: () => pending.insist(refusal) }, t("useMine")),
      h("button", { onclick: () => pending.dismiss(refusal) }, t("discardMine")),
    ),
  );
}
