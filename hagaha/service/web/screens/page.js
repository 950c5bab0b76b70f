import { get, may, send } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../i18n.js";
import { Editor } from "../review/editor.js";
import { keyed } from "../review/evidence.js";
import { chord } from "../review/keys.js";
import { rectangle } from "../review/line.js";
import { outbox } from "../review/outbox.js";
import { Viewer } from "../review/viewer.js";
import { action, confirmed, dialog, notify, setQuery } from "../ui.js";
import { decisionList } from "./history.js";
import { linesScreen, suspectName } from "./lines.js";
import { seriesAddress } from "./series.js";

const POLL_MS = 1500;
const TEXT_FAULTS = {
  backwards: "pageBackwards",
  "words reversed": "pageBackwards",
  garbled: "pageGarbled",
  "no Hebrew": "pageNoHebrew",
};

/** One page under review. @param {import("../app.js").Visit} visit @returns {Promise<import("../app.js").Screen>} */
export async function pageScreen({ id, query, signal, reload }) {
  const page = await get(`/pages/${id}`);
  const project = await get(`/projects/${page.project_id}`);
  const home = `#/manuscripts/${page.manuscript_id}`;
  const trail = [
    [project.title, `#/projects/${project.id}`],
    [page.manuscript_title, home],
    [page.name],
  ];
  const writable = may(page.role, "reviewer") && page.state !== "pending";
  const pictured = page.has_image && page.size;
  const editable = writable && pictured && page.state !== "done";
  if (editable && query.has("edit")) return { ...(await linesScreen(page, { query, signal })), trail };
  const editLines = (line) => (location.hash = `#/pages/${id}?edit=lines${line ? `&line=${line.id}` : ""}`);
  const turnTo = (other) => () => other && (location.hash = `#/pages/${other}`);
  const mark = (done) => send("PUT", `/pages/${id}/done`, { done, reading: page.reading });
  let editor;

  const finish = action(
    [t("do.done"), h("kbd", { "aria-hidden": "true" }, "D")],
    markDone,
    "button.primary",
  );
  async function markDone() {
    if (editor) {
      await outbox.flushed();
      const unsaved = [...outbox.waiting, ...outbox.refused];
      if (screen.unsaved() || unsaved.some(({ place }) => place.page_id === page.id)) throw new Error(t("saveFirst"));
      const count = editor.doubts().length;
      if (count && !(await confirmed(t("doneWithDoubts", { count }), t("do.done")))) return;
    }
    await mark(true);
    notify(t("markedDone", { name: page.name }));
    if (!signal.aborted) location.hash = page.next_id ? `#/pages/${page.next_id}` : home;
  }

  const commands = {
    nextPage: turnTo(page.next_id),
    previousPage: turnTo(page.previous_id),
    ...(editable && { editLines: () => editLines(editor?.line) }),
    done: () => finish.click(),
    series: () => editor.token && (location.hash = seriesAddress(page.manuscript_id, editor.token)),
    history: async () => {
      await outbox.flushed();
      const list = decisionList(page.manuscript_id, { page_id: id });
      await list.refresh().then(
        () => dialog(t("history"), list.element),
        (error) => notify(error.message, "alert"),
      );
    },
  };
  const turner = (other, name) =>
    h("button", { disabled: !other, onclick: turnTo(other) }, t(`key.${name}`));
  const tally = h("span.tally");
  const toolbar = (...tools) =>
    h(
      "div.toolbar",
      null,
      h("h1", { dir: "auto" }, page.name),
      page.state === "done" && h("span.badge.settled", null, t("page.done")),
      tally,
      editor?.status,
      h("span.spacer"),
      turner(page.previous_id, "previousPage"),
      turner(page.next_id, "nextPage"),
      editable && keyed("G", t("editLines"), commands.editLines),
      tools,
      writable &&
        (page.state === "done" ? action(t("reopen"), () => mark(false).then(reload)) : finish),
    );
  if (!page.lines.length) {
    const why = t(page.state === "pending" ? "pageNotRead" : "pageEmpty");
    const onKey = (event) => chord(event) === "KeyG" && commands.editLines?.();
    return { trail, onKey, element: h("div.review", null, toolbar(), h("p.empty", null, why)) };
  }

  const url = `/api/pages/${id}/image`;
  const viewer =
    pictured &&
    new Viewer(url, page.size, page.lines, (key, { x }) => {
      if (key) editor.pick(page.lines.find((line) => line.key === key).id, undefined, x);
    });
  if (viewer) viewer.outline(page.lines, page.suspects);
  if (viewer)
    for (const name of ["zoomIn", "zoomOut", "fit"]) commands[name] = () => viewer[name]();
  const scale = scaleOf(page.lines);
  editor = new Editor({
    manuscriptId: page.manuscript_id,
    lines: page.lines,
    look: (line) => ({
      label: [line.position + 1, page.unread.includes(line.key) && h("div", null, t("lineUnread"))],
      picture: pictured && { url, box: [0, 0, ...page.size] },
      scale,
    }),
    pageName: () => page.name,
    writable,
    signal,
    commands,
    onChange: () => {
      const count = editor.doubts().length;
      fill(tally, count ? t("doubtsLeft", { count }) : t("noDoubts"));
      if (viewer) viewer.show(editor.line.key, rectangle(editor.token?.box ?? editor.line.box));
    },
  });
  const asked = page.lines.find((line) => line.id === Number(query.get("line")));
  if (asked)
    editor.cursor = {
      lineId: asked.id,
      start: query.has("start") ? Number(query.get("start")) : undefined,
    };
  const screen = editor.screen();
  const suspect = (found) => {
    const line = page.lines.find(({ key }) => key === found.lines[0]);
    const onclick = () => (editable ? editLines(line) : line && editor.pick(line.id));
    return h("li", null, h("button.plain", { onclick }, suspectName(found, page.lines)));
  };
  editor.aside.prepend(h("ul.suspects", { "aria-label": t("suspects") }, page.suspects.map(suspect)));
  // Shows the lines that were being read once they are, unless the reviewer is typing.
  const awaitReading = async () => {
    const { lines } = await get(`/pages/${id}/layout`).catch(() => ({}));
    if (signal.aborted) return;
    const busy = editor.text.querySelector("form") || document.querySelector("dialog[open]");
    if (!lines || busy || lines.some((line) => line.unread)) return setTimeout(awaitReading, POLL_MS);
    const { lineId: line, start } = editor.cursor;
    setQuery(new URLSearchParams(start === undefined ? { line } : { line, start }));
    reload();
  };
  if (page.unread.length) setTimeout(awaitReading, POLL_MS);
  const tools = [
    h("a.button", { href: `#/fragment?page=${id}` }, t("fragment.identify")),
    keyed("H", t("history"), commands.history),
    keyed("?", t("keys"), editor.commands.help),
  ];
  const element = h(
    "div.review",
    null,
    toolbar(tools),
    page.provenance.unreadable &&
      h("p.unreadable", { role: "note" }, t(TEXT_FAULTS[page.provenance.unreadable] ?? "pageUnreadable")),
    h("div.editor", null, viewer && viewer.element, editor.text, editor.aside),
  );
  return { ...screen, trail, element };
}

function scaleOf(lines) {
  const boxes = lines.filter((line) => line.box).map((line) => rectangle(line.box));
  const heights = boxes.map((box) => box.height).sort((a, b) => a - b);
  return {
    width: Math.max(...boxes.map((box) => box.width)),
    height: heights[heights.length >> 1],
  };
}
