// The line editor's commands, and its drawing on the page's image.
import { session } from "../api.js";
import { announce, fill, svg } from "../dom.js";
import { t } from "../i18n.js";
import { confirmed, notify } from "../ui.js";
import { pointAt } from "./layout.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** In screen pixels: an arrow key's step, and a handle's radius. */
const [STEP, HANDLE] = [2, 7];

/**
 * @typedef {object} Draft an edit that is being made
 * @property {"draw"|"reshape"|"split"} kind
 * @property {number[][]} points a line's ends, or the place of a cut
 * @property {number[]} moving the points that the arrow keys move
 * @property {boolean} [begun] whether the first of two clicks has been made
 */

export class LineTools {
  /** @type {Draft|null} */
  draft = null;

  /**
   * @param {import("./layout.js").Layout} layout
   * @param {import("./viewer.js").Viewer} viewer
   * @param {() => void} onChange
   */
  constructor(layout, viewer, onChange) {
    Object.assign(this, { layout, viewer, onChange });
    this.key = layout.lines[0]?.key;
    this.layer = svg("g", { class: "tools" });
    viewer.canvas.append(this.layer);
    viewer.onZoom = () => this.paint();
    viewer.canvas.addEventListener("pointermove", (event) => this.#follow(event));
    viewer.canvas.addEventListener("pointerup", () => this.#release());
  }

  /** If the current line is gone, that which took its place. */
  get index() {
    const { lines } = this.layout;
    const found = lines.findIndex(({ key }) => key === this.key);
    this.last = found < 0 ? Math.min(Math.max(this.last ?? 0, 0), lines.length - 1) : found;
    return this.last;
  }

  get line() {
    return this.layout.lines[this.index];
  }

  select(key) {
    [this.key, this.draft] = [key, null];
    if (this.line) announce(`${t("lineNumber", { number: this.index + 1 })}: ${this.line.text}`);
    this.onChange();
  }

  /** A click on the image, on the line of this key or on none. */
  click(key, { x, y }) {
    const { draft } = this;
    if (draft?.kind === "split") return this.#commit([[x, y]]);
    if (draft?.kind !== "draw") return key && this.select(key);
    if (draft.begun) return this.#commit([draft.points[0], [x, y]]);
    Object.assign(draft, { begun: true, points: [[x, y], [x, y]], moving: [1] });
    this.onChange();
  }

  /** @param {string|null} pressed @returns {boolean} whether the draft has taken the key */
  onKey(pressed) {
    const { draft } = this;
    if (!draft || !pressed) return false;
    const arrow = ARROWS[pressed.replace("Shift+", "")];
    if (arrow) {
      const step = (STEP * (pressed.startsWith("Shift") ? 10 : 1)) / this.viewer.scale;
      for (const n of draft.moving) draft.points[n] = draft.points[n].map((v, i) => v + step * arrow[i]);
    } else if (pressed === "Space" && draft.points[1]) {
      draft.moving = draft.moving.length > 1 ? [1] : draft.moving[0] ? [0] : [0, 1];
    } else if (pressed.endsWith("Enter")) this.#commit(draft.points);
    else if (pressed === "Escape") this.draft = null;
    else return false;
    this.onChange();
    return true;
  }

  commands() {
    const beside = (step) => this.layout.lines[this.index + step];
    const go = (step) => () => beside(step) && this.select(beside(step).key);
    const mark = (region) => () =>
      this.line?.region === region || this.#save({ kind: "mark", region });
    return {
      nextLine: go(1),
      previousLine: go(-1),
      draw: () => this.#begin("draw", this.#below(), [0, 1]),
      reshape: () => this.line?.ends && this.#begin("reshape", this.line.ends, [1]),
      split: () => this.line?.ends && this.#begin("split", [pointAt(this.line.ends, 0.5)], [0]),
      merge: () => {
        if (!this.line?.ends || !beside(1)) return;
        const edit = { kind: "merge", lines: [this.line.key, beside(1).key] };
        this.select(`l_${this.layout.save(edit, this.index)}`);
      },
      delete: () => this.#save({ kind: "delete" }),
      earlier: () => beside(-1) && this.#save({ kind: "reorder", after: beside(-2)?.key ?? null }),
      later: () => beside(1) && this.#save({ kind: "reorder", after: beside(1).key }),
      main: mark("main"),
      margin: mark("margin"),
      header: mark("header"),
      undoEdit: () => this.#undo(),
    };
  }

  /** @param {number[][]} ends */
  drawLine(ends) {
    this.select(`l_${this.layout.save({ kind: "draw", ends: this.#onPage(ends) }, this.index)}`);
  }

  paint() {
    const { draft, line, layout, viewer } = this;
    const stroke = (ends, name) => svg("polyline", { points: ends.join(" "), class: name });
    const points = draft?.points ?? line?.ends ?? [];
    const handle = ([cx, cy], n) =>
      svg("circle", {
        cx,
        cy,
        r: HANDLE / viewer.scale,
        class: draft?.moving.includes(n) && "moving",
        onpointerdown: (event) => this.#grab(event, n),
      });
    viewer.canvas.dataset.tool = draft?.kind ?? "";
    fill(
      this.layer,
      layout.lines.map(({ ends, polygon }) => !polygon.length && ends && stroke(ends, "unsaved")),
      draft && stroke(points, "draft"),
      points.map(handle),
    );
  }

  #save(edit) {
    if (!this.line) return;
    this.key = this.line.key;
    return this.layout.save({ ...edit, line: this.key }, this.index);
  }

  #begin(kind, points, moving) {
    this.key = this.line?.key;
    this.draft = { kind, points: [...points], moving };
    announce(t(`hint.${kind}`));
    this.onChange();
  }

