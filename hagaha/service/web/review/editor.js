import { get, session } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { percent, t } from "../i18n.js";
import { confirmed, notify } from "../ui.js";
import { act, undo, undoLast } from "./actions.js";
import { holdConflicts } from "./conflict.js";
import { evidence } from "./evidence.js";
import { readingForm } from "./field.js";
import { legend, showHelp } from "./help.js";
import { COMMANDS, commandFor } from "./keys.js";
import { LineView } from "./line.js";
import { marking } from "./marking.js";
import { parts, spelled } from "./marks.js";
import { outbox, savingStatus } from "./outbox.js";
import { decision, joining, tokenStatus, tokenAt } from "./reading.js";

/** @typedef {{lineId: number, start?: number}} Place a token or, without `start`, a line that has none */

const same = (a, b) => a.lineId === b.lineId && a.start === b.start;

/** Lines, a cursor in them and the evidence at the cursor: what a page and the queue have in common. */
export class Editor {
  #details = new Map();
  #input = null;

  /**
   * @param {object} options
   * @param {number} options.manuscriptId
   * @param {object[]} options.lines at least one
   * @param {(line: object) => object} options.look see `LineView`
   * @param {(line: object) => string} options.pageName
   * @param {boolean} options.writable
   * @param {AbortSignal} options.signal
   * @param {Record<string, () => void>} options.commands those that the screen adds
   * @param {() => void} options.onChange
   * @param {Place[]} [options.order] the doubts to visit, if not all in reading order
   */
  constructor({ lines, look, commands, ...options }) {
    Object.assign(this, options);
    const loaded = new Map(lines.map((line) => [line.id, line]));
    /** The lines as they will be once all is saved. */
    this.lines = new Map(lines.map((line) => [line.id, outbox.foreseen(line)]));
    outbox.watch((entries) => {
      for (const id of new Set(entries.map(({ change }) => change.line_id))) {
        if (!loaded.has(id)) continue;
        this.lines.set(id, outbox.foreseen(loaded.get(id)));
        this.#changed(id);
      }
    }, this.signal);
    this.views = new Map(
      lines.map((line) => [
        line.id,
        new LineView(line, look(line), (start, x) => this.pick(line.id, start, x)),
      ]),
    );
    this.commands = {
      ...this.#moves(),
      ...this.#decisions(),
      help: () => showHelp(this.#available()),
      ...commands,
    };
    const list = h(
      "ol",
      null,
      [...this.views.values()].map((view) => view.element),
    );
    this.text = h(
      "section.lines",
      { tabindex: 0, role: "application", "aria-label": t("transcription") },
      list,
    );
    this.panel = h("div.evidence");
    this.aside = h("aside", { "aria-label": t("alternatives") }, this.panel, legend());
    this.status = this.writable && savingStatus(this.signal);
    this.cursor = this.doubts()[0] ?? this.#places()[0];
  }

  get line() {
    return this.lines.get(this.cursor.lineId);
  }

  get token() {
    return tokenAt(this.line, this.cursor.start);
  }

  /** @returns {Place[]} */
  doubts() {
    return (this.order ?? this.#places()).filter((place) => this.#isOpen(place));
  }

  /** What the router needs of a screen that is built around this editor. */
  screen() {
    const unsaved = () => Boolean(this.#typed());
    return {
      unsaved,
      shown: () => {
        holdConflicts(this.aside, this.signal, () => this.text.focus());
        for (const id of this.views.keys()) this.#drawLine(id);
        this.#changed(this.cursor.lineId);
        this.moveTo(this.cursor);
        this.text.focus();
      },
      onKey: (event) => {
        const command = commandFor(event);
        if (!this.#available().some(({ name }) => name === command?.name)) return;
        event.preventDefault();
        // A key held down must not settle words that nobody has looked at.
        if (!(command.writes && event.repeat)) this.commands[command.name](command.number);
      },
      mayLeave: async () => {
        await outbox.flushed();
        return !unsaved() || confirmed(t("leaveUnsaved"), t("leave"));
      },
    };
  }

  /** Moves to a token of a line: the one named, the one nearest to `x` on the page, or the first. */
  pick(lineId, start, x) {
    const { tokens } = this.lines.get(lineId);
    const away = ({ box }) => (box ? Math.max(box[0] - x, x - box[2]) : Infinity);
    const nearest = x === undefined ? tokens : tokens.toSorted((a, b) => away(a) - away(b));
    this.moveTo({
      lineId,
      start: (tokens.find((token) => token.start === start) ?? nearest[0])?.start,
    });
  }

  /** @param {Place} place */
  moveTo({ lineId, start }) {
    const left = this.cursor.lineId;
    this.cursor = { lineId, start };
    this.#drawLine(left);
    this.#drawLine(lineId);
    this.#drawPanel();
    this.panel.scrollTop = 0;
    this.views.get(lineId).element.scrollIntoView({ block: "nearest" });
    const { token, line } = this;
    announce(
      token
        ? `${token.text}, ${t(`word.${tokenStatus(token)}`)}, ${percent(token.probability)}`
        : line.text,
    );
    for (const place of [this.cursor, this.#doubt(1)]) if (place) this.#fetchDetails(place.lineId);
    this.onChange();
  }

  #available() {
    return COMMANDS.filter(
      ({ name, writes }) => name in this.commands && (this.writable || !writes),
    );
  }

  #isOpen({ lineId, start }) {
    return tokenAt(this.lines.get(lineId), start)?.open;
  }

  #places() {
    return [...this.views.keys()].flatMap((lineId) => {
      const { tokens } = this.lines.get(lineId);
      return tokens.length ? tokens.map(({ start }) => ({ lineId, start })) : [{ lineId }];
    });
  }

  #doubt(step) {
    const places = this.order ?? this.#places();
    const ring = step > 0 ? places : places.toReversed();
    const after = ring.findIndex((place) => same(place, this.cursor)) + 1;
    return [...ring.slice(after), ...ring.slice(0, after)].find((place) => this.#isOpen(place));
  }

  #moves() {
    const doubt = (step) => () => {
      const place = this.#doubt(step);
      if (place) this.moveTo(place);
      else announce(t("noDoubts"));
    };
    const word = (step) => () => {
      const places = this.#places();
      this.moveTo(
        places[places.findIndex((place) => same(place, this.cursor)) + step] ?? this.cursor,
      );
    };
    const line = (step) => () => {
      const ids = [...this.views.keys()];
      const lineId = ids[ids.indexOf(this.cursor.lineId) + step];
      if (lineId === undefined) return;
      const below = this.lines.get(lineId)
        .tokens.findLast(({ start }) => start <= this.cursor.start);
      this.pick(lineId, below?.start);
    };
    return {
      nextDoubt: doubt(1),
      previousDoubt: doubt(-1),
      nextWord: word(1),
      previousWord: word(-1),
      nextLine: line(1),
      previousLine: line(-1),
    };
  }

  #decisions() {
    return {
      accept: () => this.#settle(),
      keep: () => this.#settle(this.token?.original),
      alternative: (number) => {
        const chosen = this.token?.alternatives[number - 1];
        if (chosen) this.#settle(chosen.text);
      },
      type: () => (this.token ? this.#typeWord() : this.#typeLine()),
      retype: () => this.#typeLine(),
      join: () => this.#join(),
      undo: () => this.#undo(),
      ...marking(this, {
        decide: (line, token, text) => this.#decide(line, [[token, text]]),
        ask: (name, value, save) => this.#edit(t(`key.${name}`), value, save, true),
        retype: () => this.#typeLine(),
      }),
    };
  }

  #place(line) {
    return { page_id: line.page_id, page_name: this.pageName(line), line_position: line.position };
  }

  /** @param {object} line as the reviewer saw it @param {import("./reading.js").Readings} readings */
  #decide(line, readings) {
    const item = { change: decision(line, readings), place: this.#place(line) };
    act("lines", this.manuscriptId, [item], readings[0][0]?.start);
  }

  /** Other letters, if any are given, keep the word's marks and notes. */
  #settle(letters) {
    const { line, token } = this;
    const text = token && letters !== undefined ? spelled({ ...parts(token.text), letters }) : token?.text;
    if (token && !(token.decision && token.text === text)) this.#decide(line, [[token, text]]);
    this.commands.nextDoubt();
  }

