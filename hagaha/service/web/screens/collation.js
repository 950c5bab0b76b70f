import { get } from "../api.js";
import { fill, h, hebrew, named, table } from "../dom.js";
import { percent, t } from "../i18n.js";
import { choice, form, paged, remember, remembered, setQuery } from "../ui.js";
import { frame, wordAddress } from "./frame.js";
import { checkbox, made, shownIn, visit, worksField } from "./made.js";
import { readable } from "./search.js";

const FORMATS = { html: "HTML", csv: "CSV", tei: "TEI", json: "JSON (CollateX)" };
const KINDS = ["wording", "omission", "addition", "transposition"];
const SLIGHT_KINDS = ["spelling", "abbreviation", "division"];
const ENTRIES_AT_ONCE = 50;

/** The differences from a base text and other manuscripts. The address holds the choices. @param {import("../app.js").Visit} visit */
export async function collationScreen({ id, query, signal, reload }) {
  const [{ trail, tabs }, manuscripts] = await Promise.all([frame(id, "collation"), readable()]);
  const sigla = new Map(query.getAll("against").map((pair) => pair.split(/:(.*)/s, 2)));
  const asked = {
    base: query.getAll("base"),
    against: [...sigla].map(([other, siglum]) => ({ manuscript_id: Number(other), siglum })),
    substantive: query.get("substantive") !== "false",
  };
  const works = worksField(asked.base);
  const others = manuscripts.filter(([other]) => other !== Number(id));
  const submit = (values) => {
    const base = works.chosen().map((title) => ["base", title]);
    if (!base.length) throw new Error(t("chooseWork"));
    const chosen = others.filter(([other]) => values[`with${other}`]).map(([other]) => other);
    const typed = chosen.map((other) => values[`siglum${other}`].trim());
    if (typed.includes("") || new Set(typed).size < typed.length) throw new Error(t("siglaDiffer"));
    const against = chosen.map((other, i) => ["against", `${other}:${typed[i]}`]);
    return visit(new URLSearchParams([...base, ...against, ["substantive", Boolean(values.substantive)]]), reload);
  };
  const witnesses =
    others.length > 0 &&
    h("fieldset", null, h("legend", null, t("otherManuscripts")), others.map(([other, title]) => witness(other, title, sigla)));
  const fields = [works.element, witnesses, checkbox("substantive", asked.substantive)];
  const [notice, results] = [h("p", { role: "status" }), h("div")];

  async function show() {
    const { job, links } = await made(`/manuscripts/${id}/collation`, asked, FORMATS, notice, signal);
    const kinds = asked.substantive ? KINDS : [...KINDS, ...SLIGHT_KINDS];
    const filter = choice(t("entry.kind"), "kind", [["", t("allKinds")], ...kinds.map((kind) => [kind, t(`entry.${kind}`)])]);
    const select = filter.querySelector("select");
    select.value = kinds.includes(query.get("kind")) ? query.get("kind") : "";
    const total = h("h2");
    const load = async (offset, limit) => {
      const found = await get(`/jobs/${job.id}/entries`, { offset, limit, ...(select.value && { kind: select.value }) });
      fill(total, t("entries", { count: found.total }));
      return found;
    };
    signal.throwIfAborted();
    const list = paged(load, entryTable, ENTRIES_AT_ONCE, { inAddress: true });
    select.addEventListener("change", () => {
      query.set("kind", select.value);
      setQuery(query);
      list.refresh(0).catch(shownIn(notice));
    });
    await list.refresh();
    fill(results, h("section.card.entries", null, h("header", null, total, filter, h("span.spacer"), links), list.element));
    results.querySelectorAll("tbody a")[remembered().opened]?.focus();
  }

  if (asked.base.length) show().catch(shownIn(notice));
  const card = h("section.card.making", null, form(fields, t("collate"), submit));
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("collation")), tabs);
  return { trail, element: h("div", null, toolbar, h("div.content", null, card, notice, results)) };
}

function witness(id, title, sigla) {
  const siglum = sigla.get(String(id));
  const tick = h("input", { type: "checkbox", name: `with${id}`, checked: siglum !== undefined });
  const value = siglum ?? [...title][0].toUpperCase();
  const about = { name: `siglum${id}`, value, maxlength: 40, size: 3, dir: "auto" };
  return h(
    "div.check",
    null,
    h("label.check", null, tick, named(title)),
    h("input", { ...about, "aria-label": t("siglumOf", { title }), title: t("siglumOf", { title }) }),
  );
}

function noteText(note) {
  const [, words] = /^between like endings: (.*)/s.exec(note) ?? [];
  return words ? t("entry.likeEndings", { words }) : named(note);
}

function entryTable(entries) {
  if (!entries.length) return h("p.empty", null, t("noEntries"));
  const words = (text) => (text ? hebrew(text) : h("span.quiet", null, t("entry.lacks")));
  const row = (entry, opened) => [
    h(
      "a",
      { href: wordAddress(entry, entry.token), onclick: () => remember({ opened }) },
      named(entry.page_name),
      ", ",
      t("lineNumber", { number: entry.line }),
    ),
    named(entry.citation),
    [h("span.badge", null, t(`entry.${entry.kind}`)), entry.note && h("div.quiet", null, noteText(entry.note))],
    words(entry.reading),
    words(entry.witness_reading),
    entry.witness === "base" ? t("baseWorks") : named(entry.witness),
    percent(entry.misreading),
  ];
  const columns = ["place", "citation", "kind", "reading", "witnessReading", "witness", "misreading"];
  return table(columns.map((name) => t(`entry.${name}`)), entries.map(row));
}
