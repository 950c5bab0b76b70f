import { all, get, send, session } from "../api.js";
import { h, named, table } from "../dom.js";
import { t, when } from "../i18n.js";
import { action, confirmed, dialog, field, form, notify, showOnce } from "../ui.js";

const nameField = () => field(t("name"), "name", { autocomplete: "username", maxlength: 100 });
const password = (label, name, kind) =>
  field(t(label), name, {
    type: "password",
    autocomplete: `${kind}-password`,
    minlength: kind === "new" && 8,
  });

function gate(title, hint, content) {
  const element = h(
    "section.card.gate",
    null,
    h("h1", null, title),
    h("p.quiet", null, hint),
    content,
  );
  return { trail: [], element, shown: () => element.querySelector("input")?.focus() };
}

/** Stands in for any screen until someone signs in. @param {import("../app.js").Visit} visit */
export async function loginScreen({ reload }) {
  if ((await get("/health")).setup_needed) return gate(t("setup"), t("setupNeeded"));
  const submit = async (values) => {
    session.user = await send("POST", "/session", values);
    await reload();
  };
  return gate(
    t("signIn"),
    t("tagline"),
    form([nameField(), password("password", "password", "current")], t("signIn"), submit),
  );
}

/** The setup link, or an invitation. @param {import("../app.js").Visit} visit */
export async function joinScreen({ id: token }) {
  const kind = (await get("/health")).setup_needed ? "setup" : "invitation";
  const submit = async (values) => {
    session.user = await send("POST", "/join", { ...values, token });
    // Replaced, so that the link does not stay in the browser's history.
    location.replace("#/");
  };
  return gate(
    t(kind),
    t(`${kind}Hint`),
    form([nameField(), password("password", "password", "new")], t("continue"), submit),
  );
}

let renewal = null;

/** Asks for the password over the current screen, so that nothing on it is lost. @returns {Promise<boolean>} */
export function signInAgain() {
  renewal ??= new Promise((resolve) => {
    const submit = async (values) => {
      session.user = await send("POST", "/session", { ...values, name: session.user.name });
      element.close("yes");
    };
    const element = dialog(
      t("signIn"),
      h("p", null, t("sessionEnded")),
      form(password("password", "password", "current"), t("signIn"), submit),
    );
    element.addEventListener("close", () => {
      renewal = null;
      resolve(element.returnValue === "yes");
    });
  });
  return renewal;
}

/** API tokens and the password. @param {import("../app.js").Visit} visit */
export async function accountScreen({ reload }) {
  const tokens = await all("/tokens");
  const create = async (values) => {
    const { token } = await send("POST", "/tokens", values);
    await reload();
    showOnce(t("token"), token);
  };
  const revoke = async ({ id, name }) => {
    if (await confirmed(t("revokeToken", { name }), t("revoke")))
      await send("DELETE", `/tokens/${id}`).then(reload);
  };
  const change = (values) =>
    send("PUT", "/password", values).then(() => notify(t("passwordChanged")));
  const row = (token) => [
    named(token.name),
    named(when(token.created_at)),
    action(t("revoke"), () => revoke(token)),
  ];
  const element = h(
    "div.content",
    null,
    h("h1", null, named(session.user.name)),
    h(
      "section.card",
      null,
      h("h2", null, t("tokens")),
      h("p.quiet", null, t("tokensHint")),
      tokens.length > 0 && table([t("name"), t("created"), ""], tokens.map(row)),
      form(field(t("tokenName"), "name", { maxlength: 100 }), t("createToken"), create),
    ),
    h(
      "section.card",
      null,
      h("h2", null, t("password")),
      form(
        [password("currentPassword", "current", "current"), password("newPassword", "new", "new")],
        t("changePassword"),
        change,
      ),
    ),
  );
  return { trail: [[t("account")]], element };
}
