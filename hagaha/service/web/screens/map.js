import { get, send } from "../api.js";
import { fill, h } from "../dom.js";
import { jobMessage, language, t } from "../i18n.js";
import { STRINGS } from "../shared/map-strings.js";
import { mapView } from "../shared/map.js";
import { action } from "../ui.js";
import { frame } from "./frame.js";

const POLL_MS = 1000;
const FORMATS = { csv: "CSV", json: "JSON", tei: "TEI", html: "HTML" };

/** The source map, made anew if the text has changed. @param {import("../app.js").Visit} visit */
export async function mapScreen({ id, signal, reload }) {
  const path = `/manuscripts/${id}/map`;
  const [{ trail, tabs }, first] = await Promise.all([frame(id, "map"), send("POST", path)]);
  const [notice, downloads, view] = [h("p", { role: "status" }), h("div.commands"), h("div")];

  async function draw() {
    fill(view, mapView(await get(`${path}/export`), STRINGS[language()]));
    const link = ([format, name]) =>
      h("a.button", { href: `/api${path}/export?format=${format}`, download: true }, name);
    fill(downloads, Object.entries(FORMATS).map(link));
  }

  const fail = (message) =>
    fill(notice, h("span.problem", { dir: "auto" }, message), " ", action(t("retry"), reload));

  async function follow({ state, job }) {
    if (state !== "none") await draw();
    if (state === "current") return;
    const waiting = t(state === "stale" ? "mapStale" : "mapMaking");
    while (job.state === "queued" || job.state === "running") {
      const { stage_key: key, done, total } = job;
      const step = key && total > 0 && `${t(`stage.${key}`)} ${t("outOf", { done, total })}`;
      fill(notice, waiting, " ", step);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (signal.aborted) return;
      job = await get(`/jobs/${job.id}`);
    }
    if (job.state !== "done") return fail(job.error ? jobMessage(job.error) : t(`job.${job.state}`));
    await draw();
    fill(notice);
  }

  follow(first).catch((error) => fail(error.message));
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("map")), tabs);
  return { trail, element: h("div", null, toolbar, h("div.content", null, notice, downloads, view)) };
}
