"""A mapped manuscript as TEI with a critical apparatus, in which its own reading is the lemma."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hagaha.formats import xmltree
from hagaha.formats.tei import NAMESPACE
from hagaha.formats.xmltree import Element, add, storable
from hagaha.sourcemap import Difference, Link, MappedPage, SourceMap

_XML = "{http://www.w3.org/XML/1998/namespace}"
_OURS = "ms"
_MAIN_SHARE = 0.05
"""The main source of this share of the pages is collated wherever it has the text."""

_Witness = tuple[bool, str]
"""Whether it is another manuscript, and its title."""


class _Entry(NamedTuple):
    start: int
    end: int
    differences: list[tuple[Link, Difference]]


def render_apparatus(found: SourceMap) -> bytes:
    main = {s.work for s in found.sources if s.pages + s.tied >= _MAIN_SHARE * len(found.pages)}
    collated = [_collated(page, main) for page in found.pages]
    witnesses = sorted({_witness(link) for links in collated for link in links})
    sigla = {witness: f"w{number}" for number, witness in enumerate(witnesses, 1)}

    root = xmltree.new_root("TEI", NAMESPACE)
    header = add(root, "teiHeader")
    description = add(header, "fileDesc")
    add(add(description, "titleStmt"), "title", storable(found.title))
    add(add(description, "publicationStmt"), "p", "Unpublished")
    listed = add(add(description, "sourceDesc"), "listWit")
    add(listed, "witness", storable(found.title or "The manuscript")).set(_XML + "id", _OURS)
    for (_, title), siglum in sigla.items():
        add(listed, "witness", storable(title)).set(_XML + "id", siglum)
    encoding = add(header, "encodingDesc")
    add(encoding, "p", "Collated by machine. The other witnesses are given without points.")
    add(encoding, "variantEncoding", method="parallel-segmentation", location="internal")
    body = add(add(root, "text"), "body")
    body.set(_XML + "lang", "he")
    blocks = []
    for page in found.pages:
        add(body, "pb", n=storable(page.name))
        blocks.append(add(body, "ab"))
    # White space counts among the words, so the frame is indented before they go in.
    xmltree.indent(root)
    for block, page, links in zip(blocks, found.pages, collated, strict=True):
        _add_page(block, page, links, sigla)
    return xmltree.serialise(root)


def _witness(link: Link) -> _Witness:
    return link.role == "manuscript", link.work


def _collated(page: MappedPage, main: set[str]) -> list[Link]:
    """The links to collate, of which each witness has one at most for any word."""
    kept: list[Link] = []
    for link in sorted(page.links, key=lambda link: (link.role != "source", -link.agreeing)):
        if link.role in ("source", "manuscript") or (link.role == "parallel" and link.work in main):
            rest = link
            for other in (k for k in kept if _witness(k) == _witness(link)):
                rest = _outside(rest, other)
            if rest.start < rest.end:
                kept.append(rest)
    return kept


def _outside(link: Link, other: Link) -> Link:
    """The longer part of a link that lies to one side of another, cut where no difference is."""
    if link.end <= other.start or other.end <= link.start:
        return link
    start, end = link.start, link.end
    if other.start - start > end - other.end:
        end = min([other.start, *(d.start for d in link.differences if d.end > other.start)])
    else:
        start = max([other.end, *(d.end for d in link.differences if d.start < other.end)])
    inside = tuple(d for d in link.differences if start <= d.start and d.end <= end)
    return replace(link, start=start, end=end, differences=inside)


def _entries(links: Sequence[Link]) -> Iterator[_Entry]:
    """Differences that overlap make one entry, and so do an addition and what it touches."""
    entry, added_at = None, -1
    pairs = ((link, difference) for link in links for difference in link.differences)
    for link, difference in sorted(pairs, key=lambda pair: pair[1][:2]):
        start, end = difference[:2]
        if entry and (start < entry.end or start == added_at or end == entry.end):
            entry = _Entry(
                entry.start, max(entry.end, end), [*entry.differences, (link, difference)]
            )
        else:
            yield from [entry] if entry else []
            entry = _Entry(start, end, [(link, difference)])
        added_at = end if start == end else added_at
    yield from [entry] if entry else []


def _reading(link: Link, entry: _Entry, own: Sequence[Difference]) -> str:
    low = own[0].other_start - (own[0].start - max(entry.start, link.start))
    high = own[-1].other_end + (min(entry.end, link.end) - own[-1].end)
    return " ".join(link.text[low:high])


def _add_page(
    block: Element, page: MappedPage, links: Sequence[Link], sigla: Mapping[_Witness, str]
) -> None:
    writer = _LineWriter(page.lines)
    for entry in _entries(links):
        if entry.start < entry.end:
            first, last = page.places[entry.start], page.places[entry.end - 1]
            begin, end = (first.line, first.start), (last.line, last.end)
        else:
            word = page.places[max(entry.start - 1, 0)]
            begin = end = (word.line, word.end if entry.start else word.start)
        writer.write(block, *begin)
        app = add(block, "app")
        lemma, agreeing = add(app, "lem"), [_OURS]
        writer.write(lemma, *end)
        readings: dict[tuple[str, str], list[str]] = {}
        for link in links:
            own = [difference for other, difference in entry.differences if other is link]
            if own:
                kinds = {difference.kind for difference in own}
                key = _reading(link, entry, own), kinds.pop() if len(kinds) == 1 else "wording"
                readings.setdefault(key, []).append(sigla[_witness(link)])
            elif link.start <= entry.start and entry.end <= link.end:
                agreeing.append(sigla[_witness(link)])
        lemma.set("wit", _pointers(agreeing))
        for (text, kind), who in readings.items():
            add(app, "rdg", storable(text) or None, wit=_pointers(who), type=kind)
    if page.lines:
        writer.write(block, len(page.lines) - 1, len(page.lines[-1]))


def _pointers(sigla: Sequence[str]) -> str:
    return " ".join(f"#{siglum}" for siglum in dict.fromkeys(sigla))


class _LineWriter:
    """Writes out a page's lines, a piece at a time."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines, self._line, self._column = lines, -1, 0

    def write(self, parent: Element, line: int, column: int) -> None:
        while self._line < line:
            rest = self._lines[self._line][self._column :] if self._line >= 0 else ""
            _append(parent, storable(rest) + "\n")
            self._line, self._column = self._line + 1, 0
            add(parent, "lb", n=str(self._line + 1))
        _append(parent, storable(self._lines[line][self._column : column]))
        self._column = column


def _append(parent: Element, text: str) -> None:
    last = next(parent.iterchildren(reversed=True), None)
    if last is None:
        parent.text = (parent.text or "") + text
    else:
        last.tail = (last.tail or "") + text
