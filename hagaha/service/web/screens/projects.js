import { get, may, send, session } from "../api.js";
import { h, meter, named, table } from "../dom.js";
import { count, percent, t } from "../i18n.js";
import { field, form, notify, paged } from "../ui.js";
import { deletedList } from "./deleted.js";

const titleField = (label) => field(t(label), "title", { maxlength: 300 });

/** @returns {Promise<import("../app.js").Screen>} */
export async function projectsScreen() {
  const row = (project) => [
    h("a.title", { href: `#/projects/${project.id}` }, named(project.title)),
    t(`role.${project.role}`),
  ];
  const list = paged(
    (offset, limit) => get("/projects", { offset, limit }),
    (items) =>
      items.length
        ? table([t("project"), t("yourRole")], items.map(row))
        : h("p.empty", null, t("noProjects")),
  );
  const deleted = deletedList(({ kind }) => kind === "project", () => list.refresh());
  await Promise.all([list.refresh(), deleted.refresh()]);
  const create = async (values) =>
    (location.hash = `#/projects/${(await send("POST", "/projects", values)).id}`);
  const card = h(
    "section.card",
    null,
    list.element,
    session.user.admin && form(titleField("newProject"), t("create"), create),
  );
  const element = h("div.content", null, h("h1", null, t("projects")), card, deleted.element);
  return { trail: [], element };
}

/** @param {object} manuscript @returns {import("../dom.js").Child} */
export function pagesDone({ pages, pages_done: done }) {
  return h(
    "span.progress",
    null,
    meter(done / pages, t("pagesDone")),
    t("outOf", { done, total: pages }),
  );
}

/** @param {{expected_errors: number, words: number}} tally @returns {import("../dom.js").Child} */
export function errorsLeft({ expected_errors: errors, words }) {
  return h(
    "bdi",
    { dir: "ltr" },
    `≈ ${count(errors)}`,
    words > 0 && h("small.quiet", null, ` (${percent(errors / words, 1)})`),
  );
}

/** A project's manuscripts, and how far each has come. @param {import("../app.js").Visit} visit */
export async function dashboardScreen({ id }) {
  const row = (manuscript) => [
    [
      h("a.title", { href: `#/manuscripts/${manuscript.id}` }, named(manuscript.title)),
      manuscript.active_jobs > 0 && h("span.badge", null, t("job.running")),
    ],
    pagesDone(manuscript),
    count(manuscript.words),
    count(manuscript.decided),
    h("a", { href: `#/manuscripts/${manuscript.id}/queue` }, count(manuscript.open_doubts)),
    errorsLeft(manuscript),
  ];
  const headings = ["manuscript", "pagesDone", "words", "decided", "openDoubts", "errorsLeft"].map(
    (key) => t(key),
  );
  const list = paged(
    (offset, limit) => get(`/projects/${id}/manuscripts`, { offset, limit }),
    (items) =>
      items.length
        ? [table(headings, items.map(row)), h("p.quiet", null, t("errorsHint"))]
        : h("p.empty", null, t("noManuscripts")),
  );
  const deleted = deletedList(
    (deletion) => deletion.kind === "manuscript" && deletion.project_id === Number(id),
    () => list.refresh(),
  );
  const [project] = await Promise.all([get(`/projects/${id}`), list.refresh(), deleted.refresh()]);
  const create = async (values) =>
    (location.hash = `#/manuscripts/${(await send("POST", `/projects/${id}/manuscripts`, values)).id}`);
  const element = h(
    "div.content",
    null,
    h(
      "header",
      null,
      h("h1", null, named(project.title)),
      h(
        "a.button",
        { href: `#/projects/${id}/members` },
        t(project.role === "owner" ? "membersAndSettings" : "members"),
      ),
    ),
    h(
      "section.card",
      null,
      list.element,
      may(project.role, "submitter") && form(titleField("newManuscript"), t("create"), create),
    ),
    deleted.element,
  );
  return { trail: [[project.title]], element };
}

/** Whether reviewed pages serve as reference texts; only an owner can change it. @param {object} project */
export function referencesSwitch(project) {
  const onchange = ({ target }) =>
    send("PATCH", `/projects/${project.id}`, { reviewed_as_references: target.checked }).catch(
      (error) => {
        target.checked = !target.checked;
        notify(error.message, "alert");
      },
    );
  const box = h("input", {
    type: "checkbox",
    checked: project.reviewed_as_references,
    disabled: project.role !== "owner",
    onchange,
  });
  return [
    h("label.check", null, box, t("asReferences")),
    h("p.quiet", null, t("asReferencesHint")),
  ];
}
