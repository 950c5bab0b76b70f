"""Reading ALTO 2 to 4."""

from dataclasses import dataclass

from hagaha.errors import InputError
from hagaha.formats import xmltree
from hagaha.formats.direction import logical_order
from hagaha.formats.geometry import Box, around, bounds, number, numbers, parse_points, parse_size
from hagaha.formats.scan import parse_mark
from hagaha.formats.xmltree import Element, content, local, log
from hagaha.page import Line, Page, Point, Region, Source

BOX_ATTRIBUTES = ("HPOS", "VPOS", "WIDTH", "HEIGHT")


@dataclass(frozen=True, slots=True)
class Document:
    """A parsed file with the keys of its blocks and lines, which reading and writing share."""

    root: Element
    page: Element
    blocks: dict[Element, str]
    lines: dict[Element, str]

    @property
    def image_name(self) -> str | None:
        name = self.root.find("{*}Description/{*}sourceImageInformation/{*}fileName")
        return content(name).strip() or None


def parse(data: bytes, label: str) -> Document:
    root = xmltree.parse(data, label)
    page = root.find("{*}Layout/{*}Page")
    if page is None:
        raise InputError(f"{label}: ALTO without a Page element")
    blocks = xmltree.keyed(root.iter("{*}TextBlock"), "ID", "region")
    return Document(root, page, blocks, xmltree.keyed(root.iter("{*}TextLine"), "ID", "line"))


def read_alto(data: bytes, label: str, name: str) -> tuple[Page, str | None]:
    """The page, and the name that it gives its image."""
    document = parse(data, label)
    xmltree.warn_of_repeats([*document.blocks, *document.lines], "ID", label)
    if len(document.root.findall("{*}Layout/{*}Page")) > 1:
        log.warning("%s: holds several pages, which are read as one", label)
    if any(map(is_reversed, document.lines)):
        xmltree.warn_of_reversal(label)
    lines = tuple(_line(element, document) for element in _ordered_lines(document, label))
    size = parse_size(document.page.get("WIDTH"), document.page.get("HEIGHT"))
    source, scan = Source("alto", label, data), parse_mark(document.page.get("PAGECLASS"))
    page = Page(name, lines, _regions(document), size=size, source=source, provenance=scan)
    return page, document.image_name


def _line(element: Element, document: Document) -> Line:
    polygon = _line_outline(element)
    given, extent = element.get("BASELINE"), bounds(polygon)
    baseline = parse_points(given)
    # Before version 4.2 a baseline was one height.
    if extent and len(heights := numbers(given)) == 1:
        baseline = (extent.left, heights[0]), (extent.right, heights[0])
    blocks = (document.blocks[block] for block in element.iterancestors("{*}TextBlock"))
    return Line(
        document.lines[element],
        line_text(element),
        polygon=polygon,
        baseline=baseline,
        region=next(blocks, None),
    )


def _regions(document: Document) -> tuple[Region, ...]:
    labels = {t.get("ID"): t.get("LABEL", "") for t in document.root.findall("{*}Tags/{*}*")}
    regions = []
    for block, key in document.blocks.items():
        names = [labels.get(tag, "") for tag in block.get("TAGREFS", "").split()]
        names += map(local, block.iterancestors())
        polygon = outline(block) or around(map(_line_outline, block.findall("{*}TextLine")))
        regions.append(Region(key, polygon, xmltree.region_kind(" ".join(names))))
    return tuple(regions)


def box(element: Element) -> Box | None:
    left, top, width, height = (number(element.get(name)) for name in BOX_ATTRIBUTES)
    if left is None or top is None or width is None or height is None or max(width, height) <= 1:
        return None
    return Box(left, top, left + width, top + height)


def outline(element: Element) -> tuple[Point, ...]:
    shape = element.find("{*}Shape/{*}Polygon")
    if shape is not None and (points := parse_points(shape.get("POINTS"))):
        return points
    extent = box(element)
    return extent.corners if extent else ()


def _line_outline(line: Element) -> tuple[Point, ...]:
    return outline(line) or around(map(outline, line.findall("{*}String")))


def string_text(string: Element) -> str:
    return xmltree.one_line(string.get("CONTENT", ""))


def strings_of(line: Element) -> list[Element]:
    """The line's Strings in reading order."""
    strings = line.findall("{*}String")
    order = logical_order([string_text(s) for s in strings], [box(s) for s in strings])
    return [strings[position] for position in order]


def is_reversed(line: Element) -> bool:
    return strings_of(line) != line.findall("{*}String")


def hyphen_text(line: Element) -> str:
    return "".join(map(string_text, line.findall("{*}HYP")))


def line_text(line: Element) -> str:
    texts = [string_text(string) for string in strings_of(line)]
    if len(texts) > 1:
        texts = [text.strip() for text in texts if text.strip()]
    text, hyphen = " ".join(texts), hyphen_text(line)
    return text if text.endswith(hyphen) else text + hyphen


def _ordered_lines(document: Document, label: str) -> list[Element]:
    references = document.root.findall("{*}ReadingOrder//{*}ElementRef")
    if not references:
        return list(document.lines)
    by_id: dict[str | None, list[Element]] = {}
    for element in document.root.findall("{*}Layout//{*}*[@ID]"):
        by_id.setdefault(element.get("ID"), []).append(element)
    names = dict.fromkeys(name for ref in references for name in ref.get("REF", "").split())
    listed = dict.fromkeys(
        line
        for name in names
        for element in by_id.get(name, ())
        for line in (*element.iterancestors("{*}TextLine"), *element.iter("{*}TextLine"))
    )
    unlisted = [line for line in document.lines if line not in listed]
    if unlisted:
        log.warning("%s: %d lines not in the ReadingOrder are read last", label, len(unlisted))
    return [*listed, *unlisted]


def set_box(element: Element, box: Box | None) -> None:
    if box:
        values = box.left, box.top, box.right - box.left, box.bottom - box.top
        for name, value in zip(BOX_ATTRIBUTES, values, strict=True):
            element.set(name, str(value))
