import { get } from "../api.js";
import { fill, h, hebrew } from "../dom.js";
import { t } from "../i18n.js";
import { holdConflicts } from "../review/conflict.js";
import { keyed } from "../review/evidence.js";
import { showHelp } from "../review/help.js";
import { LINE_COMMANDS, chord } from "../review/keys.js";
import { Layout } from "../review/layout.js";
import { LineTools } from "../review/linetools.js";
import { outbox, savingStatus } from "../review/outbox.js";
import { Viewer, around } from "../review/viewer.js";

/**
 * The line editor of a page.
 * @param {object} page
 * @param {import("../app.js").Visit} visit
 * @returns {Promise<Omit<import("../app.js").Screen, "trail">>}
 */
export async function linesScreen(page, { query, signal }) {
  const layout = new Layout(page, await get(`/pages/${page.id}/layout`), signal, draw);
  const viewer = new Viewer(`/api/pages/${page.id}/image`, page.size, [], null);
  const tools = new LineTools(layout, viewer, draw);
  viewer.onClick = (key, point) => {
    list.focus();
    tools.click(key, point);
  };
  tools.key = layout.lines.find(({ id }) => id === Number(query.get("line")))?.key ?? tools.key;

  let suspectNumber = -1;
  const goTo = (suspect) => {
    tools.select(suspect.lines[0] ?? tools.key);
    viewer.show(tools.line?.key, around(suspect.polygon), false);
  };
  const commands = {
    ...tools.commands(),
    nextSuspect: () => {
      const { suspects } = layout.stored;
      if (suspects.length) goTo(suspects[++suspectNumber % suspects.length]);
    },
    toWords: () => {
      location.hash = `#/pages/${page.id}${tools.line?.id ? `?line=${tools.line.id}` : ""}`;
    },
    zoomIn: () => viewer.zoomIn(),
    zoomOut: () => viewer.zoomOut(),
    fit: () => viewer.fit(),
    help: () => showHelp(LINE_COMMANDS),
  };
  const clicked = (work) => () => {
    list.focus();
    work();
  };
  const button = (name) => {
    const { shown } = LINE_COMMANDS.find((command) => command.name === name);
    return keyed(shown[0], t(`key.${name}`), clicked(commands[name]));
  };

  const list = h("ol.outlines", { tabindex: 0, role: "application", "aria-label": t("editLines") });
  const hint = h("p.quiet.hint");
  const suspects = h("ul.suspects", { "aria-label": t("suspects") });
  const row = (line, index) =>
    h(
      "li",
      { "aria-current": line === tools.line && "true", onclick: () => tools.select(line.key) },
      h("span.label", null, index + 1),
      hebrew(line.text),
      ["margin", "header"].includes(line.region) && h("span.badge", null, t(`key.${line.region}`)),
      line.unread && h("span.badge.changed", null, t("lineUnread")),
    );
  const suspectRow = (suspect) =>
    h(
      "li",
      null,
      h("button.plain", { onclick: clicked(() => goTo(suspect)) }, suspectName(suspect, layout.lines)),
      hebrew(suspect.text),
      suspect.kind === "missing" &&
        suspect.ends &&
        h("button", { onclick: clicked(() => tools.drawLine(suspect.ends)) }, t("drawIt")),
    );

  let drawn;
  function draw() {
    const { line, draft } = tools;
    // Replacing an element between the press and the release of a click would lose the click.
    const state = JSON.stringify([layout.lines, layout.stored.suspects, line?.key]);
    if (state !== drawn) {
      fill(list, layout.lines.map(row));
      fill(suspects, layout.stored.suspects.map(suspectRow));
      viewer.outline(layout.lines, layout.stored.suspects);
      viewer.show(line?.key, around(line?.ends ?? []), false);
      list.children[tools.index]?.scrollIntoView({ block: "nearest" });
    }
    drawn = state;
    fill(hint, t(`hint.${draft?.kind ?? "none"}`));
    tools.paint();
  }

  const edits = LINE_COMMANDS.filter(({ writes }) => writes).map(({ name }) => button(name));
  const aside = h("aside", null, h("div.commands", null, edits), hint, suspects, list);
  const toolbar = h(
    "div.toolbar",
    null,
    h("h1", { dir: "auto" }, page.name),
    h("span", null, t("editLines")),
    savingStatus(signal),
    h("span.spacer"),
    keyed("?", t("keys"), commands.help),
    button("toWords"),
  );
  return {
    element: h("div.review", null, toolbar, h("div.line-editor", null, viewer.element, aside)),
    shown: () => {
      holdConflicts(aside, signal, () => list.focus());
      draw();
      list.focus();
    },
    onKey: (event) => {
      const pressed = chord(event);
      if (tools.onKey(pressed)) return event.preventDefault();
      const command = LINE_COMMANDS.find(({ keys }) => keys.includes(pressed));
      if (!command) return;
      event.preventDefault();
      if (!(command.writes && event.repeat)) commands[command.name]();
    },
    mayLeave: () => outbox.flushed().then(() => true),
  };
}

/** @param {object} suspect @param {{key: string}[]} lines @returns {string} */
export function suspectName(suspect, lines) {
  const numbers = suspect.lines.map((key) => lines.findIndex((line) => line.key === key) + 1);
  const known = numbers.filter(Boolean).join(", ");
  return known ? t(`suspect.${suspect.kind}`, { lines: known }) : t("suspect.here");
}
