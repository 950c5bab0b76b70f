import en from "./strings/en.js";
import he from "./strings/he.js";
import MESSAGES from "./strings/he/messages.js";

const STRINGS = { en, he };
const isolated = (text) => `\u2068${text}\u2069`;

/** @returns {"en"|"he"} the language chosen here before, or else the browser's */
export function language() {
  const chosen = localStorage.getItem("language");
  if (chosen === "en" || chosen === "he") return chosen;
  return navigator.language.startsWith("he") ? "he" : "en";
}

/** @param {"en"|"he"} code */
export function setLanguage(code) {
  localStorage.setItem("language", code);
  document.documentElement.lang = code;
  document.documentElement.dir = code === "he" ? "rtl" : "ltr";
}

/**
 * The interface's words for `key`. A name that the server knows and this page does not, such as a
 * new stage of a job, is shown as it came.
 * @param {string} key
 * @param {Record<string, string|number>} [values] for the `{name}` slots
 * @returns {string}
 */
export function t(key, values = {}) {
  const text = STRINGS[language()][key] ?? key.split(".").at(-1);
  // Isolates keep a Hebrew name from reordering an English sentence, and the reverse.
  return text.replace(/\{(\w+)\}/g, (_, name) =>
    typeof values[name] === "number" ? count(values[name]) : isolated(values[name]),
  );
}

const has = (key) => key in STRINGS[language()];

/** Codes that stand for many causes, which the server's own message tells apart. */
const GENERAL = ["conflict", "forbidden", "invalid", "not_ready", "refused", "too_large"];
/** Of those, the ones that say too little without their cause, even if that is in English. */
const CAUSE_NEEDED = ["refused", "too_large"];

/**
 * An error of the API in the interface's words.
 * @param {{code: string, message?: string, details?: object}} problem
 * @returns {string}
 */
export function problemText({ code, message, details = {} }) {
  if (has(`error.${details.reason}`)) return t(`error.${details.reason}`, details);
  if (details.rules) return details.rules.map(brokenRule).join(" ");
  const general = t(has(`error.${code}`) ? `error.${code}` : "error.other", details);
  if (!message || !GENERAL.includes(code)) return general;
  if (language() === "en" || CAUSE_NEEDED.includes(code)) return jobMessage(message);
  return inHebrew(message) ?? general;
}

function brokenRule({ field, rule, limit }) {
  const empty = rule === "string_too_short" && limit === 1;
  const key = `rule.${empty ? "missing" : rule}`;
  const name = t(has(`field.${field}`) ? `field.${field}` : "field.other");
  return t(has(key) ? key : "rule.other", { field: name, limit });
}

/** A job's error or warning, which the library words in English. @param {string} message @returns {string} */
export function jobMessage(message) {
  if (language() === "en") return message;
  return inHebrew(message) ?? t("untranslated", { message });
}

const PATTERNS = MESSAGES.map(([english, hebrew]) => {
  const literal = english.replace(/[.*+?^$()|[\]\\]/g, "\\$&");
  const pattern = literal.replace(/\{\}$/, "([^;]+)").replaceAll("{}", "([^;]+?)");
  return [new RegExp(pattern, "g"), hebrew];
});

/** A message is one or more of "file: cause". It is null if no cause is known. */
function inHebrew(message) {
  let text = message;
  for (const [pattern, hebrew] of PATTERNS) {
    text = text.replace(pattern, (_, ...slots) =>
      hebrew.replace(/\{\}/g, () => isolated(slots.shift())),
    );
  }
  if (text === message) return null;
  const named = (_, before, file) => `${before}${isolated(file)}: `;
  // The mark sets the direction where the text begins with a file's name.
  return `\u200f${text.replace(/(^|; )([^;\u2068]+?): (?=[א-ת])/g, named)}`;
}

/** @param {number} value @returns {string} */
export function count(value) {
  return Math.round(value).toLocaleString(language());
}

/** @param {number} share from 0 to 1 @param {number} [digits] @returns {string} */
export function percent(share, digits = 0) {
  return `${(share * 100).toFixed(digits)}%`;
}

/** @param {string} time in ISO 8601 @returns {string} */
export function when(time) {
  return new Date(time).toLocaleString(language(), { dateStyle: "medium", timeStyle: "short" });
}
