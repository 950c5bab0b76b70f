// What the screens of one manuscript have in common.
import { get } from "../api.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";

const TABS = {
  pages: "",
  queue: "/queue",
  series: "/series",
  proposals: "/proposals",
  history: "/history",
  map: "/map",
  collation: "/collation",
  edition: "/edition",
};

/**
 * @param {string} id
 * @param {keyof TABS} tab
 * @returns {Promise<{manuscript: object, project: object, trail: [string, string?][], tabs: HTMLElement}>}
 */
export async function frame(id, tab) {
  const manuscript = await get(`/manuscripts/${id}`);
  const project = await get(`/projects/${manuscript.project_id}`);
  const home = `#/manuscripts/${id}`;
  const link = ([name, path]) =>
    h("a", { href: home + path, "aria-current": name === tab && "page" }, t(name));
  return {
    manuscript,
    project,
    trail: [
      [project.title, `#/projects/${project.id}`],
      [manuscript.title, home],
    ],
    tabs: h("nav.tabs", { "aria-label": t("manuscript") }, Object.entries(TABS).map(link)),
  };
}

/** The address of a word on its page. @param {{page_id: number, line_id: number}} place @param {number|null} [start] */
export function wordAddress(place, start) {
  return `#/pages/${place.page_id}?line=${place.line_id}${Number.isInteger(start) ? `&start=${start}` : ""}`;
}
