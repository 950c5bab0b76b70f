// What a line reads, and what a decision will make of it before the server has answered.

/**
 * @typedef {object} Decision
 * @property {"alternative"|"original"|"typed"|"line"|"undo"} kind
 * @property {number} [start] names the token
 * @property {number} [alternative]
 * @property {string} [text] the reading that results
 * @property {object} [before] for an undo, the line as it was
 */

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

function withToken(line, start, change) {
  const tokens = line.tokens.map((token) =>
    token.start === start ? { ...token, ...change(token) } : token,
  );
  const parts = pieces({ ...line, tokens });
  let text = "";
  for (let index = parts.length - 1; index >= 0; index--) {
    const part = parts[index];
    if (part.text === "" && text.startsWith(" ")) text = text.slice(1);
    else if (part.text === "" && !text) parts[index - 1] = parts[index - 1].replace(/ $/, "");
    text = (part.text ?? part) + text;
  }
  return { ...line, tokens, text };
}

/** @param {object} line @param {Decision} decision @param {string} author @returns {object} */
export function foresee(line, { kind, start, text, before }, author) {
  const decision = { kind, text, author, created_at: new Date().toISOString() };
  if (kind === "line") return { ...line, text, tokens: [], retyped: decision };
  if (kind !== "undo") return withToken(line, start, () => ({ text, decision, open: false }));
  if (start === undefined) return before ?? line;
  const undecided = (token) => ({
    text: token.proposal,
    decision: null,
    open: token.changed || token.doubtful,
  });
  return withToken(line, start, (token) => (before ? tokenAt(before, start) : undecided(token)));
}

/** @param {object} line @param {number|undefined} start @returns {object|undefined} */
export function tokenAt(line, start) {
  return line.tokens.find((token) => token.start === start);
}

/** The decision that gives a token the reading `text`. @param {object} token @param {string} text @returns {Decision} */
export function choose(token, text) {
  const { start } = token;
  if (text === token.original) return { kind: "original", start, text };
  const alternative = token.alternatives.findIndex((other) => other.text === text);
  return alternative < 0
    ? { kind: "typed", start, text }
    : { kind: "alternative", start, alternative, text };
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
  const [a, b] = [text, other].map((word) => word.match(/\P{M}\p{M}*|\p{M}+/gu) ?? []);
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
    return [letter, !same];
  });
}
