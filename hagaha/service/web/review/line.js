import { fill, h, svg } from "../dom.js";
import { t } from "../i18n.js";
import { classesOf, parts, styled } from "./marks.js";
import { pieces, tokenStatus } from "./reading.js";

// Outlines often clip the top of the letters, which is where ד and ר differ.
const HEADROOM = 0.2;

/**
 * The part of the page that the server's image of a line shows.
 * @param {number[]} box
 * @returns {number[]}
 */
export function withHeadroom([left, top, right, bottom]) {
  return [left, top - HEADROOM * (bottom - top), right, bottom];
}

/** @param {number[]|null|undefined} box left, top, right, bottom @returns {object|undefined} as SVG wants it */
export function rectangle(box) {
  if (!box) return undefined;
  const [x, y, right, bottom] = box;
  return { x, y, width: right - x, height: bottom - y };
}

/** One line: its image, its words beneath, and a field when a reading is being typed. */
export class LineView {
  /**
   * @param {object} line
   * @param {object} look
   * @param {import("../dom.js").Child} look.label
   * @param {{url: string, box: number[]}|null} look.picture an image, and the part of the page that it shows
   * @param {{width: number, height: number}} [look.scale] the widest line, and the usual height
   * @param {(start: number|undefined, x?: number) => void} onPick
   */
  constructor(line, { label, picture, scale }, onPick) {
    this.words = h("p.words.hebrew", { dir: "rtl", lang: "he" });
    this.slot = h("div.slot");
    const body = h(
      "div.body",
      { dir: "rtl" },
      picture && line.box && this.#strip(line, picture),
      this.words,
    );
    this.element = h(
      "li.line",
      null,
      h("div.label", null, label),
      h("div.column", { dir: "rtl" }, body, this.slot),
    );
    if (this.strip) {
      const { width, height } = rectangle(line.box);
      this.element.classList.add("pictured");
      body.style.setProperty("--share", width / (scale?.width ?? width));
      body.style.setProperty("--aspect", width / (scale?.height ?? height));
    }
    body.addEventListener("click", ({ target, clientX, clientY }) => {
      const { start } = target.closest(".word")?.dataset ?? {};
      if (!this.strip?.contains(target)) return onPick(start && Number(start));
      onPick(
        undefined,
        new DOMPoint(clientX, clientY).matrixTransform(this.strip.getScreenCTM().inverse()).x,
      );
    });
  }

  #strip(line, picture) {
    const [left, , right, bottom] = line.box;
    const raised = Math.max(withHeadroom(line.box)[1], picture.box[1]);
    const { x, y, width, height } = rectangle([left, raised, right, bottom]);
    this.mark = svg("rect", { class: "place", rx: height / 12 });
    this.strip = svg(
      "svg",
      {
        class: "strip",
        viewBox: `${x} ${y} ${width} ${height}`,
        role: "img",
        "aria-label": t("lineImage"),
      },
      svg("image", { href: picture.url, preserveAspectRatio: "none", ...rectangle(picture.box) }),
      this.mark,
    );
    return this.strip;
  }

  /** @param {object} line @param {boolean} current @param {object} [token] the one under the cursor */
  draw(line, current, token) {
    this.element.classList.toggle("current", current);
    this.words.classList.toggle("retyped", Boolean(line.retyped));
    // Replacing a word between the press and the release of a click would lose the click.
    const drawn = JSON.stringify([
      line.text,
      line.tokens.map((each) => [each.start, each.text, tokenStatus(each)]),
    ]);
    if (drawn !== this.drawn) {
      fill(this.words, wordsOf(line));
      // Marks and notes need room, which smaller type gives them.
      const { length } = this.words.querySelector(".marked") ? line.text : line.original;
      this.words.style.setProperty("--letters", length || 1);
    }
    this.drawn = drawn;
    for (const span of this.words.children)
      span.ariaCurrent = Number(span.dataset.start) === token?.start ? "true" : null;
    const place = rectangle(token?.box);
    for (const name of ["x", "y", "width", "height"])
      this.mark?.setAttribute(name, place?.[name] ?? 0);
  }
}

function wordsOf(line) {
  const all = pieces(line);
  const classes = classesOf(all.map((piece) => piece.text ?? piece).join(""));
  let end = 0;
  return all.map((piece) => {
    const text = piece.text ?? piece;
    const shown = styled(text, classes.slice(end, (end += text.length)));
    return piece.start === undefined ? shown : word(piece, shown);
  });
}

function word(token, shown) {
  const { start, text, original } = token;
  return h(
    `span.word.${tokenStatus(token)}`,
    { "data-start": start, "data-was": ![text, parts(text).letters].includes(original) && original },
    shown,
  );
}
