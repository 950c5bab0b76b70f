// Sending and fetching files. An upload outlives the screen on which it began.
import { ApiError, get, idempotencyKey, send, session } from "../api.js";
import { fill, h, meter } from "../dom.js";
import { t } from "../i18n.js";
import { action, notify } from "../ui.js";

/** For each manuscript, the uploads that are under way or have failed, and who wants to hear. */
const boards = new Map();
let underWay = 0;

addEventListener("beforeunload", (event) => underWay > 0 && event.preventDefault());

/**
 * A manuscript's uploads. Each has one idempotency key, so that sending it again after a lost answer
 * makes no second job.
 * @param {{id: number, title: string}} manuscript
 * @param {() => void} onSent
 * @returns {{element: HTMLElement, submit: (files: [string, File][], replaces?: number) => void,
 *   align: (files: [string, File][]) => void}}
 */
export function uploads({ id, title }, onSent) {
  const whose = `${session.user.id}/${id}`;
  if (!boards.has(whose)) boards.set(whose, { element: h("div") });
  const board = Object.assign(boards.get(whose), { onSent });

  function start(files, query) {
    if (!files.length) return;
    const key = idempotencyKey();
    const row = h("p.batch");
    const attempt = async () => {
      const progress = meter(0, t("uploading", { count: files.length }));
      fill(row, t("uploading", { count: files.length }), progress);
      underWay++;
      try {
        await upload(id, files, query, key, (share) => (progress.value = share || 0));
      } catch (error) {
        if (!row.isConnected) notify(t("uploadFailed", { title, cause: error.message }), "alert");
        return fill(
          row,
          h("span.problem", { role: "alert", dir: "auto" }, error.message),
          error.passing && action(t("retry"), attempt),
          action(t("close"), () => row.remove()),
        );
      } finally {
        underWay--;
      }
      if (row.isConnected) board.onSent();
      else notify(t("uploadDone", { title }));
      row.remove();
    };
    board.element.append(row);
    attempt();
  }
  return {
    element: board.element,
    submit: (files, replaces) => start(files, replaces ? `?replaces=${replaces}` : ""),
    align: (files) => start(files, "?align=true"),
  };
}

async function upload(id, files, query, key, onProgress) {
  const body = new FormData();
  for (const [name, file] of files) body.append("files", file, name);
  for (let again = true; ; again = false) {
    // A small request first: it asks for the password if the session has ended.
    await get(`/manuscripts/${id}`);
    const { id: user, csrf_token: token } = await send("GET", "/session");
    // `fetch` cannot tell how much of a body has gone.
    const request = new XMLHttpRequest();
    request.open("POST", `/api/manuscripts/${id}/uploads${query}`);
    request.responseType = "json";
    request.setRequestHeader("X-CSRF-Token", user === session.user?.id ? token : "");
    request.setRequestHeader("Idempotency-Key", key);
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    await new Promise((resolve) => {
      request.onloadend = resolve;
      request.send(body);
    });
    const { status, response } = request;
    if (status === 202 && response?.id) return;
    // A success that is not the service's own, such as a portal's page, has stored nothing.
    if (status !== 401 || !again) throw new ApiError(status < 400 ? 0 : status, response?.error);
  }
}

/**
 * Makes a link to a download first ask whether it can succeed, since a browser would save the
 * error as a file. The question asks for the password if the session has ended.
 * @param {HTMLAnchorElement} link
 * @param {() => Promise<any>} check
 * @returns {HTMLAnchorElement}
 */
export function checkedLink(link, check) {
  link.addEventListener("click", async (event) => {
    event.preventDefault();
    try {
      await check();
      h("a", { href: link.href, download: true }).click();
    } catch (error) {
      notify(error.message, "alert");
    }
  });
  return link;
}
