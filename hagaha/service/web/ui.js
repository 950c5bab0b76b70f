// Controls that every screen shares: forms, dialogs, notices and paging.
import { fill, h } from "./dom.js";
import { t } from "./i18n.js";

const NOTICE_MS = 6000;

const memory = new Map();

/** What `remember` has kept for the present address. @returns {Record<string, any>} */
export function remembered() {
  return memory.get(location.hash) ?? {};
}

/** Keeps values for a return to an address, by Back or in the other language. @param {Record<string, any>} values */
export function remember(values, address = location.hash) {
  memory.set(address, { ...memory.get(address), ...values });
}

export function forgetAll() {
  memory.clear();
}

/** Puts a screen's state into its address, with no new step for Back. @param {URLSearchParams} query */
export function setQuery(query) {
  const [path] = location.hash.split("?");
  history.replaceState(history.state, "", query.size ? `${path}?${query}` : path);
}

const currentQuery = () => new URLSearchParams(location.hash.split("?")[1]);

/** @param {string} text @param {"status"|"alert"} [role] an alert stays until it is dismissed */
export function notify(text, role = "status") {
  const dismiss = h(
    "button.plain",
    { "aria-label": t("close"), onclick: () => notice.remove() },
    "×",
  );
  const notice = h("p.notice", { role }, h("span", { dir: "auto" }, text), dismiss);
  document.getElementById("notices").append(notice);
  if (role === "status") setTimeout(() => notice.remove(), NOTICE_MS);
}

/**
 * A button that cannot be pressed again while its work is under way, and reports a failure.
 * @param {import("./dom.js").Child} label
 * @param {() => any} work
 * @param {string} [selector]
 */
export function action(label, work, selector = "button") {
  const onclick = async () => {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    try {
      await work();
    } catch (error) {
      notify(error.message, "alert");
    } finally {
      button.ariaDisabled = null;
    }
  };
  const button = h(selector, { type: "button", onclick }, label);
  return button;
}

/** @param {string} label @param {string} name @param {Record<string, any>} [attributes] */
export function field(label, name, attributes = {}) {
  return h(
    "label.field",
    null,
    h("span", null, label),
    h("input", { name, required: true, dir: "auto", ...attributes }),
  );
}

/** @param {string} label @param {string} name @param {[string, string][]} options value and text */
export function choice(label, name, options) {
  const select = h(
    "select",
    { name, "aria-label": label },
    options.map(([value, text]) => h("option", { value }, text)),
  );
  return h("label.field", null, h("span", { "aria-hidden": "true" }, label), select);
}

/**
 * @param {import("./dom.js").Child} fields
 * @param {string} label of the submit button
 * @param {(values: Record<string, string>) => any} submit a failure is shown inside the form
 */
export function form(fields, label, submit) {
  const problem = h("p.problem", { role: "alert", dir: "auto" });
  const button = h("button.primary", null, label);
  const onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    fill(problem);
    try {
      await submit(Object.fromEntries(new FormData(element)));
      element.reset();
    } catch (error) {
      fill(problem, error.message);
    } finally {
      button.disabled = false;
    }
  };
  const element = h("form", { onsubmit }, fields, button, problem);
  return element;
}

/** Opens a modal dialog. @param {string} title @param {...import("./dom.js").Child} content @returns {HTMLDialogElement} */
export function dialog(title, ...content) {
  const close = h(
    "button.plain",
    { "aria-label": t("close"), onclick: () => element.close() },
    "×",
  );
  const element = h(
    "dialog",
    { "aria-label": title, onclose: () => element.remove() },
    h("header", null, h("h2", null, title), close),
    content,
  );
  document.body.append(element);
  element.showModal();
  return element;
}

/** @param {string} question @param {string} label of the button that agrees @returns {Promise<boolean>} */
export function confirmed(question, label) {
  const element = dialog(
    label,
    h("p", null, question),
    h(
      "footer",
      null,
      h("button", { autofocus: true, onclick: () => element.close() }, t("cancel")),
      h("button.primary", { onclick: () => element.close("yes") }, label),
    ),
  );
  return new Promise((resolve) =>
    element.addEventListener("close", () => resolve(element.returnValue === "yes")),
  );
}

/** Shows a link or token that the server will not give again. @param {string} title @param {string} value */
export function showOnce(title, value) {
  const input = h("input.secret", {
    readonly: true,
    autofocus: true,
    value,
    dir: "ltr",
    "aria-label": title,
  });
  dialog(title, h("p", null, t("shownOnce")), input);
  input.select();
}

/**
 * One page of a long list at a time.
 * @param {(offset: number, limit: number) => Promise<{items: any[], total: number}>} load
 * @param {(items: any[]) => import("./dom.js").Child} draw
 * @param {number} [limit]
 * @param {{inAddress?: boolean}} [options] whether the address holds the offset, to come back to
 * @returns {{element: HTMLElement, refresh: (offset?: number) => Promise<void>}}
 */
export function paged(load, draw, limit = 50, { inAddress = false } = {}) {
  const body = h("div");
  const range = h("span");
  const [path] = location.hash.split("?");
  let offset = inAddress ? Math.max(0, parseInt(currentQuery().get("offset")) || 0) : 0;
  let latest = 0;
  const earlier = action(t("previous"), () => refresh(Math.max(0, offset - limit)));
  const later = action(t("next"), () => refresh(offset + limit));
  const pager = h("div.pager", { hidden: true }, earlier, range, later);

  async function refresh(from = offset) {
    const turn = ++latest;
    const { items, total } = await load(from, limit);
    if (turn !== latest) return;
    if (!items.length && from > 0) return refresh(Math.max(0, Math.min(from, total) - limit));
    offset = from;
    // A slow answer may come when the address is another screen's.
    if (inAddress && location.hash.split("?")[0] === path) {
      const query = currentQuery();
      if (offset) query.set("offset", offset);
      else query.delete("offset");
      setQuery(query);
    }
    const content = draw(items);
    if (content !== body.firstChild) fill(body, content);
    fill(range, t("range", { from: offset + 1, to: offset + items.length, total }));
    earlier.disabled = offset === 0;
    later.disabled = offset + limit >= total;
    pager.hidden = total <= limit;
  }
  return { element: h("div", null, body, pager), refresh };
}
