// Text enters the document only through text nodes, so nothing that a user wrote can become markup.

/** @typedef {Node|string|number|false|null|undefined|Child[]} Child */

const present = (child) => child !== false && child !== null && child !== undefined;
const nodes = (children) => children.flat(Infinity).filter(present);

function assign(element, attributes) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (!present(value)) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    // The content security policy refuses style attributes, and allows the style object.
    else if (name === "style")
      Object.entries(value).forEach(([k, v]) => element.style.setProperty(k, v));
    else element.setAttribute(name, value === true ? "" : value);
  }
  return element;
}

/**
 * @param {string} selector a tag with optional classes, as in "p.note.quiet"
 * @param {Record<string, any>|null} [attributes] "onclick" and the like are listeners
 * @param {...Child} children
 * @returns {HTMLElement}
 */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = assign(document.createElement(tag), attributes);
  element.classList.add(...classes);
  element.append(...nodes(children));
  return element;
}

/** @param {string} tag @param {Record<string, any>} attributes @param {...Child} children @returns {SVGElement} */
export function svg(tag, attributes, ...children) {
  const element = assign(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
  element.append(...nodes(children));
  return element;
}

/** @param {Element} element @param {...Child} children */
export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

/** A span of transcription, right to left whatever it begins with. @param {...Child} children */
export function hebrew(...children) {
  return h("bdi.hebrew", { dir: "rtl", lang: "he" }, children);
}

/**
 * A title or name, whose direction must not leak into the sentence around it. A file's name has
 * underscores for spaces, so it may wrap after one.
 * @param {string} text
 */
export function named(text) {
  const parts = String(text ?? "").split(/(?<=_)/);
  return h("bdi", null, parts.map((part, i) => [i > 0 && h("wbr"), part]));
}

/** @param {number} share from 0 to 1 @param {string} label @returns {HTMLElement} */
export function meter(share, label) {
  return h("progress", { max: 1, value: share || 0, "aria-label": label });
}

/** @param {string[]} headings @param {Child[][]} rows @returns {HTMLElement} */
export function table(headings, rows) {
  return h(
    "table",
    null,
    h(
      "thead",
      null,
      h(
        "tr",
        null,
        headings.map((text) => h("th", { scope: "col" }, text)),
      ),
    ),
    h(
      "tbody",
      null,
      rows.map((cells) =>
        h(
          "tr",
          null,
          cells.map((cell) => h("td", null, cell)),
        ),
      ),
    ),
  );
}

/** Says something to a screen reader without moving the focus. @param {string} text */
export function announce(text) {
  document.getElementById("announcer").textContent = text;
}
