import { get, send } from "../api.js";
import { fill, h } from "../dom.js";
import { language, t } from "../i18n.js";
import { STRINGS } from "../shared/map-strings.js";
import { mapView } from "../shared/map.js";
import { action } from "../ui.js";
import { frame } from "./frame.js";
import { awaitJob } from "./made.js";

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
    await awaitJob(job, notice, t(state === "stale" ? "mapStale" : "mapMaking"), signal);
    await draw();
    fill(notice);
  }

  follow(first).catch((error) => fail(error.message));
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("map")), tabs);
  return { trail, element: h("div", null, toolbar, h("div.content", null, notice, downloads, view)) };
}
