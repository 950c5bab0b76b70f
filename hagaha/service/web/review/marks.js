// Editors' marks and notes, as hagaha/text/marks.py spells them.
import { h } from "../dom.js";

export const SIGNS = { unclear: "⸢⸣", deleted: "⟦⟧", above: "⸌⸍", margin: "⟪⟫" };
export const GAP = "[...]";

const NOTE = "⦃[^⦃⦄]*⦄";
const SIGN = new RegExp(`${NOTE}|\\[\\.\\.\\.\\]|\\[…\\]|[${Object.values(SIGNS).join("")}]`, "g");
const APART = `(?:${NOTE}|\\[\\.\\.\\.\\])`;
const WORD = new RegExp(`^((?:${APART} )*)(.*?)(${NOTE})?((?: ${APART})*)$`, "s");
const WRAPPED = /^([⸢⟦⸌⟪]*)(.*?)([⸣⟧⸍⟫]*)$/s;

/** For each code unit of a line, the classes that show it. @param {string} text @returns {string[]} */
export function classesOf(text) {
  const classes = Array(text.length).fill("");
  const add = (name, start, end) => {
    for (let i = start; i < end; i++) classes[i] += `.${name}`;
  };
  let opened = [];
  for (const { 0: sign, index } of text.matchAll(SIGN)) {
    const mark = Object.keys(SIGNS).find((name) => SIGNS[name].includes(sign));
    const depth = opened.findIndex(([name]) => name === mark);
    if (!mark) add(sign[0] === "[" ? "gap" : "note", index, index + sign.length);
    else if (sign === SIGNS[mark][0]) opened = [...opened.filter((_, i) => i !== depth), [mark, index]];
    else if (depth >= 0) {
      const start = opened.splice(depth)[0][1];
      add(mark, start + 1, index);
      for (const place of [start, index]) add("sign", place, place + 1);
    }
  }
  return classes;
}

/** A part of a line, with its marks styled. @param {string} text @param {string[]} [classes] */
export function styled(text, classes = classesOf(text)) {
  const starts = classes.flatMap((own, i) => (own === classes[i - 1] ? [] : [i]));
  return starts.map((start, i) => {
    const [own, run] = [classes[start], text.slice(start, starts[i + 1])];
    if (own.includes(".note")) return h("bdi.marked.note", null, run);
    return own ? h(`span.marked${own}`, null, run) : run;
  });
}

/**
 * A token's text in parts, which `spelled` joins. `before` and `after` are gaps and notes on the line.
 * @param {string} text
 * @returns {{before: string, marks: string[], letters: string, note: string, after: string}}
 */
export function parts(text) {
  const [, before, word, note = "", after] = WORD.exec(text);
  const [, opening, letters] = WRAPPED.exec(word);
  const marks = [...opening].map((sign) => Object.keys(SIGNS).find((name) => SIGNS[name][0] === sign));
  const whole = wrapped(letters, marks) === word && !marks.some((name) => letters.includes(SIGNS[name][1]));
  return { before, marks: whole ? marks : [], letters: whole ? letters : word, note, after };
}

const wrapped = (letters, marks) =>
  marks.reduceRight((text, name) => SIGNS[name][0] + text + SIGNS[name][1], letters);

/** @param {ReturnType<typeof parts>} word @returns {string} */
export function spelled({ before, marks, letters, note, after }) {
  return (before + (letters && wrapped(letters, marks)) + note + after).trim();
}

/** The word with this mark put on or taken off. @param {string} text @param {string} mark or "gap" */
export function toggled(text, mark) {
  const word = parts(text);
  const { marks, after } = word;
  if (mark === "gap") {
    const gap = ` ${GAP}`;
    if (text === GAP) return "";
    return spelled({ ...word, after: after.includes(gap) ? after.replace(gap, "") : gap + after });
  }
  const others = marks.filter((name) => name !== mark);
  return spelled({ ...word, marks: others.length < marks.length ? others : [mark, ...marks] });
}

/** @param {string} words @returns {string} nothing for no words */
export const noteOf = (words) => (words ? `⦃${words.replaceAll("⦃", "{").replaceAll("⦄", "}")}⦄` : "");

const LINE_NOTE = new RegExp(`^(${NOTE})(?: |$)| (${NOTE})`);

/** The words of the first note that is on no word. @param {string} text @returns {string|undefined} */
export const lineNoteIn = (text) => LINE_NOTE.exec(text)?.slice(1).join("").slice(1, -1);

/** With that note replaced or, if there is none, added. @param {string} text @param {string} words */
export function withLineNote(text, words, atStart = false) {
  const note = noteOf(words);
  if (!LINE_NOTE.test(text)) return (atStart ? `${note} ${text}` : `${text} ${note}`).trim();
  const replaced = (whole, first, later) => note && whole.replace(first ?? later, () => note);
  return text.replace(LINE_NOTE, replaced);
}
