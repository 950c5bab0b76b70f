import { all, get, roleOptions, send } from "../api.js";
import { h, named, table } from "../dom.js";
import { t, when } from "../i18n.js";
import { action, choice, confirmed, field, form, showOnce } from "../ui.js";
import { askAndDelete } from "./deleted.js";
import { referencesSwitch } from "./projects.js";

/** A project's members and, for its owners, invitations and settings. @param {import("../app.js").Visit} visit */
export async function membersScreen({ id, reload }) {
  const path = `/projects/${id}`;
  const [project, members] = await Promise.all([get(path), all(`${path}/members`)]);
  const owner = project.role === "owner";

  const row = ({ user_id: userId, name, role }) => {
    if (!owner) return [named(name), t(`role.${role}`), ""];
    // An arrow key changes a closed list, so the choice takes effect only with the button.
    const change = async () => {
      const question = t("makeOwner", { name });
      if (select.value === "owner" && !(await confirmed(question, t("changeRole")))) return;
      await send("PUT", `${path}/members/${userId}`, { role: select.value }).finally(reload);
    };
    const apply = Object.assign(action(t("changeRole"), change), { hidden: true });
    const onchange = () => (apply.hidden = select.value === role);
    const options = roleOptions().map(([value, text]) =>
      h("option", { value, selected: value === role }, text),
    );
    const remove = async () => {
      if (await confirmed(t("removeMember", { name }), t("remove")))
        await send("DELETE", `${path}/members/${userId}`).then(reload);
    };
    const select = h("select", { "aria-label": t("roleOf", { name }), onchange }, options);
    return [named(name), h("div.commands", null, select, apply), action(t("remove"), remove)];
  };
  const rename = (values) => send("PATCH", path, values).then(reload);
  const removeProject = async () => {
    if (await askAndDelete("project", id, project.title)) location.replace("#/");
  };
  const element = h(
    "div.content",
    null,
    h("h1", null, t("members")),
    h(
      "section.card",
      null,
      table([t("name"), t("role"), ""], members.map(row)),
      h("p.quiet", null, t("rolesHint")),
    ),
    owner && [
      await invitations(path, reload),
      h(
        "section.card",
        null,
        h("h2", null, t("settings")),
        referencesSwitch(project),
        form(
          field(t("title"), "title", { value: project.title, maxlength: 300 }),
          t("rename"),
          rename,
        ),
        h("div.commands", null, action(t("deleteProject"), removeProject)),
      ),
    ],
  );
  return { trail: [[project.title, `#${path}`], [t("members")]], element };
}

async function invitations(path, reload) {
  const open = await all(`${path}/invitations`);
  const invite = async (values) => {
    const { token } = await send("POST", `${path}/invitations`, values);
    await reload();
    // Behind a proxy, the browser knows the public address better than the server does.
    showOnce(t("invitation"), `${location.origin}/#/join/${token}`);
  };
  const row = ({ id, role, expires_at: expiry }) => [
    t(`role.${role}`),
    named(when(expiry)),
    action(t("revoke"), () => send("DELETE", `${path}/invitations/${id}`).then(reload)),
  ];
  return h(
    "section.card",
    null,
    h("h2", null, t("invitations")),
    open.length > 0 && table([t("role"), t("expires"), ""], open.map(row)),
    form(choice(t("inviteAs"), "role", roleOptions()), t("invite"), invite),
  );
}
