import { h } from "../dom.js";
import { t } from "../i18n.js";
import { dialog } from "../ui.js";

/** @param {{name: string, shown: string[]}[]} commands */
export function showHelp(commands) {
  const key = (label) => (label === "…" ? label : h("kbd", null, label));
  const row = ({ name, shown }) =>
    h("div", null, h("dt", null, t(`key.${name}`)), h("dd", { dir: "ltr" }, shown.map(key)));
  dialog(t("key.help"), h("dl.keys", null, commands.map(row)), h("p.quiet", null, t("keysHint")));
}

/** @returns {HTMLElement} how changed, doubtful and settled words look */
export function legend() {
  return h(
    "p.legend",
    null,
    ["changed", "doubtful", "settled"].map((state) => h(`span.${state}`, null, t(`word.${state}`))),
  );
}
