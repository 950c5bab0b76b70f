// Changes that the server refused. They are shown on every screen until their author has dealt with them.
import { fill, h, named } from "../dom.js";
import { language, problemText, t, when } from "../i18n.js";
import { wordAddress } from "../screens/frame.js";
import { change as difference, reading } from "./evidence.js";
import { outbox } from "./outbox.js";
import { decision, foresee, tokenAt } from "./reading.js";

const tray = h("div.tray");
let drawn;
let afterChoice = null;

/**
 * Shows the refusals at the top of `parent` while a screen lasts. Elsewhere they float.
 * @param {HTMLElement} parent
 * @param {AbortSignal} signal
 * @param {() => void} onChoice to take the focus back
 */
export function holdConflicts(parent, signal, onChoice) {
  parent.prepend(tray);
  afterChoice = onChoice;
  signal.addEventListener("abort", () => document.body.append(tray));
}

/** The edits as a decision on the line as it now is, or null if one of their words is gone. */
function madeAgain({ key, edits }, line) {
  const readings = edits.map(({ start, original, text }) => {
    if (start === undefined) return [undefined, text];
    const there = tokenAt(line, start);
    // A run may have moved the word.
    const alike = there?.original === original ? [there] : line.tokens;
    const [token, second] = alike.filter((each) => each.original === original);
    return token && !second ? [token, text] : null;
  });
  return readings.includes(null) ? null : { ...decision(line, readings), key };
}

/** An edit of lines, over what its author had not seen. Otherwise only a failed request is repeated. */
function editAgain(change, { code, details }) {
  if (details?.unseen) return { ...change, seen: [...change.seen, ...details.unseen] };
  return !details?.reason && code !== "not_found" && change;
}

/** What the card says of one entry, and the change that would put it through. */
function describe({ change, place, refused }) {
  if (change.page_id) return { change, place, again: editAgain(change, refused.problem) };
  const line = refused.line && outbox.foreseen(refused.line);
  if (!line) return { change, place, again: refused.problem.code !== "not_found" && change };
  return { change, place, line, again: change.edits ? madeAgain(change, line) : null };
}

function cause({ change, refused: { problem } }) {
  if (problem.details.reason !== "line_changed") return problemText(problem);
  const { changed_by: name, changed_at: time } = problem.details;
  if (!name) return t("conflictByRun");
  const key = { undo: "undoConflict", revert: "undoEditConflict" }[change.kind] ?? "conflictBy";
  return t(key, { name, time: when(time) });
}

function placeView({ change, place, line, again }) {
  const address = change.page_id
    ? `#/pages/${change.page_id}?edit=lines`
    : wordAddress({ ...place, line_id: change.line_id }, change.edits?.[0].start);
  const side = (label, content) => [h("dt", null, t(label)), h("dd", { dir: "rtl" }, content)];
  const mine = line && again && foresee(line, again, "").text;
  const edits = change.edits?.map(({ replaces, text }) => [difference(replaces, text), " "]);
  return h(
    "li",
    null,
    h("a", { href: address }, named(`${place.page_name}:${place.line_position + 1}`)),
    h(
      "dl",
      null,
      line && side("nowReads", reading(line.text, mine || line.text)),
      edits && side("yours", mine ? reading(mine, line.text) : edits),
    ),
  );
}

// It takes no focus, so that keys already on their way still reach their words.
function card(entries) {
  const places = entries.map(describe);
  const possible = entries.filter((_, index) => places[index].again);
  const button = (selector, label, choose) => {
    const onclick = () => {
      choose();
      if (tray.parentElement !== document.body) afterChoice();
    };
    return h(selector, { onclick }, t(label));
  };
  const insist = () => {
    const items = places.filter(({ again }) => again);
    outbox.discard(possible);
    outbox.add(
      entries[0].manuscriptId,
      items.map(({ again, place }) => ({ change: again, place })),
    );
  };
  const overrides = entries[0].refused.problem.details?.unseen;
  const typed = entries[0].change.edits || overrides;
  return h(
    "section.conflict",
    { role: "alert" },
    h("h2", null, t("notSaved")),
    h("p", null, cause(entries[0]), entries.length > 1 && [" ", t("inPlaces", { count: entries.length })]),
    h(
      "div.commands",
      null,
      possible.length > 0 &&
        button("button.primary", places[0].line || overrides ? "useMine" : "retry", insist),
      button("button", typed ? "discardMine" : "close", () => outbox.discard(entries)),
    ),
    h("ul", null, places.map(placeView)),
  );
}

function draw() {
  const { refused } = outbox;
  const state = JSON.stringify([
    language(),
    refused.map(({ order, refused: { line } }) => [order, line && outbox.foreseen(line).text]),
  ]);
  if (state === drawn) return;
  drawn = state;
  const groups = Map.groupBy(refused, (entry) => entry.action + cause(entry));
  fill(tray, [...groups.values()].map(card));
}

document.body.append(tray);
outbox.watch(draw);
new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["lang"] });
