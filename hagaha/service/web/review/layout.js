// A page's lines as the line editor shows them: the server's, with the edits that are on their way.
import { get, idempotencyKey, session } from "../api.js";
import { outbox } from "./outbox.js";

const POLL_MS = [250, 250, 500, 500, 500, 1000, 1000, 3000];

export class Layout {
  /** Edits that the server has taken, and that the layout fetched last does not have yet. */
  #sent = [];
  #asked = 0;
  #timer;

  /**
   * @param {object} page
   * @param {object} stored as the API gives it
   * @param {AbortSignal} signal
   * @param {() => void} onChange
   */
  constructor(page, stored, signal, onChange) {
    Object.assign(this, { page, stored, signal, onChange });
    this.waiting = this.#inOutbox("waiting");
    outbox.watch((entries) => {
      if (!entries.some(({ place }) => place.page_id === page.id)) return;
      const [waiting, refused] = [this.#inOutbox("waiting"), this.#inOutbox("refused")];
      const answered = this.waiting.filter((change) => !waiting.includes(change));
      this.#sent.push(...answered.filter((change) => !refused.includes(change)));
      this.waiting = waiting;
      if (answered.length) this.#fetch();
      this.#foresee();
      onChange();
    }, signal);
    this.#foresee();
    this.#poll(0);
  }

  /** Saves an edit of the line at this position. @returns {string} its key */
  save(edit, position) {
    const { id, name, manuscript_id } = this.page;
    const seen = [...this.stored.lines.flatMap((line) => line.seen), ...this.#pending().map(keyOf)];
    const change = { ...edit, key: idempotencyKey(), page_id: id, seen };
    const place = { page_id: id, page_name: name, line_position: Math.max(position, 0) };
    outbox.add(manuscript_id, [{ change, place }]);
    return change.key;
  }

  /** The edit that an undo means: the user's last one or, failing that, anyone's. */
  lastEdit() {
    const author = session.user.name;
    const pending = this.#pending();
    const own = pending.filter(({ kind }) => kind !== "revert").map(({ key }) => ({ key, author }));
    const standing = [...this.stored.edits, ...own].filter(
      ({ key, undone }) => !undone && !pending.some(({ undoes }) => undoes === key),
    );
    return standing.findLast((edit) => edit.author === author) ?? standing.at(-1);
  }

  #inOutbox(state) {
    return outbox[state].map(({ change }) => change).filter((c) => c.page_id === this.page.id);
  }

  #pending() {
    const stored = new Set(this.stored.edits.map(keyOf));
    return [...this.#sent, ...this.waiting].filter(({ key }) => !stored.has(key));
  }

  #foresee() {
    const pending = this.#pending();
    this.lines = pending
      .filter(({ key }) => !pending.some(({ undoes }) => undoes === key))
      .reduce(foresee, this.stored.lines);
  }

  async #fetch(round = 0) {
    const [asked, sent] = [++this.#asked, [...this.#sent]];
    const stored = await get(`/pages/${this.page.id}/layout`).catch(() => null);
    if (asked !== this.#asked || this.signal.aborted) return;
    if (stored) {
      this.stored = stored;
      this.#sent = this.#sent.filter((change) => !sent.includes(change));
      this.#foresee();
      this.onChange();
    }
    this.#poll(round, !stored);
  }

  #poll(round, failed) {
    clearTimeout(this.#timer);
    if (failed || this.stored.lines.some((line) => line.unread))
      this.#timer = setTimeout(() => this.#fetch(round + 1), POLL_MS[round] ?? POLL_MS.at(-1));
  }
}

const keyOf = ({ key }) => key;

/** @param {number[][]} ends @param {number} share of the way from the first to the second */
export const pointAt = ([[x0, y0], [x1, y1]], share) => [
  x0 + (x1 - x0) * share,
  y0 + (y1 - y0) * share,
];

/** Roughly what the server will make of an edit. A new line has no polygon until it has answered. */
function foresee(lines, edit) {
  const index = lines.findIndex(({ key }) => key === (edit.line ?? edit.lines?.[0]));
  const line = lines[index];
  const made = (ends, suffix = "", key = `l_${edit.key}${suffix}`) => ({
    key,
    ends: ends.toSorted((a, b) => a[0] - b[0]),
    text: "",
    polygon: [],
    region: line?.region ?? "main",
    unread: true,
  });
  if (edit.kind === "draw") {
    const [x, y] = pointAt(edit.ends, 0.5);
    const below = lines.findIndex(({ ends }) => ends?.[0][0] < x && x < ends[1][0] && ends[0][1] > y);
    return lines.toSpliced(below < 0 ? lines.length : below, 0, made(edit.ends));
  }
  if (!line) return lines;
  const others = lines.toSpliced(index, 1);
  switch (edit.kind) {
    case "reshape":
      return lines.with(index, { ...made(edit.ends, "", line.key), text: line.text });
    case "split": {
      const halves = [made([edit.at, line.ends[1]], "_1"), made([line.ends[0], edit.at], "_2")];
      return lines.toSpliced(index, 1, ...halves);
    }
    case "merge": {
      const other = lines.find(({ key }) => key === edit.lines[1]);
      const ends = [...line.ends, ...(other?.ends ?? [])].sort((a, b) => a[0] - b[0]);
      return lines.with(index, made([ends[0], ends.at(-1)])).filter((each) => each !== other);
    }
    case "reorder":
      return others.toSpliced(others.findIndex(({ key }) => key === edit.after) + 1, 0, line);
    case "mark":
      return lines.with(index, { ...line, region: edit.region });
    default:
      return others;
  }
}
