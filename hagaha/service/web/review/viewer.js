import { fill, h, svg } from "../dom.js";
import { t } from "../i18n.js";

const STEP = 1.4;
const MAX_ZOOM = 40;
const DRAG_PIXELS = 4;

/** The whole page with its lines' outlines: wheel, pinch or buttons to zoom, drag to pan. */
export class Viewer {
  #pointers = new Map();
  #travelled = 0;

  /**
   * @param {string} url
   * @param {[number, number]} size in the pixels that the outlines use
   * @param {{key: string, polygon: number[][]}[]} lines
   * @param {(key: string|undefined, point: DOMPoint) => void} onClick
   */
  constructor(url, [width, height], lines, onClick) {
    this.size = { width, height };
    this.onClick = onClick;
    this.polygons = svg("g", null);
    this.outline(lines);
    this.mark = svg("rect", { class: "place", rx: 4 });
    this.canvas = svg(
      "svg",
      { role: "img", "aria-label": t("wholePage") },
      svg("image", { href: url, width, height, preserveAspectRatio: "none" }),
      this.polygons,
      this.mark,
    );
    const button = (label, text, onclick) =>
      h("button", { "aria-label": label, title: label, onclick }, text);
    this.element = h(
      "section.viewer",
      null,
      this.canvas,
      h(
        "div.zoom",
        null,
        button(t("key.zoomIn"), "+", () => this.zoomIn()),
        button(t("key.zoomOut"), "−", () => this.zoomOut()),
        button(t("key.fit"), t("fit"), () => this.fit()),
      ),
    );
    this.#listen();
    this.fit();
  }

  /** Screen pixels to one of the page. */
  get scale() {
    return this.canvas.getScreenCTM()?.a || 1;
  }

  /** Draws these lines, and the places that are suspect. */
  outline(lines, suspects = []) {
    const shape = (polygon, more) => svg("polygon", { points: polygon.join(" "), ...more });
    this.outlines = new Map(
      lines.map(({ key, polygon, region }) => [key, shape(polygon, { "data-key": key, class: region })]),
    );
    const flags = suspects.map(({ polygon }) => shape(polygon, { class: "suspect" }));
    fill(this.polygons, [...this.outlines.values()], flags);
  }

  fit() {
    this.view = { x: this.size.width / 2, y: this.size.height / 2, zoom: 1 };
    this.#draw();
  }

  zoomIn() {
    if (this.place) Object.assign(this.view, centre(this.place));
    this.#zoom(STEP, this.view);
  }

  zoomOut() {
    this.#zoom(1 / STEP, this.view);
  }

  /** Marks a line and a place in it, and pans there if the place is out of sight. */
  show(key, place, framed = true) {
    for (const [other, outline] of this.outlines)
      outline.classList.toggle("current", other === key);
    this.place = place;
    this.mark.setAttribute("visibility", framed ? "visible" : "hidden");
    for (const name of ["x", "y", "width", "height"])
      this.mark.setAttribute(name, place?.[name] ?? 0);
    if (!place || this.view.zoom === 1) return;
    const mark = this.mark.getBoundingClientRect();
    const frame = this.canvas.getBoundingClientRect();
    if (
      mark.left < frame.left ||
      mark.right > frame.right ||
      mark.top < frame.top ||
      mark.bottom > frame.bottom
    ) {
      Object.assign(this.view, centre(place));
      this.#draw();
    }
  }

  #listen() {
    const { canvas } = this;
    const wheel = (event) => {
      event.preventDefault();
      this.#zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), this.onPage(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      this.#pointers.set(event.pointerId, event);
      this.#travelled = 0;
    });
    canvas.addEventListener("pointermove", (event) => this.#drag(event));
    for (const name of ["pointerup", "pointercancel", "pointerleave"]) {
      canvas.addEventListener(name, (event) => this.#pointers.delete(event.pointerId));
    }
    canvas.addEventListener("click", (event) => {
      if (this.#travelled < DRAG_PIXELS) this.onClick(event.target.dataset.key, this.onPage(event));
    });
  }

  #drag(event) {
    const last = this.#pointers.get(event.pointerId);
    if (!last) return;
    this.#pointers.set(event.pointerId, event);
    this.#travelled += distance(last, event);
    const other = [...this.#pointers.values()].find((pointer) => pointer !== event);
    if (other)
      return this.#zoom(distance(event, other) / (distance(last, other) || 1), this.onPage(other));
    const [from, to] = [this.onPage(last), this.onPage(event)];
    this.view.x += from.x - to.x;
    this.view.y += from.y - to.y;
    this.#draw();
  }

  onPage({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.canvas.getScreenCTM().inverse());
  }

  #zoom(factor, fixed) {
    const zoom = clamp(this.view.zoom * factor, 1, MAX_ZOOM);
    if (zoom < 1.001) return this.fit();
    const shrink = this.view.zoom / zoom;
    const toward = (axis) => fixed[axis] + (this.view[axis] - fixed[axis]) * shrink;
    this.view = { x: toward("x"), y: toward("y"), zoom };
    this.#draw();
  }

  #draw() {
    const { view, size } = this;
    const [width, height] = [size.width / view.zoom, size.height / view.zoom];
    // The frame has its own proportions, and so shows more than the view box along one axis.
    const shape = this.canvas.clientWidth / this.canvas.clientHeight || width / height;
    const inside = (middle, seen, whole) =>
      seen >= whole ? whole / 2 : clamp(middle, seen / 2, whole - seen / 2);
    view.x = inside(view.x, Math.max(width, height * shape), size.width);
    view.y = inside(view.y, Math.max(height, width / shape), size.height);
    this.canvas.setAttribute(
      "viewBox",
      `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`,
    );
    this.onZoom?.();
  }
}

/** @param {number[][]} points @returns {object|undefined} the rectangle that holds them */
export function around(points) {
  if (!points.length) return undefined;
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x || 1, height: Math.max(...ys) - y || 1 };
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const centre = (box) => ({ x: box.x + box.width / 2, y: box.y + box.height / 2 });
const distance = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
