// What a line reads, and what a decision will make of it before the server has answered.
import { t } from "../i18n.js";

/** @typedef {[object|undefined, string][]} Readings tokens with their new texts; no token means the line */

const CONTROL = /[\0-\x08\n-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/g;
const LONGEST_READING = 10_000;
const MOST_COMPARISONS = 1e6;
const indexes = new WeakMap();

/**
 * The line in order: its tokens, and as strings what lies between them.
 * @param {object} line
 * @returns {(string|object)[]}
 */
export function pieces(line) {
  if (!line.tokens.length) return [line.text];
  // The server counts code points, and JavaScript's strings do not.
  const letters = [...line.original];
  const between = (index, end) => letters.slice(line.tokens[index - 1]?.end ?? 0, end).join("");
  return [
    ...line.tokens.flatMap((token, index) => [between(index, token.start), token]),
    between(line.tokens.length),
  ];
}

/** A removed token takes one space with it, as on the server. */
function textOf(line) {
  const parts = pieces(line);
  let text = "";
  for (let index = parts.length - 1; index >= 0; index--) {
    const part = parts[index];
    if (part.text === "" && part.original) {
      const before = parts[index - 1] || parts[index - 2]?.original || " ";
      if (!text) parts[index - 1] = parts[index - 1].replace(/ $/, "");
      else if (text.startsWith(" ") && /\s$/.test(before)) text = text.slice(1);
    }
    text = (part.text ?? part) + text;
  }
  return text;
}

function withStanding(line, standing) {
  const last = new Map(standing.map((made) => [made.start, made]));
  const tokens = [...line.tokens, ...line.covered].map((token) => {
    const decision = last.get(token.start) ?? null;
    const text = decision?.text ?? token.proposal;
    const changed = text !== token.original;
    return { ...token, text, changed, decision, open: !decision && (changed || token.doubtful) };
  });
  const retyped = last.get(null) ?? null;
  const whole = { ...line, standing, retyped, tokens, covered: [], text: line.original };
  if (retyped) return { ...whole, tokens: [], covered: tokens, text: retyped.text };
  return { ...whole, text: textOf(whole) };
}

/** The server's rule. A change that it will refuse must not hide what it collides with. */
function fits(line, { start = null, original, replaces, text }, seen) {
  const token = tokenAt(line, start);
  const now = start === null ? line.text : token?.original === original && token.text;
  const bears = (made) => start === null || made.start === null || made.start === start;
  const known = line.standing.filter(bears).every(({ key }) => seen.includes(key));
  return now === text || (now === replaces && known);
}

/** @param {object} line @param {object} change as the API takes it @param {string} author @returns {object} */
export function foresee(line, { kind, key, edits, seen, undoes }, author) {
  if (kind === "undo")
    return withStanding(
      line,
      line.standing.filter((made) => made.key !== undoes),
    );
  if (kind !== "decide" || line.standing.some((made) => made.key === key)) return line;
  if (!edits.every((edit) => fits(line, edit, seen))) return line;
  const made = { key, author, kind: kindOf(line, edits), created_at: new Date().toISOString() };
  const added = edits.map(({ start = null, text }) => ({ ...made, start, text }));
  return withStanding(line, [...line.standing, ...added]);
}

function kindOf(line, [{ start, text }, second]) {
  const token = tokenAt(line, start);
  if (second || !token) return second ? "join" : "line";
  if (text === token.original) return "original";
  return token.alternatives.some((other) => other.text === text) ? "alternative" : "typed";
}

/** @param {object} line @param {number|undefined} start @returns {object|undefined} */
export function tokenAt({ tokens }, start) {
  if (!indexes.has(tokens)) indexes.set(tokens, new Map(tokens.map((each) => [each.start, each])));
  return indexes.get(tokens).get(start);
}

/**
 * The change that makes these readings.
 * @param {{id: number, text?: string, standing: object[]}} line as its author sees it
 * @param {Readings} readings
 */
export function decision(line, readings) {
  return {
    kind: "decide",
    line_id: line.id,
    seen: line.standing.map(({ key }) => key),
    edits: readings.map(([token, text]) => ({
      start: token?.start,
      original: token?.original,
      replaces: (token ?? line).text,
      text,
    })),
  };
}

/**
 * Joins a word to the next: one takes the letters of both, and the other is removed.
 * @param {object} line
 * @param {object} first
 * @returns {Readings|null} null if no word follows after a space
 */
export function joining(line, first) {
  const second = line.tokens.find((token) => token.start > first.start && token.text);
  if (!first.text || !second) return null;
  const parts = pieces(line).map((part) => part.text ?? part);
  const [from, to] = [first, second].map((token) => 2 * line.tokens.indexOf(token) + 1);
  if (!/^ +$/.test(parts.slice(from + 1, to).join(""))) return null;
  const text = first.text + second.text;
  const after = parts.slice(to + 1).join("");
  if (/^( |$)/.test(after)) return [[first, text], [second, ""]];
  // Punctuation clings to the second word, so that one has to stay.
  const before = parts.slice(0, from).join("");
  if (/(^| )$/.test(before)) return [[second, text], [first, ""]];
  return [[undefined, (before + text + after).replace(/ +/g, " ")]];
}

/** Attributes by which a field refuses what the server would, while it can still be mended. @param {string} before */
export function readingRules(before) {
  const oninput = ({ target }) => {
    const found = target.value.match(CONTROL)?.find((character) => !before.includes(character));
    const code = found?.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
    target.setCustomValidity(found ? t("error.control_character", { character: `U+${code}` }) : "");
  };
  return { oninput, maxlength: LONGEST_READING };
}

/** @param {object} token @returns {"settled"|"changed"|"doubtful"|"sure"} */
export function tokenStatus(token) {
  if (token.decision) return "settled";
  if (token.changed) return "changed";
  return token.doubtful ? "doubtful" : "sure";
}

/**
 * The letters of `text`, each with its points, and whether it differs from `other` there.
 * @param {string} text
 * @param {string} other
 * @returns {[string, boolean][]}
 */
export function differences(text, other) {
  const [all, others] = [text, other].map((word) => word.match(/\P{M}\p{M}*|\p{M}+/gu) ?? []);
  const shorter = Math.min(all.length, others.length);
  let [head, tail] = [0, 0];
  while (head < shorter && all[head] === others[head]) head++;
  while (head + tail < shorter && all.at(-1 - tail) === others.at(-1 - tail)) tail++;
  const [a, b] = [all, others].map((letters) => letters.slice(head, letters.length - tail));
  const marks = a.length * b.length > MOST_COMPARISONS ? a.map(() => true) : unmatched(a, b);
  return all.map((letter, index) => [letter, marks[index - head] ?? false]);
}

/** Whether each of `a` is outside the longest subsequence that it shares with `b`. */
function unmatched(a, b) {
  const common = Array.from({ length: a.length + 1 }, () => Array(b.length + 1).fill(0));
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) {
      common[i][j] =
        a[i] === b[j] ? common[i + 1][j + 1] + 1 : Math.max(common[i + 1][j], common[i][j + 1]);
    }
  }
  let j = 0;
  return a.map((letter, i) => {
    while (j < b.length && letter !== b[j] && common[i][j + 1] > common[i + 1][j]) j++;
    const same = letter === b[j];
    if (same) j++;
    return !same;
  });
}
