import { idempotencyKey, upload } from "../api.js";
import { fill, h, meter } from "../dom.js";
import { t } from "../i18n.js";
import { action } from "../ui.js";

/**
 * Takes files or folders, dropped or chosen. Each batch has one idempotency key, so that sending it
 * again after a lost answer makes no second job.
 * @param {number} manuscriptId
 * @param {() => void} onSent
 * @returns {{element: HTMLElement, sending: () => boolean}}
 */
export function dropzone(manuscriptId, onSent) {
  const batches = h("div");

  function submit(files) {
    if (!files.length) return;
    const key = idempotencyKey();
    const row = h("p.batch");
    const attempt = async () => {
      const progress = meter(0, t("uploading", { count: files.length }));
      fill(row, t("uploading", { count: files.length }), progress);
      try {
        await upload(
          `/manuscripts/${manuscriptId}/uploads`,
          files,
          key,
          (share) => (progress.value = share || 0),
        );
      } catch (error) {
        const problem = h("span.problem", { role: "alert", dir: "auto" }, error.message);
        return fill(
          row,
          problem,
          error.passing && action(t("retry"), attempt),
          action(t("close"), () => row.remove()),
        );
      }
      row.remove();
      onSent();
    };
    batches.append(row);
    attempt();
  }

  const onchange = () => {
    submit([...input.files]);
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
    h("span.quiet", null, t("dropHint")),
  );
  return {
    element: h("div", null, zone, batches),
    sending: () => Boolean(batches.querySelector("progress")),
  };
}

function filesOf(item) {
  const entry = item.webkitGetAsEntry();
  return entry?.isDirectory ? filesUnder(entry) : [item.getAsFile()];
}

async function filesUnder(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const reader = entry.createReader();
  const files = [];
  // A folder is listed a hundred entries at a time.
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return files;
    files.push(...(await Promise.all(entries.map(filesUnder))).flat());
  }
}
