// A manuscript's pages, each of which can be renamed, moved, replaced or deleted.
import { get, send } from "../api.js";
import { h, named, table } from "../dom.js";
import { count, t } from "../i18n.js";
import { action, dialog, field, form, paged } from "../ui.js";
import { askAndDelete } from "./deleted.js";
import { dropzone } from "./dropzone.js";
import { errorsLeft } from "./projects.js";

/**
 * @typedef {object} Editing
 * @property {(files: [string, File][], replaces: number) => void} submit
 * @property {() => Promise<void>} onChange
 */

/** @param {string} path of the manuscript @param {Editing|false} editing */
export function pageList(path, editing) {
  const editButton = (page) => {
    const button = action(t("editPage"), () => edit(page, editing), "button.plain");
    button.ariaLabel = t("editPageNamed", { name: page.name });
    return button;
  };
  const row = (page) => [
    h("span.quiet", null, count(page.position)),
    h("a.title", { href: `#/pages/${page.id}` }, named(page.name)),
    h("span.badge", { class: page.state === "done" && "settled" }, t(`page.${page.state}`)),
    count(page.words),
    page.state === "ready" && count(page.open_doubts),
    page.state === "ready" && errorsLeft(page),
    editing && editButton(page),
  ];
  const headings = ["page", "state", "words", "openDoubts", "errorsLeft"].map((key) => t(key));
  return paged(
    (offset, limit) => get(`${path}/pages`, { offset, limit }),
    (items) =>
      items.length
        ? table(["#", ...headings, ""], items.map(row))
        : h("p.empty", null, t("noPages")),
    50,
    { inAddress: true },
  );
}

function edit(page, { submit, onChange }) {
  const save = async ({ name, position }) => {
    // Only what was changed here is sent, so that a colleague's change of the other stands.
    await send("PATCH", `/pages/${page.id}`, {
      ...(name !== page.name && { name }),
      ...(Number(position) !== page.position && { position: Number(position) }),
    });
    element.close();
    await onChange();
  };
  const replace = (files) => {
    if (!files.length) return;
    element.close();
    submit(files, page.id);
  };
  const remove = async () => {
    element.close();
    if (await askAndDelete("page", page.id, page.name)) await onChange();
  };
  const fields = [
    field(t("name"), "name", { value: page.name, maxlength: 300, autofocus: true }),
    field(t("pagePosition"), "position", { type: "number", min: 1, value: page.position }),
  ];
  const element = dialog(
    t("editPageNamed", { name: page.name }),
    h(
      "div.page-edit",
      null,
      form(fields, t("save"), save),
      h("h3", null, t("replacePage")),
      dropzone(replace, t("replaceHint")),
      h("footer", null, action(t("deletePage"), remove)),
    ),
  );
}
