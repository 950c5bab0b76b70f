import { get, may } from "../api.js";
import { fill, h, named } from "../dom.js";
import { percent, t } from "../i18n.js";
import { Editor } from "../review/editor.js";
import { keyed } from "../review/evidence.js";
import { withHeadroom } from "../review/line.js";
import { frame, wordAddress } from "./frame.js";
import { seriesAddress } from "./series.js";

const BATCH = 20;

/** The likeliest errors of a manuscript, each in its line. @param {import("../app.js").Visit} visit */
export async function queueScreen({ id, query, signal, reload }) {
  const after = query.has("after") && { after: query.get("after") };
  const [{ manuscript, trail, tabs }, { items, total, offset, outlook }] = await Promise.all([
    frame(id, "queue"),
    get(`/manuscripts/${id}/queue`, { limit: BATCH, ...after }),
  ]);
  const home = `#/manuscripts/${id}/queue`;
  const title = h("h1.unseen", null, t("queue"));
  const skipped = offset > 0 && h("a", { href: home }, t("queueSkipped", { count: offset }));
  if (!items.length) {
    const empty = h("p.empty", null, skipped ? [t("queueEnd"), " ", skipped] : t("noDoubts"));
    return { trail, element: h("div.review", null, h("div.toolbar", null, title, tabs), empty) };
  }
  const places = Map.groupBy(items, (place) => place.line_id);
  const lines = await Promise.all([...places.keys()].map((lineId) => get(`/lines/${lineId}`)));
  const first = (line) => places.get(line.id)[0];
  const [tally, advice] = [h("span.tally"), h("p.outlook")];
  const loaded = outlookOf(lines, outlook.least_probability);

  function nextBatch() {
    const { error_probability, line_id, token } = items.at(-1);
    if (!offset && !editor.doubts().length) return reload();
    location.hash = `${home}?after=${[error_probability, line_id, token.start]}`;
  }

  const editor = new Editor({
    manuscriptId: manuscript.id,
    lines,
    // A line's doubts come together, so that the eye finds its place in the line only once.
    order: [...places.values()]
      .flat()
      .map((place) => ({ lineId: place.line_id, start: place.token.start })),
    look: (line) => ({
      label: h(
        "a",
        { href: wordAddress(first(line), first(line).token.start) },
        named(`${first(line).page_name}:${line.position + 1}`),
      ),
      picture: first(line).snippet && {
        url: `/api/lines/${line.id}/image`,
        box: withHeadroom(line.box),
      },
    }),
    pageName: (line) => first(line).page_name,
    writable: may(manuscript.role, "reviewer"),
    signal,
    commands: {
      nextBatch,
      series: () => editor.token && (location.hash = seriesAddress(id, editor.token)),
    },
    onChange: () => {
      const shown = outlookOf([...editor.lines.values()], outlook.least_probability);
      const now = { total, ...outlook };
      for (const name in shown) now[name] = Math.max(0, now[name] + shown[name] - loaded[name]);
      const left = editor.doubts().length;
      fill(tally, t("queueLeft", { left, total: now.total }));
      fill(advice, adviceOn(now));
      more.firstChild.textContent = t(left ? "skipRest" : "key.nextBatch");
      more.classList.toggle("primary", !left);
    },
  });
  const more = keyed("R", t("key.nextBatch"), nextBatch);
  const toolbar = h(
    "div.toolbar",
    null,
    title,
    tabs,
    tally,
    skipped,
    editor.status,
    h("span.spacer"),
    keyed("?", t("keys"), editor.commands.help),
    more,
  );
  const body = h("div.editor", null, editor.text, editor.aside);
  return { ...editor.screen(), trail, element: h("div.review.queue", null, toolbar, advice, body) };
}

/** These lines' share in the server's figures, so that those can follow every decision made here. */
function outlookOf(lines, least) {
  const undecided = lines.flatMap((line) => line.tokens).filter((token) => !token.decision);
  const open = undecided.filter((token) => token.open);
  const worthwhile = open.filter((token) => 1 - token.probability >= least);
  const errors = (tokens) => tokens.reduce((sum, token) => sum + 1 - token.probability, 0);
  return {
    total: open.length,
    errors: errors(undecided),
    in_queue: errors(open),
    worthwhile: worthwhile.length,
    in_worthwhile: errors(worthwhile),
  };
}

function adviceOn({ total, errors, in_queue, worthwhile, in_worthwhile, least_probability }) {
  const values = {
    errors,
    outside: Math.max(0, errors - in_queue),
    first: worthwhile,
    inFirst: in_worthwhile,
    rest: total - worthwhile,
    inRest: Math.max(0, in_queue - in_worthwhile),
    share: percent(least_probability),
  };
  return [
    t("outlook.left", values),
    worthwhile > 0 && [" ", t("outlook.first", values)],
    values.rest > 0 && [" ", t(worthwhile ? "outlook.rest" : "outlook.stop", values)],
  ];
}
