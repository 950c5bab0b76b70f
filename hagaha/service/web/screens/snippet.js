// A line as a hit or a proposal shows it: its image and its text, with the same marks in both.
import { h, named, svg } from "../dom.js";
import { t } from "../i18n.js";
import { rectangle, withHeadroom } from "../review/line.js";
import { wordAddress } from "./frame.js";

/** The server counts code points. @param {string} text @param {number} start @param {number} [end] */
export const sliceText = (text, start, end) => [...text].slice(start, end).join("");

/** @param {{id: number, text: string, box: number[]|null, marks: object[]}} line */
export function snippet(line) {
  let done = 0;
  const pieces = line.marks.map(({ start, end }) => {
    if (start < done) return null;
    const before = sliceText(line.text, done, start);
    done = end;
    return [before, h("mark", null, sliceText(line.text, start, end))];
  });
  const text = h("p.hebrew", { lang: "he" }, pieces, sliceText(line.text, done));
  return h("div.snippet", { dir: "rtl" }, line.box && lineImage(line), text);
}

function lineImage({ id, box, marks }) {
  const shown = rectangle(withHeadroom(box));
  return svg(
    "svg",
    {
      viewBox: `${shown.x} ${shown.y} ${shown.width} ${shown.height}`,
      style: { "--aspect": shown.width / shown.height },
      role: "img",
      "aria-label": t("lineImage"),
    },
    svg("image", { href: `/api/lines/${id}/image`, preserveAspectRatio: "none", ...shown }),
    marks.map((mark) => mark.box && svg("rect", { rx: shown.height / 12, ...rectangle(mark.box) })),
  );
}

/** @param {{page_id: number, page_name: string}} place @param {object} line @param {number|null} [start] */
export function lineLink({ page_id, page_name }, line, start) {
  return h(
    "a",
    { href: wordAddress({ page_id, line_id: line.id }, start) },
    named(page_name),
    ", ",
    t("lineNumber", { number: line.position + 1 }),
  );
}
