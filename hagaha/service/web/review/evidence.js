// The panel beside the text: a word's alternatives, and why each was proposed.
import { h, hebrew, meter, named } from "../dom.js";
import { percent, t, when } from "../i18n.js";
import { MARKING } from "./keys.js";
import { parts, styled } from "./marks.js";
import { differences, tokenStatus } from "./reading.js";

const WITNESSES_SHOWN = 2;
const NUMBER_KEYS = 9;
// A log-probability this close to the original's is no argument either way.
const SLIGHT_GAIN = 0.3;

/** A reading, with the letters marked in which it differs from `other`. @param {string} text @param {string} other */
export function reading(text, other = text) {
  if (!text) return h("span.quiet", null, t("nothing"));
  const shown = styled(text);
  if (shown.some((piece) => piece instanceof Node)) return hebrew(shown);
  return hebrew(
    differences(text, other).map(([letter, differs]) =>
      differs ? h("mark", null, letter) : letter,
    ),
  );
}

/** @param {string} from @param {string} to @returns {HTMLElement} */
export function change(from, to) {
  return h(
    "span.change",
    { dir: "rtl" },
    reading(from, to),
    from !== to && [h("span.arrow", null, " ← "), reading(to, from)],
  );
}

/** @param {string} key @param {string} label @param {() => void} onclick @returns {HTMLElement} */
export function keyed(key, label, onclick) {
  return h(
    "button",
    { onclick, "aria-keyshortcuts": key },
    label,
    h("kbd", { "aria-hidden": "true" }, key),
  );
}

/**
 * @param {object} line
 * @param {object|undefined} token
 * @param {object[]|undefined} detailed its alternatives with their evidence, once they have come
 * @param {((name: string, number?: number) => void)|null} run null for those who may only read
 * @returns {import("../dom.js").Child}
 */
export function evidence(line, token, detailed, run) {
  const command = (key, name) => keyed(key, t(`do.${name}`), () => run(name));
  const decision = token ? token.decision : line.retyped;
  const commands =
    run &&
    h(
      "div.commands",
      null,
      token && [command("Enter", "accept"), command("O", "keep"), command("E", "type"), command("J", "join")],
      command("L", "retype"),
      command("U", "undo"),
    );
  const marking = ({ name, shown }) => keyed(shown[0], t(`key.${name}`), () => run(name));
  const marks = run && h("div.commands.marks", null, MARKING.filter(({ name }) => token || name === "lineNote").map(marking));
  const author =
    decision &&
    h(
      "p.quiet",
      null,
      t(`kind.${decision.kind}`),
      " · ",
      named(decision.author),
      " · ",
      named(when(decision.created_at)),
    );
  if (!token) {
    return [
      h(
        "header",
        null,
        h("h2", null, t("machineRead")),
        h("p.first", { dir: "rtl" }, reading(line.original)),
        author,
      ),
      commands,
      marks,
    ];
  }
  const state = tokenStatus(token);
  const rest = 1 - token.alternatives.reduce((sum, { probability }) => sum + probability, 0);
  const item = (brief, index) => {
    const full = detailed?.find(({ text }) => text === brief.text) ?? brief;
    return alternative({ ...full, probability: brief.probability }, index + 1, token, run);
  };
  return [
    h(
      "header",
      null,
      h("h2", null, change(token.original, parts(token.text).letters)),
      h(`span.badge.${state}`, null, t(`word.${state}`)),
      author,
    ),
    commands,
    h("ol.alternatives", { "aria-label": t("alternatives") }, token.alternatives.map(item)),
    token.alternatives.length
      ? rest >= 0.005 && h("p.rest", null, t("noneOfThese", { share: percent(rest) }))
      : h("p.rest", null, t("noAlternatives")),
    marks,
  ];
}

function alternative(
  { text, probability, sources = [], witnesses = [], ctc_gain = null, lm_gain = null },
  number,
  token,
  run,
) {
  const original = text === token.original;
  const chosen = text === parts(token.text).letters;
  const hidden = witnesses.slice(WITNESSES_SHOWN);
  const proposers = sources.filter(
    (source) => source !== "original" && !(source === "witness" && witnesses.length),
  );
  return h(
    "li",
    { class: chosen && "chosen" },
    h(
      "button.pick",
      {
        disabled: !run,
        "aria-pressed": String(chosen),
        onclick: () => run("alternative", number),
      },
      run && number <= NUMBER_KEYS && h("kbd", null, number),
      h("span.text", null, reading(text, token.original)),
      original && h("span.tag", null, t("source.original")),
      meter(probability, t("probability")),
      h("span.share", { dir: "ltr" }, likelihood(probability)),
    ),
    h(
      "p.reasons",
      null,
      witnesses.length > 0 && h("span", null, t("witnesses", { count: witnesses.length })),
      !original && [gain("ctcScore", ctc_gain), gain("languageModel", lm_gain)],
      proposers.map((source) => h("span", null, t(`source.${source}`))),
    ),
    witnesses.slice(0, WITNESSES_SHOWN).map(witness),
    hidden.length > 0 &&
      h(
        "details",
        null,
        h("summary", null, t("moreWitnesses", { count: hidden.length })),
        hidden.map(witness),
      ),
  );
}

function likelihood(probability) {
  if (probability < 0.01) return "<1%";
  return probability > 0.99 ? ">99%" : percent(probability);
}

function gain(model, value) {
  if (value === null) return null;
  const [side, sign] =
    Math.abs(value) < SLIGHT_GAIN ? ["even", "≈"] : value > 0 ? ["for", "▲"] : ["against", "▼"];
  const figure = `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(1)}`;
  return h(
    `span.${side}`,
    { title: t("gainHint") },
    t(model),
    " ",
    h("bdi", { dir: "ltr" }, `${sign} ${figure}`),
  );
}

function witness({ ref, url, before, reading: text, after, match_ratio: ratio }) {
  // A corpus file may give any address, and a `javascript:` one would run.
  const linked = /^https?:\/\//i.test(url);
  return h(
    "figure.witness",
    null,
    h(
      "blockquote.hebrew",
      { dir: "rtl", lang: "he" },
      before,
      " ",
      h("mark", null, text || "∅"),
      " ",
      after,
    ),
    h(
      "figcaption",
      null,
      linked
        ? h("a", { href: url, target: "_blank", rel: "noopener noreferrer" }, named(ref))
        : named(ref),
      ratio !== null && h("span", null, t("match", { share: percent(ratio) })),
    ),
  );
}
