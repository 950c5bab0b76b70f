// The router and the masthead. The address after # names the screen.
import { get, send, session } from "./api.js";
import { fill, h, named } from "./dom.js";
import { language, setLanguage, t } from "./i18n.js";
import { accountScreen, joinScreen, loginScreen, signInAgain } from "./screens/account.js";
import { collationScreen } from "./screens/collation.js";
import { editionScreen } from "./screens/edition.js";
import { fragmentScreen } from "./screens/fragment.js";
import { historyScreen } from "./screens/history.js";
import { manuscriptScreen } from "./screens/manuscript.js";
import { mapScreen } from "./screens/map.js";
import { membersScreen } from "./screens/members.js";
import { pageScreen } from "./screens/page.js";
import { dashboardScreen, projectsScreen } from "./screens/projects.js";
import { proposalsScreen } from "./screens/proposals.js";
import { queueScreen } from "./screens/queue.js";
import { searchScreen } from "./screens/search.js";
import { seriesScreen } from "./screens/series.js";
import { action, forgetAll, remember, remembered } from "./ui.js";

/**
 * @typedef {object} Screen
 * @property {[string, string?][]} trail titles and addresses, from the project down
 * @property {HTMLElement} element
 * @property {() => void} [shown] called once the element is in the document
 * @property {(event: KeyboardEvent) => void} [onKey]
 * @property {() => boolean} [unsaved] whether closing the tab would lose work
 * @property {() => Promise<boolean>} [mayLeave]
 */

/**
 * @typedef {object} Visit
 * @property {string} id the changing part of the address
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal fires when the screen is replaced
 * @property {() => Promise<void>} reload
 */

const ROUTES = [
  [/^\/?$/, projectsScreen],
  [/^\/join\/(.+)$/, joinScreen],
  [/^\/account$/, accountScreen],
  [/^\/search$/, searchScreen],
  [/^\/fragment$/, fragmentScreen],
  [/^\/projects\/(\d+)$/, dashboardScreen],
  [/^\/projects\/(\d+)\/members$/, membersScreen],
  [/^\/manuscripts\/(\d+)$/, manuscriptScreen],
  [/^\/manuscripts\/(\d+)\/queue$/, queueScreen],
  [/^\/manuscripts\/(\d+)\/series$/, seriesScreen],
  [/^\/manuscripts\/(\d+)\/history$/, historyScreen],
  [/^\/manuscripts\/(\d+)\/map$/, mapScreen],
  [/^\/manuscripts\/(\d+)\/edition$/, editionScreen],
  [/^\/manuscripts\/(\d+)\/collation$/, collationScreen],
  [/^\/manuscripts\/(\d+)\/proposals$/, proposalsScreen],
  [/^\/pages\/(\d+)$/, pageScreen],
];

const main = document.getElementById("screen");
let current = null;
let visits = new AbortController();
let shownHash = location.hash;

async function build(signal) {
  const [path, search] = location.hash.slice(1).split("?");
  const [pattern, screen] = ROUTES.find(([pattern]) => pattern.test(path)) ?? [];
  try {
    if (!screen) throw new Error(t("error.not_found"));
    const visit = {
      id: pattern.exec(path)[1],
      query: new URLSearchParams(search),
      signal,
      reload,
    };
    if (screen !== joinScreen) session.user ??= await get("/session").catch(signedOut);
    return await (session.user || screen === joinScreen ? screen : loginScreen)(visit);
  } catch (error) {
    const element = h(
      "div.content",
      null,
      h("p.problem", { role: "alert" }, error.message),
      action(t("retry"), route),
    );
    return { trail: [], element };
  }
}

function signedOut(error) {
  if (error.status !== 401) throw error;
  return null;
}

const mayLeave = async () => (await current?.mayLeave?.()) ?? true;

async function route() {
  const leaving = current;
  // Keys pressed from here on are meant for a screen that is not there yet.
  main.inert = true;
  if (!(await mayLeave())) {
    history.replaceState(null, "", shownHash);
    main.inert = false;
    return leaving.shown?.();
  }
  current = null;
  visits.abort();
  const { signal } = (visits = new AbortController());
  const screen = await build(signal);
  if (signal.aborted) return;
  [current, shownHash] = [screen, location.hash];
  const { scrolled } = remembered();
  document.title = [...screen.trail.map(([title]) => title).reverse(), "hagaha"].join(" · ");
  masthead(screen.trail);
  fill(main, screen.element);
  main.inert = false;
  main.scrollTop = 0;
  main.focus();
  screen.shown?.();
  // Only an entry of the history that was shown before has a state. A link starts at the top.
  if (history.state && scrolled) main.scrollTop = scrolled;
  history.replaceState({ shown: true }, "");
}

function reload() {
  remember({ scrolled: main.scrollTop });
  return route();
}

function masthead(trail) {
  const other = language() === "he" ? "en" : "he";
  const step = ([title, href]) =>
    h("li", null, href ? h("a", { href }, named(title)) : named(title));
  const translate = action(
    other === "he" ? "עברית" : "English",
    () => switchTo(other),
    "button.plain",
  );
  translate.lang = other;
  fill(
    document.getElementById("masthead"),
    h("a.brand", { href: "#/", "aria-label": t("projects") }, "הגהה"),
    h("nav", { "aria-label": t("trail") }, h("ol", null, trail.map(step))),
    translate,
    session.user && [
      h("a", { href: "#/search" }, t("search")),
      h("a", { href: "#/fragment" }, t("fragment")),
      h("a", { href: "#/account" }, named(session.user.name)),
      action(t("signOut"), signOut, "button.plain"),
    ],
  );
}

async function switchTo(code) {
  if (!(await mayLeave())) return;
  current = null;
  setLanguage(code);
  await reload();
}

async function signOut() {
  if (!(await mayLeave())) return;
  await send("DELETE", "/session").catch(signedOut);
  current = session.user = null;
  forgetAll();
  history.replaceState(null, "", "#/");
  await route();
}

session.renew = signInAgain;
setLanguage(language());
addEventListener("hashchange", ({ oldURL }) => {
  if (current) remember({ scrolled: main.scrollTop }, new URL(oldURL).hash);
  route();
});
addEventListener("keydown", (event) => main.inert || current?.onKey?.(event));
addEventListener("beforeunload", (event) => current?.unsaved?.() && event.preventDefault());
// A file dropped beside the drop zone would otherwise replace the application.
for (const name of ["dragover", "drop"]) {
  addEventListener(
    name,
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
}
route();
