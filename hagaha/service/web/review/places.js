import { h, named } from "../dom.js";
import { percent, t } from "../i18n.js";
import { wordAddress } from "../screens/frame.js";

/** The places of one series as cards, each of which can be left out of the decision. */
export class Places {
  /**
   * @param {object[]} places
   * @param {(place: object) => boolean} ticked
   * @param {boolean} writable
   * @param {(place: object) => void} onFocus
   */
  constructor(places, ticked, writable, onFocus) {
    this.cards = places.map((place) => {
      const where = `${place.page_name}:${place.line_position + 1}`;
      const box = h("input", {
        type: "checkbox",
        checked: ticked(place),
        "aria-label": `${where} ${place.before}${place.token.text}${place.after}`,
      });
      box.addEventListener("focus", () => onFocus(place));
      if (!writable) box.addEventListener("click", (event) => event.preventDefault());
      const element = h(
        "li",
        null,
        h(
          "label",
          null,
          place.snippet && h("img", { src: place.snippet, alt: t("wordImage"), loading: "lazy" }),
          h(
            "span.context.hebrew",
            { dir: "rtl", lang: "he" },
            lastWords(place.before),
            h("mark", null, place.token.original),
            firstWords(place.after),
          ),
          box,
        ),
        h(
          "footer",
          null,
          h("a", { href: wordAddress(place, place.token.start), tabindex: -1 }, named(where)),
          percent(place.token.probability),
        ),
      );
      return { place, box, element };
    });
    this.element = h(
      "ul.places",
      { dir: "rtl" },
      this.cards.map((card) => card.element),
    );
  }

  /** @returns {object[]} */
  chosen() {
    return this.cards.filter(({ box }) => box.checked).map(({ place }) => place);
  }

  toggleAll() {
    const checked = this.chosen().length < this.cards.length;
    for (const { box } of this.cards) box.checked = checked;
  }

  /** Moves the focus by cards and by rows of cards. */
  move(across, down = 0) {
    const at = Math.max(
      0,
      this.cards.findIndex(({ box }) => box === document.activeElement),
    );
    const columns = getComputedStyle(this.element).gridTemplateColumns.split(" ").length;
    const card = this.cards[at + across + down * columns];
    card?.box.focus();
    card?.element.scrollIntoView({ block: "nearest" });
  }
}

const lastWords = (text) => text.split(" ").slice(-4).join(" ");
const firstWords = (text) => text.split(" ").slice(0, 4).join(" ");
