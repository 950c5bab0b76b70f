import { withHeadroom } from "../review/line.js";
import { get, may } from "../api.js";
import { fill, h, named } from "../dom.js";
import { t } from "../i18n.js";
import { Editor } from "../review/editor.js";
import { keyed } from "../review/evidence.js";
import { frame, wordAddress } from "./frame.js";
import { seriesAddress } from "./series.js";

const BATCH = 20;

/** The likeliest errors of a manuscript, each in its line. @param {import("../app.js").Visit} visit */
export async function queueScreen({ id, signal, reload }) {
  const [{ manuscript, trail, tabs }, { items, total }] = await Promise.all([
    frame(id, "queue"),
    get(`/manuscripts/${id}/queue`, { limit: BATCH }),
  ]);
  const title = h("h1.unseen", null, t("queue"));
  if (!items.length) {
    return {
      trail,
      element: h(
        "div.review",
        null,
        h("div.toolbar", null, title, tabs),
        h("p.empty", null, t("noDoubts")),
      ),
    };
  }
  const places = Map.groupBy(items, (place) => place.line_id);
  const lines = await Promise.all([...places.keys()].map((lineId) => get(`/lines/${lineId}`)));
  const first = (line) => places.get(line.id)[0];
  const describe = (line) => `${first(line).page_name}:${line.position + 1}`;
  const tally = h("span.tally");
  const editor = new Editor({
    lines,
    // A line's doubts come together, so that the eye finds its place in the line only once.
    order: [...places.values()]
      .flat()
      .map((place) => ({ lineId: place.line_id, start: place.token.start })),
    look: (line) => ({
      label: h(
        "a",
        { href: wordAddress(first(line), first(line).token.start) },
        named(describe(line)),
      ),
      picture: first(line).snippet && { url: `/api/lines/${line.id}/image`, box: withHeadroom(line.box) },
    }),
    describe,
    writable: may(manuscript.role, "reviewer"),
    signal,
    commands: {
      nextBatch: reload,
      series: () => editor.token && (location.hash = seriesAddress(id, editor.token)),
    },
    onChange: () => {
      const left = editor.doubts().length;
      fill(tally, t("queueLeft", { left, total: total - items.length + left }));
      more.classList.toggle("primary", !left);
    },
  });
  const more = keyed("R", t("key.nextBatch"), reload);
  const toolbar = h(
    "div.toolbar",
    null,
    title,
    tabs,
    tally,
    editor.status,
    h("span.spacer"),
    keyed("?", t("keys"), editor.commands.help),
    more,
  );
  return {
    ...editor.screen(),
    trail,
    element: h("div.review.queue", null, toolbar, h("div.editor", null, editor.text, editor.aside)),
  };
}
