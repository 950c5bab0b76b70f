import { get, may } from "../api.js";
import { announce, h, named } from "../dom.js";
import { t, when } from "../i18n.js";
import { act, undoLast } from "../review/actions.js";
import { change, keyed } from "../review/evidence.js";
import { commandFor } from "../review/keys.js";
import { outbox, savingStatus } from "../review/outbox.js";
import { choice, notify, paged } from "../ui.js";
import { frame } from "./frame.js";
import { lineLink, snippet } from "./snippet.js";

const STATES = ["open", "accepted", "rejected"];
const SETTLED = { accept: "accepted", reject: "rejected" };

/** @param {import("../app.js").Visit} visit */
export async function proposalsScreen({ id, signal }) {
  const { manuscript, trail, tabs } = await frame(id, "proposals");
  const writable = may(manuscript.role, "reviewer");
  const states = STATES.map((state) => [state, t(`proposal.${state}`)]);
  const filter = choice(t("proposal.state"), "state", states);
  const select = filter.querySelector("select");
  // One that was settled here keeps its row, or the next would slide under a second click.
  const settled = new Map();
  // Lines whose rows are out of date until the list is read again.
  const outdated = new Set();
  const body = h("div");
  let listed = [];
  let shownFrom;

  function settle(proposal, kind) {
    const { line, now: replaces, seen } = proposal;
    const which = { kind, line_id: line.id, proposal_id: proposal.id };
    const place = { ...proposal, line_position: line.position };
    settled.set(proposal.id, { ...proposal, state: SETTLED[kind], stands: true });
    if (kind === "reject") return outbox.add(manuscript.id, [{ change: which, place }]);
    const items = [{ change: { ...which, replaces, seen }, place }];
    act("proposals", manuscript.id, items, proposal.id);
  }

  function undo() {
    const last = undoLast("proposals", manuscript.id);
    if (last) settled.delete(last.context);
    else announce(t("nothingToUndo"));
  }

  function buttons(proposal, stale) {
    const button = (selector, label, kind, disabled) =>
      h(selector, { disabled, onclick: ({ detail }) => detail < 2 && settle(proposal, kind) }, t(`proposal.${label}`));
    return [
      proposal.result !== null &&
        button(
          "button.primary",
          stale ? "acceptAnyway" : "accept",
          "accept",
          outdated.has(proposal.line.id),
        ),
      button("button", "reject", "reject"),
    ];
  }

  function proposalView(proposal) {
    const { line, state, now, result, settled_by: name } = proposal;
    const open = state === "open";
    const stale = open && now !== proposal.replaces;
    const badge = (text) => h("span.badge.doubtful", null, t(`proposal.${text}`));
    return h(
      "li.proposal",
      null,
      h(
        "header",
        null,
        open && result !== null ? change(now, result) : change(proposal.replaces, proposal.text),
        lineLink(proposal, line, proposal.start),
        h("span.quiet", null, named(proposal.author), " · ", named(when(proposal.created_at))),
        stale && badge(result === null ? "gone" : "stale"),
        state === "accepted" && !proposal.stands && badge("replaced"),
        h("span.spacer"),
        !open && h("span.quiet", null, name ? t("proposal.settledBy", { name }) : t(`proposal.${state}`)),
        open && writable && buttons(proposal, stale),
      ),
      snippet(line),
    );
  }

  function draw() {
    const rows = new Map([...listed.map((proposal) => [proposal.id, proposal]), ...settled]);
    const shown = [...rows.values()].sort((a, b) => a.id - b.id);
    const none = select.value === "open" ? "proposal.none" : "proposal.noneSettled";
    body.replaceChildren(h("ol.hits", null, shown.map(proposalView)));
    if (!listed.length) body.append(h("p.empty", null, t(none)));
    return body;
  }

  async function load(offset, limit) {
    const state = select.value;
    const found = await get(`/manuscripts/${id}/proposals`, { state, offset, limit });
    if (shownFrom !== `${state} ${offset}`) settled.clear();
    shownFrom = `${state} ${offset}`;
    outdated.clear();
    for (const { change: waiting } of outbox.waiting) {
      outdated.add(waiting.line_id);
      const proposal = found.items.find((each) => each.id === waiting.proposal_id);
      if (proposal)
        settled.set(proposal.id, { ...proposal, state: SETTLED[waiting.kind], stands: true });
    }
    return found;
  }

  const list = paged(load, (items) => (listed = items) && draw(), 20, { inAddress: true });
  select.addEventListener("change", () => list.refresh(0));
  await list.refresh();
  outbox.watch((entries) => {
    for (const { change: made, refused } of entries) {
      outdated.add(made.line_id);
      if (refused) settled.delete(made.proposal_id);
    }
    draw();
    if (!outbox.waiting.length) list.refresh().catch((error) => notify(error.message, "alert"));
  }, signal);

  const tools = writable && [savingStatus(signal), h("span.spacer"), keyed("U", t("do.undo"), undo)];
  const toolbar = h("div.toolbar", null, h("h1.unseen", null, t("proposals")), tabs, tools);
  const card = h("section.card", null, h("div.commands", null, filter), list.element);
  return {
    trail,
    element: h("div", null, toolbar, h("div.content", null, card)),
    onKey: (event) => writable && !event.repeat && commandFor(event)?.name === "undo" && undo(),
  };
}
