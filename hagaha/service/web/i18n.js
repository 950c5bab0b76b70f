import en from "./strings/en.js";
import he from "./strings/he.js";

const STRINGS = { en, he };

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
    typeof values[name] === "number" ? count(values[name]) : `\u2068${values[name]}\u2069`,
  );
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
