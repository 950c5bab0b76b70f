"""A collation as TEI in parallel segmentation, with the manuscript's reading as the lemma."""

from collections.abc import Iterator, Sequence

from hagaha.collation import BASE, OURS, Collation, Entry
from hagaha.formats import xmltree
from hagaha.formats.edition import Header
from hagaha.formats.edition.header import add_header
from hagaha.formats.tei import NAMESPACE, append_text
from hagaha.formats.xmltree import Element, add, storable

_XML = "{http://www.w3.org/XML/1998/namespace}"


def render_tei(collation: Collation, header: Header) -> bytes:
    # A siglum may be any text, which an id may not.
    ids = {siglum: f"w{n}" for n, siglum in enumerate(collation.texts)} | {BASE: BASE, OURS: OURS}
    root = xmltree.new_root("TEI", NAMESPACE)
    head = add_header(root, header, collation.sources, collation.provenance)
    listed = add(next(head.iter("{*}sourceDesc")), "listWit")
    names = {OURS: header.name, BASE: "; ".join(collation.works)}
    for siglum in (OURS, *collation.texts):
        witness = add(listed, "witness", storable(names.get(siglum, siglum)), n=storable(siglum))
        witness.set(_XML + "id", ids[siglum])
    encoding = next(head.iter("{*}encodingDesc"))
    note = " Spelling, abbreviation and word division are left out." * collation.substantive
    add(encoding, "p", f"Collated by machine. The base is given without points.{note}")
    add(encoding, "variantEncoding", method="parallel-segmentation", location="internal")
    body = add(add(root, "text"), "body")
    body.set(_XML + "lang", "he")
    block = add(body, "ab")
    # White space counts among the words, so the frame is indented before they go in.
    xmltree.indent(root)
    writer = _Writer(collation)
    for slots, entries in _overlapping(collation.entries):
        writer.write(block, slots.start)
        append_text(block, " ")
        app = add(block, "app")
        lemma, agreeing = add(app, "lem"), [OURS]
        writer.write(lemma, slots.stop, spaced=False)
        for siglum, texts in collation.texts.items():
            if own := [entry for entry in entries if entry.witness == siglum]:
                text = storable(collation.reading(siglum, slots)) or None
                kind = own[0].kind if len({entry.kind for entry in own}) == 1 else "wording"
                reading = add(app, "rdg", text, wit=f"#{ids[siglum]}", type=kind)
                if any(entry.note for entry in own):
                    reading.set("cause", "homeoteleuton")
            elif None not in texts[slots.start : slots.stop]:
                agreeing.append(siglum)
        lemma.set("wit", " ".join(f"#{ids[siglum]}" for siglum in agreeing))
        doubt = max(entry.misreading for entry in entries)
        lemma.set("cert", f"{1 - doubt:.2f}")
    writer.write(block, 2 * len(collation.words) + 1)
    return xmltree.serialise(root)


def _overlapping(entries: Sequence[Entry]) -> Iterator[tuple[range, list[Entry]]]:
    group, slots = list[Entry](), range(0)
    for entry in entries:
        if group and entry.slots.start >= slots.stop:
            yield slots, group
            group = []
        slots = range(slots.start, max(slots.stop, entry.slots.stop)) if group else entry.slots
        group.append(entry)
    if group:
        yield slots, group


class _Writer:
    """Writes the manuscript's words, with the starts of pages, lines and units, a piece at a time."""

    def __init__(self, collation: Collation) -> None:
        self._words, self._slot, self._place = collation.words, 0, ("", 0)
        self._units = {passage.slots.start: passage.citation for passage in collation.passages}

    def write(self, parent: Element, stop: int, spaced: bool = True) -> None:
        for slot in range(self._slot, stop):
            if slot % 2 and spaced:
                append_text(parent, " ")
            if self._units.get(slot):
                add(parent, "milestone", unit="section", n=storable(self._units[slot]))
            if slot % 2:
                text, _, page, line = self._words[slot // 2]
                if page != self._place[0]:
                    add(parent, "pb", n=storable(page))
                if (page, line) != self._place:
                    add(parent, "lb", n=str(line))
                append_text(parent, storable(text))
                self._place, spaced = (page, line), True
        self._slot = stop