  #join() {
    const { line, token } = this;
    const readings = token && joining(line, token);
    if (!readings) return notify(t("nothingToJoin"));
    this.#decide(line, readings);
    this.pick(line.id, readings[0][0]?.start);
  }

  /** Takes back the last decision made in this tab or, failing that, the one at the cursor. */
  async #undo() {
    const isHere = ({ made: [{ key, line_id }] }) =>
      this.lines.has(line_id) &&
      [
        ...this.lines.get(line_id).standing,
        ...[...outbox.waiting, ...outbox.refused].map(({ change }) => change),
      ].some((other) => other.key === key);
    const last = undoLast("lines", this.manuscriptId, isHere);
    if (last) return this.pick(last.made[0].line_id, last.context);
    const { line, token } = this;
    const made = token ? token.decision : line.retyped;
    if (!made) return announce(t("nothingToUndo"));
    const question = t("undoTheirs", { name: made.author, text: made.text });
    if (made.author !== session.user.name && !(await confirmed(question, t("do.undo")))) return;
    undo(this.manuscriptId, [{ key: made.key, line_id: line.id, place: this.#place(line) }]);
  }

  // What is typed is decided against the line as it was when the field opened.
  #typeWord() {
    const { line, token } = this;
    const { before, marks, letters } = parts(token.text);
    const start = before.length + marks.length;
    this.#edit(t("do.type"), token.text, (text) => {
      this.#decide(line, [[token, text]]);
      this.pick(line.id, token.start);
    })?.setSelectionRange(start, start + letters.length);
  }

  #typeLine() {
    const { line } = this;
    this.#edit(t("do.retype"), line.text, (text) => {
      this.#decide(line, [[undefined, text]]);
      this.pick(line.id);
    });
  }

  #typed() {
    return this.#input && this.#input.value !== this.#input.defaultValue;
  }

  #edit(label, value, save, isNote = false) {
    if (this.#typed()) return void this.#input.focus();
    this.#input?.form.remove();
    const close = () => {
      this.#input = null;
      this.text.focus();
      form.remove();
    };
    const form = readingForm(label, value, isNote, close, (text) => {
      save(text);
      if (!isNote) this.commands.nextDoubt();
    });
    this.views.get(this.cursor.lineId).slot.append(form);
    this.#input = form.querySelector("input");
    this.#input.focus();
    this.#input.setSelectionRange(value.length, value.length);
    return this.#input;
  }

  async #fetchDetails(lineId) {
    if (this.#details.has(lineId)) return;
    this.#details.set(lineId, null);
    try {
      this.#details.set(lineId, await get(`/lines/${lineId}`));
      if (lineId === this.cursor.lineId) this.#drawPanel();
    } catch {
      // The alternatives can be compared without it, and the next move asks again.
      this.#details.delete(lineId);
    }
  }

  #changed(lineId) {
    if (lineId === this.cursor.lineId) {
      if (!this.token) this.cursor = { lineId, start: this.line.tokens[0]?.start };
      this.#drawPanel();
    }
    this.#drawLine(lineId);
    this.onChange();
  }

  #drawLine(id) {
    const current = id === this.cursor.lineId;
    this.views.get(id).draw(this.lines.get(id), current, current ? this.token : undefined);
  }

  #drawPanel() {
    const { line, token } = this;
    const details = this.#details.get(line.id);
    const detailed = details && tokenAt(details, token?.start)?.alternatives;
    // An answer that changes nothing here must not close what the reviewer has opened.
    const drawn = JSON.stringify([line.id, token ?? line.retyped, Boolean(detailed)]);
    if (drawn === this.drawn) return;
    this.drawn = drawn;
    const run = (name, number) => {
      this.text.focus();
      this.commands[name](number);
    };
    fill(this.panel, evidence(line, token, detailed, this.writable ? run : null));
  }
}
