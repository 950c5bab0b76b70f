// What a fragment is: the passages that it may come from, and its languages.
import { get, send } from "../api.js";
import { fill, h, hebrew, meter, named } from "../dom.js";
import { percent, t } from "../i18n.js";
import { action, remember, remembered } from "../ui.js";

const PARTS = ["reading", "differs", "unread", "restoration"];

/** With `?page=`, it starts from that page's text. @param {import("../app.js").Visit} visit */
export async function fragmentScreen({ query, signal }) {
  const page = query.has("page") && (await get(`/pages/${Number(query.get("page"))}`));
  signal.throwIfAborted();
  const box = h("textarea.hebrew", { dir: "rtl", rows: 7, spellcheck: "false" });
  const given = page ? page.lines.map((line) => line.text).join("\n") : "";
  const kept = remembered().given === given ? remembered() : {};
  box.value = kept.typed ?? given;
  remember({ given, typed: box.value, answer: kept.answer });
  box.addEventListener("input", () => remember({ typed: box.value }));
  const results = h("div.findings", { "aria-live": "polite" }, kept.answer?.());
  const asking = (label, selector, ask) =>
    action(
      t(label),
      async () => {
        fill(results);
        remember({ answer: null });
        if (!box.value.trim()) return box.focus();
        const answer = await ask(box.value);
        if (signal.aborted) return;
        remember({ answer });
        fill(results, answer());
      },
      selector,
    );
  const element = h(
    "div.content",
    null,
    h("h1", null, t("fragment")),
    h(
      "section.card",
      null,
      h("label.field", null, h("span", null, t("fragment.text")), box),
      h("p.quiet", null, t("fragment.hint")),
      h(
        "p.choices",
        null,
        asking("fragment.identify", "button.primary", passages),
        asking("fragment.languages", "button", languages),
      ),
    ),
    results,
  );
  const from = page ? [[page.name, `#/pages/${page.id}`]] : [];
  return { trail: [...from, [t("fragment")]], element, shown: () => box.focus() };
}

// Each question gives a function that draws its answer, in the language of the moment.
async function passages(text) {
  const found = await send("POST", "/identify", { text });
  const key = () => PARTS.map((kind) => h(`span.part.${kind}`, null, t(`fragment.${kind}`)));
  return () => [
    !found.some(({ confident }) => confident) && h("p.card.unfound", null, t("fragment.unfound")),
    found.length > 0 && h("p.choices", null, key()),
    found.map(passage),
  ];
}

function passage({ ref, url, score, confident, lines }, place) {
  const linked = /^https?:\/\//i.test(url);
  return h(
    "details.card.passage",
    { open: confident && place === 0 },
    h(
      "summary",
      null,
      h("strong", null, named(ref)),
      meter(score, t("fragment.score")),
      percent(score),
      linked && h("a", { href: url, target: "_blank", rel: "noopener noreferrer" }, t("fragment.open")),
    ),
    lines.map(({ parts }) => h("p.aligned", { dir: "rtl" }, hebrew(parts.map(part)))),
  );
}

// The edition's letters stand in brackets or above the line, so that no copy takes them for a reading.
function part({ kind, text, edition }) {
  if (kind === "restoration") return h("span.part.restoration", null, `[${edition}]`);
  if (kind === "reading") return h("span.part.reading", null, text);
  return h(`ruby.part.${kind}`, null, text || "\u2009", h("rt", null, edition && `[${edition}]`));
}

async function languages(text) {
  const spans = await send("POST", "/languages", { text, segment: true });
  // The offsets count characters, and a string's own indexes count UTF-16 units.
  const characters = [...text];
  const row = ({ start, end, language }) => [
    h("dt", null, t(`language.${language}`)),
    h("dd", { dir: "rtl" }, hebrew(characters.slice(start, end).join(""))),
  ];
  return () => h("dl.card.language-spans", null, spans.map(row));
}
