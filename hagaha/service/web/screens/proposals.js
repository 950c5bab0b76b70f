import { get, may, send } from "../api.js";
import { h, named } from "../dom.js";
import { t, when } from "../i18n.js";
import { change } from "../review/evidence.js";
import { action, choice, paged } from "../ui.js";
import { frame } from "./frame.js";
import { lineLink, snippet } from "./snippet.js";

const STATES = ["open", "accepted", "rejected"];

/** @param {import("../app.js").Visit} visit */
export async function proposalsScreen({ id }) {
  const { manuscript, trail, tabs } = await frame(id, "proposals");
  const states = STATES.map((state) => [state, t(`proposal.${state}`)]);
  const filter = choice(t("proposal.state"), "state", states);
  const select = filter.querySelector("select");

  // After a conflict too, so that the reviewer sees the line as it now is.
  const settle = (proposal, verb, body) => () =>
    send("POST", `/proposals/${proposal.id}/${verb}`, body).finally(() => list.refresh());

  function proposalView(proposal) {
    const { line } = proposal;
    const open = proposal.state === "open";
    const stale = open && line.version !== proposal.version;
    const accept = settle(proposal, "accept", { version: line.version });
    return h(
      "li",
      null,
      h(
        "header",
        null,
        change(proposal.replaces, proposal.text),
        lineLink(proposal, line, proposal.start),
        h("span.quiet", null, named(proposal.author), " · ", named(when(proposal.created_at))),
        stale && h("span.badge.doubtful", null, t("proposal.stale")),
        h("span.spacer"),
        !open && h("span.quiet", null, t("proposal.settledBy", { name: proposal.settled_by })),
        open &&
          may(manuscript.role, "reviewer") && [
            action(t(stale ? "proposal.acceptAnyway" : "proposal.accept"), accept, "button.primary"),
            action(t("proposal.reject"), settle(proposal, "reject")),
          ],
      ),
      snippet(line),
    );
  }

  const list = paged(
    (offset, limit) => get(`/manuscripts/${id}/proposals`, { state: select.value, offset, limit }),
    (items) =>
      items.length
        ? h("ol.hits", null, items.map(proposalView))
        : h("p.empty", null, t(select.value === "open" ? "proposal.none" : "proposal.noneSettled")),
    20,
  );
  select.addEventListener("change", () => list.refresh(0));
  await list.refresh();
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("proposals")), tabs);
  const card = h("section.card", null, h("div.commands", null, filter), list.element);
  return { trail, element: h("div", null, toolbar, h("div.content", null, card)) };
}
