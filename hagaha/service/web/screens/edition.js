import { fill, h } from "../dom.js";
import { t } from "../i18n.js";
import { form } from "../ui.js";
import { frame } from "./frame.js";
import { checkbox, made, shownIn, visit, worksField } from "./made.js";

/** The manuscript as one file. The address holds the choices. @param {import("../app.js").Visit} visit */
export async function editionScreen({ id, query, signal, reload }) {
  const { manuscript, trail, tabs } = await frame(id, "edition");
  const asked = { base: query.getAll("base"), uniform: query.get("uniform") === "true" };
  const works = worksField(asked.base);
  const submit = ({ uniform }) =>
    visit(new URLSearchParams([...works.chosen().map((title) => ["base", title]), ["uniform", Boolean(uniform)]]), reload);
  const [notice, downloads] = [h("p", { role: "status" }), h("div")];
  const formats = { tei: "TEI", txt: t("readingText"), html: "HTML" };
  if (query.has("uniform"))
    made(`/manuscripts/${id}/edition`, asked, formats, notice, signal)
      .then(({ links }) => fill(downloads, links))
      .catch(shownIn(notice));
  const card = h(
    "section.card.making",
    null,
    h("p.quiet", null, t("editionHint")),
    !manuscript.shelfmark && h("p", null, h("a", { href: `#/manuscripts/${id}` }, t("noShelfmark"))),
    form([works.element, checkbox("uniform", asked.uniform)], t("makeEdition"), submit),
  );
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("edition")), tabs);
  return { trail, element: h("div", null, toolbar, h("div.content", null, card, notice, downloads)) };
}
