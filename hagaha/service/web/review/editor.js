import { get } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { percent, t } from "../i18n.js";
import { confirmed } from "../ui.js";
import { conflict } from "./conflict.js";
import { evidence } from "./evidence.js";
import { legend, showHelp } from "./help.js";
import { COMMANDS, commandFor } from "./keys.js";
import { PendingDecisions } from "./pending.js";
import { LineView } from "./line.js";
import { choose, tokenStatus, tokenAt } from "./reading.js";

/** @typedef {{lineId: number, start?: number}} Place a token or, without `start`, a line that has none */

const same = (a, b) => a.lineId === b.lineId && a.start === b.start;

/** Lines, a cursor in them and the evidence at the cursor: what a page and the queue have in common. */
export class Editor {
  #details = new Map();
  #conflicts = new Map();
  #input = null;

  /**
   * @param {object} options
   * @param {object[]} options.lines at least one
   * @param {(line: object) => object} options.look see `LineView`
   * @param {(line: object) => string} options.describe
   * @param {boolean} options.writable
   * @param {AbortSignal} options.signal
   * @param {Record<string, () => void>} options.commands those that the screen adds
   * @param {() => void} options.onChange
   * @param {Place[]} [options.order] the doubts to visit, if not all in reading order
   */
  constructor({ lines, look, commands, signal, ...options }) {
    Object.assign(this, options);
    this.pending = new PendingDecisions(lines, (id) => this.#changed(id), signal);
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
    this.tray = h("div.tray");
    this.panel = h("div.evidence");
    this.aside = h("aside", { "aria-label": t("alternatives") }, this.tray, this.panel, legend());
    this.status = h("span.saving", { role: "status" });
    this.cursor = this.doubts()[0] ?? this.#places()[0];
  }

  get line() {
    return this.pending.line(this.cursor.lineId);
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
    const unsaved = () =>
      Boolean(this.pending.waiting || this.pending.refusals.length || this.#typed());
    return {
      unsaved,
      shown: () => {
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
        await this.pending.flushed();
        return !unsaved() || confirmed(t("leaveUnsaved"), t("leave"));
      },
    };
  }

  /** Moves to a token of a line: the one named, the one nearest to `x` on the page, or the first. */
  pick(lineId, start, x) {
    const { tokens } = this.pending.line(lineId);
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
    return tokenAt(this.pending.line(lineId), start)?.open;
  }

  #places() {
    return [...this.views.keys()].flatMap((lineId) => {
      const { tokens } = this.pending.line(lineId);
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
      const below = this.pending
        .line(lineId)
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
      accept: () => this.#settle(this.token?.text),
      keep: () => this.#settle(this.token?.original),
      alternative: (number) => {
        const chosen = this.token?.alternatives[number - 1];
        if (chosen) this.#settle(chosen.text);
      },
      type: () => (this.token ? this.#typeWord() : this.#typeLine()),
      retype: () => this.#typeLine(),
      undo: () => {
        const place = this.pending.undo(this.cursor);
        if (place) this.pick(place.lineId, place.start);
        else announce(t("nothingToUndo"));
      },
    };
  }

  #settle(text) {
    const { token } = this;
    if (token && !(token.decision && token.text === text))
      this.pending.decide(this.cursor.lineId, choose(token, text));
    this.commands.nextDoubt();
  }

  #typeWord() {
    const { cursor, token } = this;
    this.#edit(t("do.type"), token.text, (text) => {
      // Another person may have retyped the line meanwhile; the server's refusal then keeps the text.
      this.pending.decide(cursor.lineId, { kind: "typed", start: token.start, text });
      this.pick(cursor.lineId, token.start);
    })?.select();
  }

  #typeLine() {
    const { id, text: before } = this.line;
    this.#edit(t("do.retype"), before, (text) => {
      this.pending.decide(id, { kind: "line", text });
      this.pick(id);
    });
  }

  #typed() {
    return this.#input && this.#input.value !== this.#input.defaultValue;
  }

  #edit(label, value, save) {
    if (this.#typed()) return void this.#input.focus();
    this.#input?.form.remove();
    const input = h("input.hebrew", {
      value,
      dir: "rtl",
      lang: "he",
      "aria-label": label,
      spellcheck: "false",
      autocomplete: "off",
    });
    const close = () => {
      this.#input = null;
      this.text.focus();
      form.remove();
    };
    const onsubmit = (event) => {
      event.preventDefault();
      close();
      save(input.value.trim());
      this.commands.nextDoubt();
    };
    const onkeydown = ({ code }) => code === "Escape" && close();
    const buttons = [
      h("button.primary", null, t("save")),
      h("button", { type: "button", onclick: close }, t("cancel")),
    ];
    const form = h("form.retype", { onsubmit, onkeydown }, input, buttons);
    this.views.get(this.cursor.lineId).slot.append(form);
    this.#input = input;
    input.focus();
    input.setSelectionRange(value.length, value.length);
    return input;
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
    this.#drawConflicts();
    const { offline, waiting, refusals } = this.pending;
    const state = offline ? "offline" : waiting ? "waiting" : refusals.length ? "refused" : "saved";
    if (this.writable && this.status.dataset.state !== state)
      fill(this.status, t(`saving.${state}`));
    this.status.dataset.state = state;
    this.onChange();
  }

  #drawLine(id) {
    const current = id === this.cursor.lineId;
    this.views.get(id).draw(this.pending.line(id), current, current ? this.token : undefined);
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

  #drawConflicts() {
    const { refusals } = this.pending;
    for (const [refusal, element] of this.#conflicts) {
      if (refusals.includes(refusal)) continue;
      element.remove();
      this.#conflicts.delete(refusal);
      this.text.focus();
    }
    for (const refusal of refusals.filter((each) => !this.#conflicts.has(each))) {
      const element = conflict(refusal, this.pending, this.describe(refusal.mine));
      this.#conflicts.set(refusal, element);
      this.#details.delete(refusal.lineId);
      this.tray.append(element);
    }
  }
}
