// The one way to the server for decisions, edits of lines, undos and settled proposals.
//
// A change shows at once, and is sent in its turn until the server has answered. It is kept in the
// browser's storage until then, so it outlives a screen and a reload. The server knows a change by
// its key, so it does no harm that a retry, or a second tab, sends it again.
import { idempotencyKey, send, session } from "../api.js";
import { t } from "../i18n.js";
import { foresee } from "./reading.js";

const RETRY_MS = [300, 1000, 3000, 5000];
const TIMEOUT_MS = [8000, 20000, 70000];
const PATIENCE_MS = 3000;
const AT_ONCE = 100;

/**
 * @typedef {object} Entry
 * @property {object} change as the API takes it
 * @property {number} manuscriptId
 * @property {string} action shared by the entries that one key press made
 * @property {{page_id: number, page_name: string, line_position: number}} place
 * @property {number} order
 * @property {{problem: object, line?: object}} [refused] without a line, the whole request failed
 */

class Outbox {
  /** @type {Entry[]} */
  #entries = [];
  #answered = new Map();
  #listeners = new Set();
  #prefix = null;
  #sending = false;
  #failures = 0;
  #order = 0;

  /** @returns {Entry[]} */
  get waiting() {
    return this.#entries.filter((entry) => !entry.refused);
  }

  /** @returns {Entry[]} */
  get refused() {
    return this.#entries.filter((entry) => entry.refused);
  }

  /** @returns {"offline"|"waiting"|"refused"|"saved"} */
  get state() {
    if (this.waiting.length) return this.#failures ? "offline" : "waiting";
    return this.refused.length ? "refused" : "saved";
  }

  /** Takes up what this user left unsaved here. */
  open(user) {
    const prefix = user && `outbox/${user.id}/${user.name}/`;
    if (prefix === this.#prefix) return;
    this.#prefix = prefix;
    this.#entries = Object.entries(localStorage)
      .filter(([name]) => prefix && name.startsWith(prefix))
      .map(([, stored]) => JSON.parse(stored))
      .sort((a, b) => a.order - b.order);
    this.#order = this.#entries.at(-1)?.order ?? 0;
    this.#changed(this.#entries);
  }

  /**
   * @param {number} manuscriptId
   * @param {{change: object, place: object}[]} items a change that has no key gets one
   * @returns {Entry[]}
   */
  add(manuscriptId, items) {
    const action = idempotencyKey();
    const entries = items.map(({ change, place: { page_id, page_name, line_position } }) => ({
      change: { key: idempotencyKey(), ...change },
      place: { page_id, page_name, line_position },
      order: (this.#order = Math.max(this.#order + 1, Date.now())),
      manuscriptId,
      action,
    }));
    this.#entries.push(...entries);
    for (const entry of entries) this.#store(entry);
    this.#changed(entries);
    return entries;
  }

  /** @param {Entry[]} entries */
  discard(entries) {
    for (const entry of entries) this.#remove(entry.change.key);
    this.#changed(entries);
  }

  /** The newest that is known of a line, with the changes that are on their way. */
  foreseen(line) {
    const answered = this.#answered.get(line.id);
    return this.waiting
      .filter(({ change }) => change.line_id === line.id)
      .reduce(
        (before, { change }) => foresee(before, change, session.user.name),
        answered?.version > line.version ? answered : line,
      );
  }

  /**
   * @param {(entries: Entry[]) => void} listener gets those that came, went or were answered
   * @param {AbortSignal} [signal]
   */
  watch(listener, signal) {
    if (signal?.aborted) return;
    this.#listeners.add(listener);
    signal?.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  /** Settles when nothing is waiting, or the server is found to be slow or out of reach. */
  async flushed() {
    const watching = new AbortController();
    await new Promise((resolve) => {
      const check = () => this.state === "waiting" || resolve();
      this.watch(check, watching.signal);
      setTimeout(resolve, PATIENCE_MS);
      check();
    });
    watching.abort();
  }

  /** Another tab has dealt with a refusal that this one shows too. */
  onStorage({ key, newValue }) {
    const gone = this.refused.filter((entry) => this.#prefix + entry.change.key === key);
    if (gone.length && !newValue) this.discard(gone);
  }

  #store(entry) {
    try {
      localStorage.setItem(this.#prefix + entry.change.key, JSON.stringify(entry));
    } catch {
      // With the storage full it is still sent, and the tab warns before it closes.
    }
  }

  #remove(key) {
    this.#entries = this.#entries.filter(({ change }) => change.key !== key);
    localStorage.removeItem(this.#prefix + key);
  }

  #changed(entries) {
    this.#drain();
    for (const listener of [...this.#listeners]) listener(entries);
  }

  async #drain() {
    if (this.#sending) return;
    this.#sending = true;
    try {
      while (this.waiting.length) {
        const [{ manuscriptId }] = this.waiting;
        const batch = this.waiting.filter((entry) => entry.manuscriptId === manuscriptId);
        await this.#send(manuscriptId, batch.slice(0, AT_ONCE));
        const pause = RETRY_MS[this.#failures - 1] ?? RETRY_MS.at(-1);
        if (this.#failures) await new Promise((wake) => setTimeout(wake, pause));
      }
    } finally {
      this.#sending = false;
    }
  }

  async #send(manuscriptId, batch) {
    const prefix = this.#prefix;
    const body = { changes: batch.map(({ change }) => change) };
    const timeout = TIMEOUT_MS[this.#failures] ?? TIMEOUT_MS.at(-1);
    const path = `/manuscripts/${manuscriptId}/changes`;
    const answer = await send("POST", path, body, {}, timeout).catch((error) => ({ error }));
    if (prefix !== this.#prefix) return;
    if (answer?.lines) {
      this.#failures = 0;
      for (const line of answer.lines) this.#answered.set(line.id, line);
      const problems = new Map(answer.refused.map(({ key, error }) => [key, error]));
      for (const entry of batch) this.#settle(entry, problems.get(entry.change.key));
    } else if (answer?.error?.passing === false) {
      this.#failures = 0;
      const { code, message, details } = answer.error;
      for (const entry of batch) this.#refuse(entry, { problem: { code, message, details } });
    } else {
      this.#failures++;
    }
    this.#changed(batch);
  }

  #settle(entry, problem) {
    const { key, line_id, undoes } = entry.change;
    if (!problem) return this.#remove(key);
    if (problem.details.reason !== "nothing_to_undo")
      return this.#refuse(entry, { problem, line: this.#answered.get(line_id) });
    // The decision was refused, and its author has taken it back anyway.
    this.#remove(undoes);
    this.#remove(key);
  }

  #refuse(entry, refused) {
    entry.refused = refused;
    this.#store(entry);
  }
}

export const outbox = new Outbox();

/** Says whether all is saved. @param {AbortSignal} signal @returns {HTMLElement} */
export function savingStatus(signal) {
  const element = Object.assign(document.createElement("span"), { className: "saving" });
  element.role = "status";
  const draw = () => {
    if (element.dataset.state !== outbox.state) element.textContent = t(`saving.${outbox.state}`);
    element.dataset.state = outbox.state;
  };
  outbox.watch(draw, signal);
  draw();
  return element;
}

session.watch((user) => outbox.open(user));
addEventListener("storage", (event) => outbox.onStorage(event));
addEventListener("beforeunload", (event) => outbox.waiting.length && event.preventDefault());
