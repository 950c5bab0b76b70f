import { h } from "../dom.js";
import { t } from "../i18n.js";

/**
 * Takes files or folders, dropped or chosen.
 * @param {(files: [string, File][]) => void} submit gets each file with its path in the drop
 * @param {string} [hint]
 * @returns {HTMLElement}
 */
export function dropzone(submit, hint = t("dropHint")) {
  const onchange = () => {
    submit([...input.files].map((file) => [file.name, file]));
    input.value = "";
  };
  const input = h("input.unseen", { type: "file", multiple: true, onchange });
  const zone = h(
    "label.dropzone",
    {
      ondragover: () => zone.classList.add("over"),
      ondragleave: () => zone.classList.remove("over"),
      ondrop: async ({ dataTransfer }) => {
        zone.classList.remove("over");
        const dropped = [...dataTransfer.items].filter(({ kind }) => kind === "file");
        submit((await Promise.all(dropped.map(filesOf))).flat());
      },
    },
    input,
    h("strong", null, t("drop")),
    h("span.quiet", null, hint),
  );
  return zone;
}

function filesOf(item) {
  const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
  return entry?.isDirectory ? filesUnder(entry) : [[file.name, file]];
}

async function filesUnder(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [[entry.fullPath.slice(1), file]];
  }
  const reader = entry.createReader();
  const files = [];
  // A folder is listed a hundred entries at a time.
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return files;
    files.push(...(await Promise.all(entries.map(filesUnder))).flat());
  }
}
