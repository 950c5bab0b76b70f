import { get, may } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { count, t } from "../i18n.js";
import { act, undoLast } from "../review/actions.js";
import { holdConflicts } from "../review/conflict.js";
import { change, evidence, keyed } from "../review/evidence.js";
import { showHelp } from "../review/help.js";
import { chord } from "../review/keys.js";
import { outbox, savingStatus } from "../review/outbox.js";
import { Places } from "../review/places.js";
import { decision, readingRules, tokenAt } from "../review/reading.js";
import { action, dialog, field, form, notify, paged } from "../ui.js";
import { frame } from "./frame.js";

// Only what is on the screen is settled; the rest of a longer series follows.
const PLACES_SHOWN = 60;
const LONGEST_LIST = 1000;

const COMMANDS = [
  { name: "nextSeries", keys: ["KeyN"], shown: ["N"] },
  { name: "previousSeries", keys: ["KeyP"], shown: ["P"] },
  {
    name: "movePlace",
    keys: ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"],
    shown: ["←", "→", "↑", "↓"],
  },
  { name: "togglePlace", keys: [], shown: ["Space"], writes: true },
  { name: "toggleAll", keys: ["KeyX"], shown: ["X"], writes: true },
  { name: "accept", keys: ["KeyA", "Enter", "NumpadEnter"], shown: ["Enter", "A"], writes: true },
  { name: "keep", keys: ["KeyO", "Digit0"], shown: ["O", "0"], writes: true },
  { name: "type", keys: ["KeyE"], shown: ["E"], writes: true },
  { name: "undo", keys: ["KeyU", "Control+KeyZ"], shown: ["U", "Ctrl+Z"], writes: true },
  { name: "help", keys: ["Shift+Slash", "Slash", "F1"], shown: ["?"] },
];
const STEPS = { ArrowLeft: [1], ArrowRight: [-1], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @param {number|string} manuscriptId @param {{original: string, proposal: string}} series @returns {string} */
export function seriesAddress(manuscriptId, { original, proposal }) {
  return `#/manuscripts/${manuscriptId}/series?${new URLSearchParams({ original, proposal })}`;
}

/** Every place with one proposed change, to settle together. @param {import("../app.js").Visit} visit */
export async function seriesScreen({ id, query, signal }) {
  const { manuscript, trail, tabs } = await frame(id, "series");
  const writable = may(manuscript.role, "reviewer");
  const commands = COMMANDS.filter(({ writes }) => writable || !writes);
  const [stage, panel] = [h("section.stage"), h("div.evidence")];
  const aside = h("aside", { "aria-label": t("alternatives") }, panel);
  // Places that were left out stay unticked for as long as the tab lasts.
  const unticked = new Set(JSON.parse(sessionStorage.getItem(`unticked/${id}`)));
  const nameOf = (place) => `${place.line_id}:${place.token.start}`;
  const ticked = (place) => !unticked.has(nameOf(place));
  let listed = [];
  let current, places, focused;
  // What to show once all is saved. Until then there are no places that a second press could settle.
  let afterSaving = null;
  let turns = 0;

  const isCurrent = (series) =>
    series.original === current?.original && series.proposal === current?.proposal;
  const entry = (series) =>
    h(
      "li",
      null,
      h(
        "button",
        { onclick: () => show(() => series) },
        change(series.original, series.proposal),
        h("span.quiet", null, count(series.count)),
      ),
    );
  const list = paged(
    (offset, limit) => get(`/manuscripts/${id}/series`, { offset, limit }),
    (items) => h("ul", null, (listed = items).map(entry)),
  );

  function clear(...message) {
    for (const { place, box } of places?.cards ?? [])
      unticked[box.checked ? "delete" : "add"](nameOf(place));
    sessionStorage.setItem(`unticked/${id}`, JSON.stringify([...unticked]));
    places = afterSaving = null;
    fill(stage, h("p.empty", null, message));
    return ++turns;
  }

  /** @param {() => object|Promise<object>} choose gives the series */
  async function show(choose) {
    const turn = clear();
    try {
      await open(await choose(), turn);
    } catch (error) {
      const retry = action(t("retry"), () => show(choose));
      if (turn === turns) clear(error.message, " ", retry);
    }
  }

  function showOnceSaved(choose) {
    clear(t("saving.waiting"));
    afterSaving = () => show(() => list.refresh().then(choose));
  }

  async function open(series, turn) {
    const asked = series && { original: series.original, proposal: series.proposal };
    const waiting = new Set(
      outbox.waiting.flatMap(({ change: { line_id, edits = [] } }) =>
        edits.map((token) => nameOf({ line_id, token })),
      ),
    );
    const limit = Math.min(PLACES_SHOWN + unticked.size + waiting.size, LONGEST_LIST);
    const found = asked && (await get(`/manuscripts/${id}/series/places`, { ...asked, limit }));
    if (turn !== turns) return;
    const shown = (found?.items ?? [])
      .filter((place) => !waiting.has(nameOf(place)))
      .toSorted((a, b) => ticked(b) - ticked(a))
      .slice(0, PLACES_SHOWN);
    current = asked;
    list.element
      .querySelectorAll("li button")
      .forEach((button, index) => (button.ariaCurrent = isCurrent(listed[index]) || null));
    list.element.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    fill(panel);
    places = shown.length ? new Places(shown, ticked, writable, explain) : null;
    if (!places) return fill(stage, h("p.empty", null, t(asked ? "seriesEmpty" : "noSeries")));
    const button = (key, name) => keyed(key, t(`do.${name}`), () => run[name]());
    fill(
      stage,
      h(
        "header",
        null,
        h("h2", null, change(current.original, current.proposal)),
        h("span.quiet", null, t("placesShown", { shown: shown.length, total: found.total })),
        writable &&
          h(
            "div.commands",
            null,
            button("Enter", "accept"),
            button("O", "keep"),
            button("E", "type"),
            button("X", "toggleAll"),
          ),
      ),
      places.element,
    );
    places.move(0);
  }

  async function explain(place) {
    focused = place;
    const line = await get(`/lines/${place.line_id}`).catch(() => null);
    const token = line && tokenAt(line, place.token.start);
    if (token && focused === place) fill(panel, evidence(line, token, token.alternatives, null));
  }

  function settle(text) {
    const chosen = places?.chosen() ?? [];
    if (!chosen.length) return places && notify(t("noneChosen"));
    const items = chosen.map((place) => ({
      change: decision({ id: place.line_id, standing: [] }, [[place.token, text]]),
      place,
    }));
    const at = Math.max(0, listed.findIndex(isCurrent));
    showOnceSaved(() => listed.find(isCurrent) ?? listed[at] ?? listed.at(-1));
    act("series", manuscript.id, items, current);
    notify(t("settledPlaces", { count: items.length }));
  }

  function undo() {
    const last = undoLast("series", manuscript.id);
    if (last) showOnceSaved(() => last.context);
    else announce(t("nothingToUndo"));
  }

  function type() {
    if (!places) return;
    const input = field(t("reading"), "text", {
      ...readingRules(current.proposal),
      value: current.proposal,
      required: false,
      autofocus: true,
      dir: "rtl",
      class: "hebrew",
    });
    const submit = ({ text }) => {
      element.close();
      settle(text.trim());
    };
    const element = dialog(t("do.type"), form(input, t("save"), submit));
    input.querySelector("input").select();
  }

  const step = (by) => () => {
    const series = listed[listed.findIndex(isCurrent) + by];
    if (series) show(() => series);
  };
  const run = {
    nextSeries: step(1),
    previousSeries: step(-1),
    movePlace: (code) => places?.move(...STEPS[code]),
    toggleAll: () => places?.toggleAll(),
    accept: () => settle(current?.proposal),
    keep: () => settle(current?.original),
    undo,
    help: () => showHelp(commands),
    type,
  };
  const onKey = (event) => {
    const pressed = chord(event);
    const command = commands.find(({ keys }) => keys.includes(pressed));
    if (!command) return;
    event.preventDefault();
    if (!(command.writes && event.repeat)) run[command.name](event.code);
  };

  await list.refresh();
  await show(() => (query.has("original") ? Object.fromEntries(query) : listed[0]));
  outbox.watch(() => outbox.waiting.length || afterSaving?.(), signal);
  signal.addEventListener("abort", () => clear());
  const tools = [
    writable && savingStatus(signal),
    h("span.spacer"),
    writable && keyed("U", t("do.undo"), run.undo),
    keyed("?", t("keys"), run.help),
  ];
  const element = h(
    "div.review.series",
    null,
    h("div.toolbar", null, h("h1.unseen", null, t("series")), tabs, tools),
    h(
      "div.editor",
      null,
      h("nav.changes", { "aria-label": t("series") }, list.element),
      stage,
      aside,
    ),
  );
  const shown = () => {
    holdConflicts(aside, signal, () => places?.move(0));
    places?.move(0);
  };
  return { trail, element, onKey, shown, mayLeave: () => outbox.flushed().then(() => true) };
}
