// What this tab's user has done, so that it can be undone, also after leaving the screen.
import { session } from "../api.js";
import { outbox } from "./outbox.js";

const REMEMBERED = 200;

/**
 * @typedef {object} Action
 * @property {string} screen the kind of screen on which it can be undone
 * @property {number} manuscriptId
 * @property {{key: string, line_id: number, place: object}[]} made
 * @property {any} [context] what that screen needs to show it again
 */

const name = () => `actions/${session.user.id}`;
const stored = () => JSON.parse(sessionStorage.getItem(name())) ?? [];
const store = (actions) => sessionStorage.setItem(name(), JSON.stringify(actions));

/** Saves changes as one step of undo. @param {{change: object, place: object}[]} items */
export function act(screen, manuscriptId, items, context) {
  const made = outbox
    .add(manuscriptId, items)
    .map(({ change: { key, line_id }, place }) => ({ key, line_id, place }));
  store([...stored(), { screen, manuscriptId, made, context }].slice(-REMEMBERED));
}

/**
 * Undoes the last action of this screen that passes the test.
 * @param {(action: Action) => boolean} [test]
 * @returns {Action|undefined}
 */
export function undoLast(screen, manuscriptId, test = () => true) {
  const actions = stored();
  const last = actions.findLast(
    (action) => action.screen === screen && action.manuscriptId === manuscriptId && test(action),
  );
  if (!last) return undefined;
  store(actions.filter((action) => action !== last));
  undo(manuscriptId, last.made);
  return last;
}

/** @param {number} manuscriptId @param {Action["made"]} made */
export function undo(manuscriptId, made) {
  // Sent for a refused decision too, since a request that failed may have arrived all the same.
  const items = made.map(({ key, line_id, place }) => ({
    change: { kind: "undo", line_id, undoes: key },
    place,
  }));
  outbox.discard(outbox.refused.filter(({ change }) => made.some(({ key }) => key === change.key)));
  outbox.add(manuscriptId, items);
}
