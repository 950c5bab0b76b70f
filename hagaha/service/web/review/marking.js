// The commands that mark a word or write a note. Each makes an ordinary decision.
import { GAP, SIGNS, classesOf, lineNoteIn, noteOf, parts, spelled, toggled, withLineNote } from "./marks.js";
import { pieces } from "./reading.js";

/**
 * @param {{line: object, token?: object}} cursor read when a command runs
 * @param {object} editor
 * @param {(line: object, token: object|undefined, text: string) => void} editor.decide
 * @param {(name: string, value: string, save: (text: string) => void) => void} editor.ask
 * @param {() => void} editor.retype for what a token cannot hold
 */
export function marking(cursor, { decide, ask, retype }) {
  const mark = (name) => () => {
    const { line, token } = cursor;
    if (!token || isMarkedFromOutside(line, token, name)) return retype();
    const text = toggled(token.text, name);
    if (text !== token.text) decide(line, token, text);
  };
  const lineNote = () => {
    const { line } = cursor;
    const old = lineNoteIn(line.text);
    const token = old === undefined ? carrier(line) : line.tokens.find(({ text }) => lineNoteIn(text) === old);
    ask("lineNote", old ?? "", (words) => {
      if (words === (old ?? "")) return;
      const atStart = token?.start === 0 && line.tokens.length > 1;
      decide(line, token, withLineNote((token ?? line).text, words, atStart));
    });
  };
  const note = () => {
    const { line, token } = cursor;
    if (!token?.text || isMarkedFromOutside(line, token, "note", 1)) return retype();
    const word = parts(token.text);
    ask("note", word.note.slice(1, -1), (words) => {
      if (noteOf(words) !== word.note) decide(line, token, spelled({ ...word, note: noteOf(words) }));
    });
  };
  const names = [...Object.keys(SIGNS), "gap"];
  return { ...Object.fromEntries(names.map((name) => [`mark.${name}`, mark(name)])), note, lineNote };
}

/** An uploaded text has its signs between the tokens. `beyond` looks that far past the token's end. */
function isMarkedFromOutside(line, token, name, beyond = 0) {
  const all = pieces(line);
  const texts = all.map((piece) => piece.text ?? piece);
  const end = texts.slice(0, all.indexOf(token) + 1).join("").length;
  const has = (classes) => classes?.includes(`.${name}`);
  return has(classesOf(texts.join(""))[end - 1 + beyond]) && !has(classesOf(token.text).at(-1));
}

/**
 * A word at either end of the line to hold its note, so that the others keep their alternatives.
 * The decision settles that word, so one that is in no doubt is preferred.
 */
function carrier(line) {
  const all = pieces(line);
  const ends = [all.at(-1) === "" && all.at(-2), all[0] === "" && all[1]].filter((token) => token?.text);
  return ends.find((token) => !token.open) ?? ends[0];
}

/** In a line's field, puts a mark's signs around the selection. @param {HTMLInputElement} input */
export function markSelection(input, name) {
  const { selectionStart: start, selectionEnd: end, value } = input;
  const [opening, closing] = name === "gap" ? [GAP, ""] : (SIGNS[name] ?? "⦃⦄");
  const kept = name === "gap" ? "" : value.slice(start, end).trimEnd();
  const until = name === "gap" ? end : start + kept.length;
  input.setRangeText(opening + kept + closing, start, until);
  input.focus();
  input.setSelectionRange(start + opening.length, start + opening.length + kept.length);
}
