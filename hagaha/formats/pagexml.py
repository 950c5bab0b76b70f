"""Reading PAGE XML of every year."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hagaha.errors import InputError
from hagaha.formats import xmltree
from hagaha.formats.direction import logical_order
from hagaha.formats.geometry import around, bounds, number, parse_points, parse_size
from hagaha.formats.scan import parse_mark
from hagaha.formats.xmltree import Element, content, local, log
from hagaha.page import Line, Page, Point, Region, Source

EMPTIED = " "
"""Stands for each line of a region that has no elements for its lines, and has lost all its text."""

_CUSTOM_INDEX = re.compile(r"readingOrder\s*\{[^}]*index:\s*([0-9]+)")
_CUSTOM_TYPE = re.compile(r"structure\s*\{[^}]*type:([^;}]*)")


@dataclass(frozen=True, slots=True)
class Document:
    """A parsed file with the keys of its regions and lines, which reading and writing share."""

    root: Element
    page: Element
    regions: dict[Element, str]
    lines: dict[Element, str]

    @property
    def image_name(self) -> str | None:
        return (self.page.get("imageFilename") or "").strip() or None


def parse(data: bytes, label: str) -> Document:
    root = xmltree.parse(data, label)
    page = root.find("{*}Page")
    if page is None:
        raise InputError(f"{label}: PAGE XML without a Page element")
    lines = list(page.iter("{*}TextLine"))
    parents = {line.getparent() for line in lines}
    regions = [e for e in page.iter("{*}*") if local(e) == "TextRegion" or e in parents]
    return Document(
        root, page, xmltree.keyed(regions, "id", "region"), xmltree.keyed(lines, "id", "line")
    )


def read_pagexml(data: bytes, label: str, name: str) -> tuple[Page, str | None]:
    """The page, and the name that it gives its image."""
    document = parse(data, label)
    xmltree.warn_of_repeats([*document.regions, *document.lines], "id", label)
    if any(map(is_reversed, document.lines)):
        xmltree.warn_of_reversal(label)
    lines: list[Line] = []
    regions = []
    for element in _ordered_regions(document, label):
        key = document.regions[element]
        own = [_line(line, document.lines[line], key) for line in lines_of(element)]
        own += [Line(k, text, region=key) for k, text in bare_lines(element, key).items()]
        typed = _CUSTOM_TYPE.search(element.get("custom", ""))
        kind = xmltree.region_kind(f"{typed[1] if typed else ''} {element.get('type', '')}")
        regions.append(Region(key, outline(element) or around(n.polygon for n in own), kind))
        lines += own
    size = parse_size(document.page.get("imageWidth"), document.page.get("imageHeight"))
    source = Source("page", label, data)
    scan = parse_mark(document.page.get("custom"))
    page = Page(name, tuple(lines), tuple(regions), size=size, source=source, provenance=scan)
    return page, document.image_name


def _line(element: Element, key: str, region: str) -> Line:
    polygon = outline(element) or around(map(outline, element.findall("{*}Word")))
    baseline = _points(element.find("{*}Baseline"))
    return Line(key, line_text(element), polygon=polygon, baseline=baseline, region=region)


def _points(element: Element | None) -> tuple[Point, ...]:
    if element is None:
        return ()
    # Before 2013 each point was an element.
    older = (f"{p.get('x', 0)},{p.get('y', 0)}" for p in element.findall("{*}Point"))
    return parse_points(element.get("points") or " ".join(older))


def outline(element: Element) -> tuple[Point, ...]:
    return _points(element.find("{*}Coords"))


def main_equiv(element: Element) -> Element | None:
    """The TextEquiv with the lowest index, of those that can hold text; others are alternatives."""

    def rank(equiv: Element) -> tuple[bool, bool, int]:
        index = number(equiv.get("index"))
        bare = equiv.find("{*}Unicode") is None and not content(equiv.find("{*}PlainText"))
        return bare, index is None, index or 0

    return min(element.findall("{*}TextEquiv"), key=rank, default=None)


def own_text(element: Element) -> str:
    equiv = main_equiv(element)
    if equiv is None:
        return ""
    return content(equiv.find("{*}Unicode")) or content(equiv.find("{*}PlainText"))


def word_text(word: Element) -> str:
    return xmltree.one_line(own_text(word) or "".join(map(own_text, word.findall("{*}Glyph"))))


def words_of(line: Element) -> list[Element]:
    """The line's words in reading order."""
    words = line.findall("{*}Word")
    # The line's own text knows the order better than the boxes do.
    if "".join(own_text(line).split()) == "".join("".join(map(word_text, words)).split()):
        return words
    order = logical_order([word_text(w) for w in words], [bounds(outline(w)) for w in words])
    return [words[position] for position in order]


def is_reversed(line: Element) -> bool:
    return words_of(line) != line.findall("{*}Word")


def line_text(line: Element) -> str:
    return xmltree.one_line(own_text(line)) or " ".join(
        filter(None, map(word_text, words_of(line)))
    )


def lines_of(region: Element) -> list[Element]:
    return _by_index(region.findall("{*}TextLine"))


def bare_lines(region: Element, key: str) -> dict[str, str]:
    """By key, the lines of a region that has text but no elements for them."""
    if region.find(".//{*}TextLine") is not None or region.find("{*}TextRegion") is not None:
        return {}
    text = own_text(region)
    texts = text.split("\n") if text.strip() else []
    if set(text.split("\n")) == {EMPTIED}:
        texts = [""] * text.count(EMPTIED)
    return {f"{key}~line{position}": line for position, line in enumerate(texts, 1)}


def index_of(element: Element) -> int | None:
    """Its place in the reading order, by the attribute or by Transkribus's `custom`."""
    custom = _CUSTOM_INDEX.search(element.get("custom", ""))
    return number(element.get("index") or (custom[1] if custom else None))


def set_index(element: Element, index: int, like: Element) -> None:
    """In the way or ways in which `like` has its own."""
    if like.get("index"):
        element.set("index", str(index))
    if _CUSTOM_INDEX.search(like.get("custom", "")):
        custom = element.get("custom") or "readingOrder {index:0;}"
        if found := _CUSTOM_INDEX.search(custom):
            element.set("custom", f"{custom[: found.start(1)]}{index}{custom[found.end(1) :]}")


def _by_index(elements: list[Element]) -> list[Element]:
    if any(index_of(element) is None for element in elements):
        return elements
    return sorted(elements, key=lambda element: index_of(element) or 0)


def _references(group: Element) -> Iterator[str]:
    """A group's region ids. The group's own comes last, so that its members keep their order."""
    for member in _by_index([m for m in group if "Ref" in local(m) or "Group" in local(m)]):
        yield from _references(member)
    if reference := group.get("regionRef"):
        yield reference


def _ordered_regions(document: Document, label: str) -> list[Element]:
    order = document.page.find("{*}ReadingOrder")
    listed = dict.fromkeys(_references(order)) if order is not None else {}
    if not listed:
        return _by_index(list(document.regions))
    ranks: dict[str | None, int] = {name: rank for rank, name in enumerate(listed)}

    def rank(region: Element) -> int:
        names = (element.get("id") for element in (region, *region.iterancestors()))
        return next((ranks[name] for name in names if name in ranks), len(ranks))

    unlisted = [r for r in document.regions if rank(r) == len(ranks) and lines_of(r)]
    if unlisted:
        names = ", ".join(document.regions[region] for region in unlisted[:3])
        log.warning("%s: regions not in the ReadingOrder are read last (%s)", label, names)
    return sorted(document.regions, key=rank)
