import { get, idempotencyKey, send } from "../api.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";
import { field, form } from "../ui.js";

/**
 * Takes the address of a IIIF manifest, if the service may fetch from any host. An address keeps its
 * idempotency key until it is accepted, so that sending it again after a lost answer makes no second job.
 * @param {string} path of the manuscript
 * @param {() => Promise<void>} onSent
 * @returns {Promise<HTMLElement|false>}
 */
export async function manifestForm(path, onSent) {
  const { hosts } = await get(`${path}/manifests/hosts`);
  if (!hosts.length) return false;
  const keys = new Map();
  const submit = async ({ url }) => {
    if (!keys.has(url)) keys.set(url, idempotencyKey());
    await send("POST", `${path}/manifests`, { url }, { "Idempotency-Key": keys.get(url) });
    keys.delete(url);
    await onSent();
  };
  const address = field(t("manifest.url"), "url", { type: "url", dir: "ltr", maxlength: 2000 });
  return h(
    "section.card.manifest",
    null,
    form(address, t("manifest.fetch"), submit),
    h("p.quiet", null, t("manifest.hosts"), " ", h("bdi", { dir: "ltr" }, hosts.join(", "))),
  );
}