  /** Where the line after the current one would lie, for those who draw by keyboard. */
  #below() {
    const { width, height } = this.viewer.size;
    const ends = this.line?.ends ?? [0.2, 0.8].map((share) => [share * width, height / 2]);
    const ys = this.layout.lines.filter((line) => line.ends).map((line) => line.ends[0][1]);
    const steps = ys.map((y, n) => y - ys[n - 1]).filter((step) => step > 0);
    const leading = steps.sort((a, b) => a - b)[(steps.length - 1) >> 1] ?? height / 40;
    return ends.map(([x, y]) => [x, y + leading]);
  }

  #onPage(points) {
    const most = [this.viewer.size.width - 1, this.viewer.size.height - 1];
    return points.map((point) => point.map((v, i) => Math.min(Math.max(Math.round(v), 0), most[i])));
  }

  #commit(points) {
    const { kind } = this.draft;
    const ends = this.#onPage(points);
    this.draft = null;
    if (kind === "draw") return this.drawLine(points);
    // Someone else may have removed the line meanwhile.
    if (this.line?.key !== this.key) notify(t("error.line_removed"), "alert");
    else if (kind === "split") this.key = `l_${this.#save({ kind, at: ends[0] })}_1`;
    else if (`${ends}` !== `${this.line.ends}`) this.#save({ kind, ends });
    this.onChange();
  }

  #grab(event, end) {
    if (this.draft && this.draft.kind !== "reshape") return;
    // The viewer would pan.
    event.stopPropagation();
    this.viewer.canvas.setPointerCapture(event.pointerId);
    this.dragging = true;
    this.#begin("reshape", this.draft?.points ?? this.line.ends, [end]);
  }

  #follow(event) {
    if (!this.draft || !(this.dragging || this.draft.begun)) return;
    const { x, y } = this.viewer.onPage(event);
    this.draft.points[this.draft.moving[0]] = [x, y];
    this.paint();
  }

  #release() {
    if (this.dragging && this.draft) this.#commit(this.draft.points);
    this.dragging = false;
  }

  async #undo() {
    const edit = this.layout.lastEdit();
    if (!edit) return notify(t("nothingToUndo"));
    const question = t("undoTheirEdit", { name: edit.author });
    if (edit.author !== session.user.name && !(await confirmed(question, t("do.undo")))) return;
    this.layout.save({ kind: "revert", undoes: edit.key }, this.index);
  }
}
