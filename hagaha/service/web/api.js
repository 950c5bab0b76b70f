import { problemText, t } from "./i18n.js";

const ROLES = ["reader", "submitter", "reviewer", "owner"];
const LONGEST_LIST = 1000;

/** Who is signed in. `renew` is called when the session has run out, and settles once there is a new one. */
export const session = new (class {
  renew = null;
  #user = null;
  #listeners = [];

  get user() {
    return this.#user;
  }

  set user(user) {
    this.#user = user;
    for (const listener of this.#listeners) listener(user);
  }

  /** @param {(user: object|null) => void} listener */
  watch(listener) {
    this.#listeners.push(listener);
  }
})();

export class ApiError extends Error {
  /** @param {number} status 0 when the server was not reached @param {object} [problem] */
  constructor(status, { code = "unreachable", message, details = {} } = {}) {
    super(problemText({ code, message, details }));
    Object.assign(this, { status, code, details });
  }

  /** Whether the same request may succeed later. */
  get passing() {
    // An answer that is not ours comes from a proxy or a portal, which only refuses a size for good.
    if (this.code === "unreachable") return this.status !== 413;
    return [401, 429, 502, 503, 504].includes(this.status);
  }
}

/** @param {string} role @param {string} needed @returns {boolean} */
export function may(role, needed) {
  return ROLES.indexOf(role) >= ROLES.indexOf(needed);
}

/** @returns {[string, string][]} each role with its name in the interface */
export function roleOptions() {
  return ROLES.map((role) => [role, t(`role.${role}`)]);
}

/** A key under which a submission may be sent twice. `randomUUID` is missing on plain HTTP. @returns {string} */
export function idempotencyKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

function parse(status, text) {
  let body = null;
  try {
    body = text ? JSON.parse(text) : null;
  } catch {
    // A proxy's error page, or a portal's with status 200.
    throw new ApiError(status);
  }
  if (status < 200 || status >= 300) throw new ApiError(status, body?.error);
  return body;
}

/**
 * @param {string} method
 * @param {string} path under /api
 * @param {object} [body]
 * @param {Record<string, string>} [headers]
 * @param {number} [timeout] in milliseconds
 * @returns {Promise<any>}
 */
export async function send(method, path, body, headers = {}, timeout = undefined) {
  let status, text;
  try {
    const response = await fetch(`/api${path}`, {
      method,
      signal: timeout && AbortSignal.timeout(timeout),
      body: body && JSON.stringify(body),
      headers: {
        "Content-Type": "application/json",
        "X-CSRF-Token": session.user?.csrf_token ?? "",
        ...headers,
      },
    });
    [status, text] = [response.status, await response.text()];
  } catch {
    throw new ApiError(0);
  }
  try {
    return parse(status, text);
  } catch (error) {
    if (!session.user || path === "/session" || !(await mended(error))) throw error;
    return send(method, path, body, headers, timeout);
  }
}

async function mended({ code }) {
  if (code === "unauthenticated") return session.renew();
  if (code !== "csrf") return false;
  // Signing in again in another tab replaces the cookie, and with it the token.
  const stale = session.user;
  const user = await get("/session");
  if (user.id !== stale.id || user.csrf_token === stale.csrf_token) return false;
  session.user = user;
  return true;
}

/** @param {string} path @param {Record<string, string|number>} [query] @returns {Promise<any>} */
export function get(path, query) {
  return send("GET", query ? `${path}?${new URLSearchParams(query)}` : path);
}

/** Every item of a list that is known to be short. @param {string} path @returns {Promise<any[]>} */
export async function all(path) {
  const items = [];
  for (;;) {
    const page = await get(path, { offset: items.length, limit: LONGEST_LIST });
    items.push(...page.items);
    if (!page.items.length || items.length >= page.total) return items;
  }
}
