import { get, may, send } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { count, t } from "../i18n.js";
import { change, evidence, keyed } from "../review/evidence.js";
import { showHelp } from "../review/help.js";
import { chord } from "../review/keys.js";
import { Places } from "../review/places.js";
import { tokenAt } from "../review/reading.js";
import { dialog, field, form, notify, paged } from "../ui.js";
import { frame } from "./frame.js";

// Only what is on the screen is settled; the rest of a longer series follows.
const PLACES_SHOWN = 60;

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
export async function seriesScreen({ id, query }) {
  const { manuscript, trail, tabs } = await frame(id, "series");
  const writable = may(manuscript.role, "reviewer");
  const commands = COMMANDS.filter(({ writes }) => writable || !writes);
  const [stage, panel] = [h("section.stage"), h("div.evidence")];
  const settlements = [];
  let listed = [];
  let current, places, focused;
  let busy = false;

  const isCurrent = (series) =>
    series.original === current?.original && series.proposal === current?.proposal;
  const entry = (series) =>
    h(
      "li",
      null,
      h(
        "button",
        { onclick: () => exclusively(() => open(series)) },
        change(series.original, series.proposal),
        h("span.quiet", null, count(series.count)),
      ),
    );
  const list = paged(
    (offset, limit) => get(`/manuscripts/${id}/series`, { offset, limit }),
    (items) => h("ul", null, (listed = items).map(entry)),
  );

  // A second press must not settle the next series before anyone has seen it.
  async function exclusively(work) {
    if (busy) return;
    stage.ariaBusy = busy = true;
    try {
      await work();
    } catch (error) {
      notify(error.message, "alert");
    } finally {
      stage.ariaBusy = busy = false;
    }
  }

  async function open(series) {
    const asked = series && { original: series.original, proposal: series.proposal };
    const found =
      asked && (await get(`/manuscripts/${id}/series/places`, { ...asked, limit: PLACES_SHOWN }));
    current = asked;
    list.element
      .querySelectorAll("li button")
      .forEach((button, index) => (button.ariaCurrent = isCurrent(listed[index]) || null));
    list.element.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    fill(panel);
    places = found?.items.length ? new Places(found.items, writable, explain) : null;
    if (!places) return fill(stage, h("p.empty", null, t(asked ? "seriesEmpty" : "noSeries")));
    const button = (key, name) => keyed(key, t(`do.${name}`), () => run[name]());
    fill(
      stage,
      h(
        "header",
        null,
        h("h2", null, change(current.original, current.proposal)),
        h("span.quiet", null, t("placesShown", { shown: found.items.length, total: found.total })),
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

  async function settle(text) {
    const chosen = places?.chosen() ?? [];
    if (!chosen.length) return announce(t("noneChosen"));
    const { settled, conflicts } = await send("POST", `/manuscripts/${id}/series/decisions`, {
      text,
      places: chosen.map(({ line_id, version, token }) => ({
        line_id,
        version,
        start: token.start,
      })),
    });
    settlements.push({ series: current, settled });
    notify(t("settledPlaces", { count: settled.length }));
    for (const { line_id, error } of conflicts) {
      const { page_name: page, line_position: position } = chosen.find(
        (place) => place.line_id === line_id,
      );
      const { changed_by: name, line } = error.details;
      const values = {
        place: `${page}:${position + 1}`,
        name: name ?? t("aRun"),
        text,
        now: line?.text,
      };
      notify(line ? t("seriesConflict", values) : error.message, "alert");
    }
    const at = Math.max(0, listed.findIndex(isCurrent));
    await list.refresh();
    await open(listed.find(isCurrent) ?? listed[at] ?? listed.at(-1));
  }

  async function undo() {
    const last = settlements.pop();
    if (!last) return announce(t("nothingToUndo"));
    const versions = new Map();
    try {
      while (last.settled.length) {
        const { line_id, start, version } = last.settled.pop();
        const line = await send("POST", `/lines/${line_id}/decisions`, {
          kind: "undo",
          start,
          version,
        }).catch((error) => {
          if (error.code !== "conflict") throw error;
          notify(t("undoConflict", { name: error.details.changed_by ?? t("aRun") }), "alert");
        });
        if (!line) continue;
        versions.set(line_id, line.version);
        // What is still to be undone on this line now has to name its new version.
        for (const { settled } of [...settlements, last]) {
          for (const other of settled) other.version = versions.get(other.line_id) ?? other.version;
        }
      }
    } finally {
      if (last.settled.length) settlements.push(last);
    }
    await list.refresh();
    await open(last.series);
  }

  function type() {
    if (!places) return;
    const input = field(t("reading"), "text", {
      value: current.proposal,
      required: false,
      autofocus: true,
      dir: "rtl",
      class: "hebrew",
    });
    const submit = async ({ text }) => {
      await settle(text.trim());
      element.close();
      places?.move(0);
    };
    const element = dialog(t("do.type"), form(input, t("save"), submit));
    input.querySelector("input").select();
  }

  const step = (by) => () => {
    const series = listed[listed.findIndex(isCurrent) + by];
    if (series) exclusively(() => open(series));
  };
  const run = {
    nextSeries: step(1),
    previousSeries: step(-1),
    movePlace: (code) => places?.move(...STEPS[code]),
    toggleAll: () => places?.toggleAll(),
    accept: () => exclusively(() => settle(current?.proposal)),
    keep: () => exclusively(() => settle(current?.original)),
    undo: () => exclusively(undo),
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
  await open(query.has("original") ? Object.fromEntries(query) : listed[0]);
  const tools = [writable && keyed("U", t("do.undo"), run.undo), keyed("?", t("keys"), run.help)];
  const element = h(
    "div.review.series",
    null,
    h("div.toolbar", null, h("h1.unseen", null, t("series")), tabs, h("span.spacer"), tools),
    h(
      "div.editor",
      null,
      h("nav.changes", { "aria-label": t("series") }, list.element),
      stage,
      h("aside", { "aria-label": t("alternatives") }, panel),
    ),
  );
  return { trail, element, onKey, shown: () => places?.move(0) };
}
