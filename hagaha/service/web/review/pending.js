import { send, session } from "../api.js";
import { choose, foresee, tokenAt } from "./reading.js";

const RETRY_MS = [300, 1000, 3000, 5000];

/**
 * @typedef {object} Refusal
 * @property {number} lineId
 * @property {import("../api.js").ApiError} error
 * @property {import("./reading.js").Decision[]} decisions all that were waiting on the line
 * @property {object} mine the line as the reviewer saw it after them
 */

/**
 * The lines under review and the decisions on their way to the server.
 *
 * A decision shows at once and is sent in its turn, so the reviewer never waits. A line's version
 * advances only through answers to these decisions; that is what makes another person's change a
 * conflict instead of something silently overwritten.
 */
export class PendingDecisions {
  /** @type {Refusal[]} */
  refusals = [];
  offline = false;
  #saved;
  #waiting = [];
  #made = [];
  #sending = null;

  /** @param {object[]} lines @param {(lineId: number) => void} onChange @param {AbortSignal} signal */
  constructor(lines, onChange, signal) {
    this.#saved = new Map(lines.map((line) => [line.id, line]));
    Object.assign(this, { onChange, signal });
  }

  get waiting() {
    return this.#waiting.length;
  }

  /** The line as it will be once all is saved. */
  line(id) {
    return this.#waiting
      .filter(({ lineId }) => lineId === id)
      .reduce((line, decision) => foresee(line, decision, session.user.name), this.#saved.get(id));
  }

  decide(lineId, decision) {
    this.#made.push({ lineId, start: decision.start, before: this.line(lineId) });
    this.#enqueue({ ...decision, lineId });
  }

  /** Takes back the last decision made here or, failing that, the one at `place`. Gives its place. */
  undo(place) {
    const line = this.line(place.lineId);
    const last =
      this.#made.pop() ?? ((line.retyped || tokenAt(line, place.start)?.decision) && place);
    if (last)
      this.#enqueue({ kind: "undo", lineId: last.lineId, start: last.start, before: last.before });
    return last;
  }

  /** Makes refused decisions again, on the line as it now is. */
  insist(refusal) {
    const { lineId, decisions, mine } = refusal;
    const pairs = [...new Set(decisions.map(({ start }) => start))].map((start) => [
      tokenAt(mine, start),
      tokenAt(this.line(lineId), start),
    ]);
    if (pairs.every(([wanted, now]) => wanted && wanted.original === now?.original)) {
      for (const [wanted, now] of pairs) this.decide(lineId, choose(now, wanted.text));
    } else {
      this.decide(lineId, { kind: "line", text: mine.text });
    }
    this.dismiss(refusal);
  }

  dismiss(refusal) {
    this.refusals = this.refusals.filter((other) => other !== refusal);
    this.onChange(refusal.lineId);
  }

  /** Settles when nothing is waiting, or the server is found to be out of reach. */
  async flushed() {
    while (this.waiting && !this.offline) await this.#sending;
  }

  #enqueue(decision) {
    this.#waiting.push(decision);
    if (this.waiting === 1) this.#drain();
    this.onChange(decision.lineId);
  }

  async #drain() {
    let failures = 0;
    while (this.waiting && !this.signal.aborted) {
      await (this.#sending = this.#save(this.#waiting[0]));
      failures = this.offline ? failures + 1 : 0;
      if (failures)
        await new Promise((wake) => setTimeout(wake, RETRY_MS[failures - 1] ?? RETRY_MS.at(-1)));
    }
  }

  async #save({ lineId, kind, start, alternative, text }) {
    const { version } = this.#saved.get(lineId);
    const body = {
      version,
      kind,
      start,
      alternative,
      text: kind === "typed" || kind === "line" ? text : undefined,
    };
    try {
      this.#accept(await send("POST", `/lines/${lineId}/decisions`, body));
    } catch (error) {
      const { line, changed_by: author } = error.details;
      // The attempt before this one was saved, and only its answer was lost.
      const arrived = this.offline && line?.version === version + 1 && author === session.user.name;
      if (error.passing) this.offline = true;
      else if (arrived) this.#accept(line);
      else this.#refuse(lineId, error);
    }
    this.onChange(lineId);
  }

  #accept(line) {
    this.#saved.set(line.id, line);
    this.#waiting.shift();
    this.offline = false;
  }

  #refuse(lineId, error) {
    const here = (entry) => entry.lineId === lineId;
    this.refusals.push({
      lineId,
      error,
      decisions: this.#waiting.filter(here),
      mine: this.line(lineId),
    });
    this.#waiting = this.#waiting.filter((entry) => !here(entry));
    this.#made = this.#made.filter((entry) => !here(entry));
    if (error.details.line) this.#saved.set(lineId, error.details.line);
    this.offline = false;
  }
}
