// Deleting after a question, and the list from which an owner restores.
import { all, get, send } from "../api.js";
import { fill, h, named, table } from "../dom.js";
import { t, when } from "../i18n.js";
import { action, confirmed } from "../ui.js";

/**
 * @param {"page"|"manuscript"|"project"} kind
 * @param {number|string} id
 * @param {string} title
 * @returns {Promise<boolean>} whether it was deleted
 */
export async function askAndDelete(kind, id, title) {
  const path = `/${kind}s/${id}`;
  const loss = await get(`${path}/contents`);
  const question = `${t(`loss.${kind}`, { title, ...loss })} ${t("restorable", loss)}`;
  if (!(await confirmed(question, t("delete")))) return false;
  await send("DELETE", path);
  return true;
}

/**
 * What the user can restore. It is hidden while there is nothing.
 * @param {(deletion: object) => boolean} belongs
 * @param {() => Promise<void>} onRestored
 * @returns {{element: HTMLElement, refresh: () => Promise<void>}}
 */
export function deletedList(belongs, onRestored) {
  const element = h("section.card.deleted", { hidden: true });
  const row = ({ id, kind, title, author, expires_at: expiry }) => {
    const restore = () => send("POST", `/deletions/${id}/restore`).finally(refresh).then(onRestored);
    const purge = async () => {
      if (await confirmed(t("purgeQuestion", { title }), t("purge")))
        await send("DELETE", `/deletions/${id}`).finally(refresh);
    };
    return [
      [named(title), " ", h("span.badge", null, t(kind))],
      named(author),
      named(when(expiry)),
      h("div.commands", null, action(t("restore"), restore), action(t("purge"), purge)),
    ];
  };
  async function refresh() {
    const items = (await all("/deletions")).filter(belongs);
    element.hidden = !items.length;
    const headings = [t("name"), t("deletedBy"), t("keptUntil"), ""];
    fill(element, items.length > 0 && [h("h2", null, t("deleted")), table(headings, items.map(row))]);
  }
  return { element, refresh };
}
