import { get, idempotencyKey, may, send } from "../api.js";
import { fill, h, named } from "../dom.js";
import { count, t } from "../i18n.js";
import { action, choice, dialog, field, form } from "../ui.js";
import { askAndDelete, deletedList } from "./deleted.js";
import { dropzone } from "./dropzone.js";
import { frame } from "./frame.js";
import { jobList } from "./jobs.js";
import { manifestForm } from "./manifest.js";
import { pageList } from "./pagelist.js";
import { errorsLeft, pagesDone, referencesSwitch } from "./projects.js";
import { checkedLink, uploads } from "./transfer.js";

const DETAILS = ["library", "shelfmark", "date"];
const FORMATS = {
  page: "PAGE",
  page2013: "PAGE 2013 (Transkribus)",
  alto: "ALTO",
  hocr: "hOCR",
  tei: "TEI",
  csv: "CSV",
  json: "JSON",
  html: "HTML",
};

/** A manuscript's uploads, jobs, pages, training and export. @param {import("../app.js").Visit} visit */
export async function manuscriptScreen({ id, signal, reload }) {
  const { manuscript, project, trail, tabs } = await frame(id, "pages");
  const path = `/manuscripts/${id}`;
  const [submitter, reviewer] = ["submitter", "reviewer"].map((role) => may(manuscript.role, role));
  const figures = h("dl.figures");
  const owner = manuscript.role === "owner";
  const sending = uploads(manuscript, () => jobs.watch());
  const pages = pageList(path, submitter && { submit: sending.submit, onChange: refresh });
  const deleted = deletedList((deletion) => deletion.manuscript_id === manuscript.id, refresh);

  const start = (kind) => async () => {
    await send("POST", `${path}/jobs`, { kind }, { "Idempotency-Key": idempotencyKey() });
    await jobs.watch();
  };
  const train = action(t("train"), start("train"), "button.primary");
  const adapt = action(t("adapt"), start("adapt"));
  const rerun = action(t("rerun"), start("correct"));
  const onchange = () => {
    sending.align([...known.files].map((file) => [file.name, file]));
    known.value = "";
  };
  const known = h("input", { type: "file", onchange });
  const align = action(t("align"), () => known.click());

  async function refresh() {
    const [now] = await Promise.all([get(path), pages.refresh(), owner && deleted.refresh()]);
    const figure = (name, value) => h("div", null, h("dt", null, t(name)), h("dd", null, value));
    fill(
      figures,
      figure("pagesDone", pagesDone(now)),
      figure("words", count(now.words)),
      figure("decided", count(now.decided)),
      figure("openDoubts", count(now.open_doubts)),
      figure("errorsLeft", errorsLeft(now)),
    );
    train.disabled = !now.pages_done || jobs.underWay("train");
    adapt.disabled = !now.pages || jobs.underWay("adapt");
    align.disabled = !now.pages || jobs.underWay("align");
    rerun.disabled = now.pages === now.pages_done;
  }

  const jobs = jobList(path, submitter, refresh, signal);
  const [manifest] = await Promise.all([submitter && manifestForm(path, jobs.watch), jobs.watch()]);

  const describe = () => {
    const submit = async (values) => {
      await send("PATCH", path, values);
      element.close();
      await reload();
    };
    const element = dialog(
      t("describe"),
      form(
        [
          field(t("title"), "title", { value: manuscript.title, maxlength: 300, autofocus: true }),
          DETAILS.map((name) =>
            field(t(`field.${name}`), name, { value: manuscript[name], maxlength: 300, required: false }),
          ),
        ],
        t("save"),
        submit,
      ),
    );
  };
  const remove = async () => {
    if (await askAndDelete("manuscript", id, manuscript.title))
      location.replace(`#/projects/${project.id}`);
  };
  const details = DETAILS.map((name) => manuscript[name]).filter(Boolean);
  const learning = [
    h("h2", null, t("improve")),
    h("p.quiet", null, t("adaptHint")),
    h("div.commands", null, adapt),
    h("p.quiet", null, t("alignHint")),
    h("div.commands", null, align),
    h("p.quiet", null, t("trainHint")),
    h("div.commands", null, train, rerun),
    referencesSwitch(project),
  ];
  const element = h(
    "div",
    null,
    h("div.toolbar", null, tabs),
    h(
      "div.content",
      null,
      h(
        "header",
        null,
        h("h1", null, named(manuscript.title)),
        h(
          "div.commands",
          null,
          submitter && action(t("describe"), describe),
          owner && action(t("deleteManuscript"), remove),
        ),
      ),
      details.length > 0 && h("p.quiet", null, details.map((text, i) => [i > 0 && " · ", named(text)])),
      figures,
      h(
        "div.columns",
        null,
        h(
          "div",
          null,
          submitter && h("div", null, dropzone(sending.submit), sending.element),
          manifest,
          h("section.card.pages", null, h("h2", null, t("pages")), pages.element),
          deleted.element,
        ),
        h("div", null, reviewer && h("section.card", null, learning), jobs.element, exporter(path)),
      ),
    ),
  );
  return { trail, element };
}

function exporter(path) {
  const format = choice(t("format"), "format", [
    ["", t("ownFormat")],
    ["txt", t("plainText")],
    ...Object.entries(FORMATS),
  ]);
  const state = choice(t("pages"), "state", [
    ["", t("allPages")],
    ["done", t("donePages")],
  ]);
  const hasPages = (count) => async () => {
    if (!(await get(path))[count()]) throw new Error(t("error.no_pages"));
  };
  const link = checkedLink(
    h("a.button", { href: `/api${path}/export`, download: true }, t("download")),
    hasPages(() => (new FormData(choices).get("state") ? "pages_done" : "pages")),
  );
  const report = checkedLink(
    h("a", { href: `/api${path}/report`, download: true }, t("report")),
    hasPages(() => "pages"),
  );
  const onchange = () =>
    (link.search = new URLSearchParams([...new FormData(choices)].filter(([, value]) => value)));
  const choices = h("form", { onchange }, format, state, link);
  return h(
    "section.card",
    null,
    h("h2", null, t("export")),
    choices,
    h("p", null, report),
  );
}
