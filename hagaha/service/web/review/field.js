import { h } from "../dom.js";
import { t } from "../i18n.js";
import { MARKING } from "./keys.js";
import { markSelection } from "./marking.js";
import { readingRules } from "./reading.js";

/**
 * The field in which a word, a line or a note is typed. A mark's button, or Alt with its key, marks
 * the selected letters.
 * @param {string} label
 * @param {string} value
 * @param {boolean} isNote
 * @param {() => void} close
 * @param {(text: string) => void} save
 * @returns {HTMLFormElement}
 */
export function readingForm(label, value, isNote, close, save) {
  const input = h("input.hebrew", {
    ...readingRules(value),
    ...(isNote ? { dir: "auto", placeholder: label } : { dir: "rtl", lang: "he", spellcheck: "false" }),
    value,
    "aria-label": label,
    autocomplete: "off",
  });
  const marks = isNote ? [] : MARKING.filter(({ name }) => name !== "lineNote");
  const mark = ({ name }) => markSelection(input, name.replace("mark.", ""));
  const onsubmit = (event) => {
    event.preventDefault();
    close();
    save(input.value.trim());
  };
  const onkeydown = (event) => {
    if (event.code === "Escape") return close();
    const found = event.altKey && !event.ctrlKey && marks.find(({ keys }) => keys.includes(event.code));
    if (!found) return;
    event.preventDefault();
    mark(found);
  };
  const button = (command) =>
    h(
      "button.plain",
      { type: "button", title: `Alt+${command.shown[0]}`, onclick: () => mark(command) },
      t(`key.${command.name}`),
    );
  return h(
    "form.retype",
    { onsubmit, onkeydown },
    input,
    h("button.primary", null, t("save")),
    h("button", { type: "button", onclick: close }, t("cancel")),
    marks.length > 0 && h("div.marks", null, marks.map(button)),
  );
}
