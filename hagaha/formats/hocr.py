"""Reading hOCR, well-formed or not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hagaha.errors import InputError
from hagaha.formats import markup, xmltree
from hagaha.formats.direction import logical_order
from hagaha.formats.geometry import Box, around, bounds, number, numbers, parse_points
from hagaha.formats.markup import Node, Span, Unit
from hagaha.formats.xmltree import log
from hagaha.io.xml import decode_markup
from hagaha.page import Line, Page, Point, Region, Source

_WORDS = {"ocrx_word", "ocr_word"}
# Tesseract gives the lines of headings, captions and floats classes of their own.
_LINES = {"ocr_line", "ocrx_line", "ocr_header", "ocr_footer", "ocr_caption", "ocr_textfloat"}
_BLOCKS = {"ocr_carea", "ocrx_block", "ocr_column"}
_NEVER_NESTED = {"ocr_page", "ocr_par", "ocr_line", "ocrx_line", *_WORDS}
_CHOICES = ("lstm_choices", "timestep", "symbol_")
_IMAGE = re.compile(r'(?:^|[;,])\s*+(?:image|file)\s++(?:"([^"]*)"|([^;]*))')
_DECIMAL = r"(-?[0-9]{1,9}(?:\.[0-9]*)?)"
_BASELINE = re.compile(rf"\bbaseline\s+{_DECIMAL}\s+{_DECIMAL}")


@dataclass(frozen=True, slots=True)
class Word:
    """A word's element or, with no `node`, text that stands bare in its line."""

    node: Node | None
    span: Span
    units: list[Unit]

    @property
    def text(self) -> str:
        return "".join(unit.text for unit in self.units)

    @property
    def box(self) -> Box | None:
        return bounds(outline(self.node))


@dataclass(frozen=True, slots=True, eq=False)
class TextLine:
    """A line's element or, with no `node`, words side by side. `stored` is in the file's order."""

    node: Node | None
    holder: Node
    stored: list[Word]

    def get(self, name: str) -> str | None:
        return self.node.get(name) if self.node else None

    @property
    def words(self) -> list[Word]:
        """Those that have text, in reading order."""
        words = [word for word in self.stored if word.units]
        order = logical_order([word.text for word in words], [word.box for word in words])
        return [words[position] for position in order]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def block(self) -> Node | None:
        above = [self.holder, *self.holder.ancestors()]
        kinds = _BLOCKS, {"ocr_par"}
        return next((node for kind in kinds for node in above if node.classes & kind), None)


@dataclass(frozen=True, slots=True)
class Document:
    """A parsed file with the keys of its lines, which reading and writing share."""

    text: str
    root: Node
    pages: list[Node]
    lines: dict[TextLine, str]

    @property
    def image_name(self) -> str | None:
        found = _IMAGE.search(self.pages[0].get("title") or "") if self.pages else None
        return ((found[1] or found[2] or "").strip() or None) if found else None


def parse(data: bytes, label: str) -> Document:
    text = decode_markup(data, label)
    root = markup.parse(text, label, _ends)
    pages = [node for node in root.descendants() if "ocr_page" in node.classes]
    lines = xmltree.keyed(_lines(root, text), "id", "line")
    if not pages and not lines:
        raise InputError(f"{label}: hOCR without a page, a line or a word")
    return Document(text, root, pages, lines)


def _ends(new: Node, other: Node) -> bool:
    if new.tag == other.tag == "p":
        return True
    classes = new.classes
    return bool(
        classes & other.classes & _NEVER_NESTED or (classes & _LINES and other.classes & _WORDS)
    )


def read_hocr(data: bytes, label: str, name: str) -> tuple[Page, str | None]:
    """The page, and the name that it gives its image."""
    document = parse(data, label)
    blocks = dict.fromkeys(block for line in document.lines if (block := line.block))
    keys = xmltree.keyed(blocks, "id", "region")
    xmltree.warn_of_repeats([*blocks, *document.lines], "id", label)
    if len(document.pages) > 1:
        log.warning("%s: holds several pages, which are read as one", label)
    if any(page.end == len(document.text) and not page.closed for page in document.pages):
        log.warning("%s: ends inside its page, and may be cut short", label)
    lines, outlines = [], dict[str | None, list[tuple[Point, ...]]]()
    for line in _ordered(document, label):
        polygon = outline(line.node) or around(outline(word.node) for word in line.stored)
        key, region = document.lines[line], keys.get(block) if (block := line.block) else None
        lines.append(Line(key, line.text, (), polygon, _baseline(line.node), region))
        outlines.setdefault(region, []).append(polygon)
    if any(line.words != [word for word in line.stored if word.units] for line in document.lines):
        xmltree.warn_of_reversal(label)
    regions = tuple(
        Region(key, outline(block) or around(outlines[key]), xmltree.region_kind(_type(block)))
        for block, key in keys.items()
    )
    page_box = _box(document.pages[0]) if document.pages else None
    size = (
        (page_box.right, page_box.bottom)
        if page_box and min(page_box.right, page_box.bottom) > 1
        else None
    )
    page = Page(name, tuple(lines), regions, size=size, source=Source("hocr", label, data))
    return page, document.image_name


def _type(block: Node) -> str:
    return block.get("data-region-type") or ""


def _ordered(document: Document, label: str) -> list[TextLine]:
    ranks = {line: number(_property(line.block, "order")) for line in document.lines}
    unlisted = [line for line, rank in ranks.items() if rank is None]
    if len(document.pages) > 1 or len(unlisted) == len(ranks):
        return list(ranks)
    if unlisted:
        log.warning("%s: %d lines in blocks without an order are read last", label, len(unlisted))
    return sorted(ranks, key=lambda line: (ranks[line] is None, ranks[line] or 0))


def _property(node: Node | None, name: str) -> str:
    """Its numbers. Early kraken parts the properties by commas, so any letter ends them."""
    title = (node.get("title") if node else None) or ""
    found = re.search(rf"(?:^|[;,])\s*+{name}\s([-0-9.,\s]*)", title)
    return found[1] if found else ""


def _box(node: Node | None) -> Box | None:
    points = parse_points(_property(node, "bbox"))
    return bounds(points[:2]) if len(points) > 1 else None


def outline(node: Node | None) -> tuple[Point, ...]:
    if len(polygon := parse_points(_property(node, "poly"))) > 2:
        return polygon
    box = _box(node)
    return box.corners if box else ()


def _baseline(node: Node | None) -> tuple[Point, ...]:
    """hOCR gives a slope, and an offset from the box's bottom left corner."""
    box, found = _box(node), _BASELINE.search((node.get("title") if node else None) or "")
    if box is None or found is None:
        return ()
    start = box.bottom + float(found[2])
    heights = numbers(f"{start} {start + float(found[1]) * (box.right - box.left)}")
    return tuple(zip((box.left, box.right), heights, strict=False))


def _is_alternative(node: Node) -> bool:
    """Other readings than the first, and what is never shown."""
    return node.tag in ("del", "head", "title") or (node.get("id") or "").startswith(_CHOICES)


def _parts(node: Node, whole_words: bool) -> Iterator[Node | Span]:
    """The text below the node in order, with the words as elements if `whole_words`."""
    for child in node.children:
        if isinstance(child, Span) or (whole_words and child.classes & _WORDS):
            yield child
        elif not _is_alternative(child):
            yield from _parts(child, whole_words)


def _word(node: Node, text: str) -> Word:
    # Where each letter has an element, the line breaks between them are no spaces.
    spans = [
        span
        for span in _parts(node, False)
        if isinstance(span, Span) and (text[slice(*span)].strip() or text[slice(*span)] == " ")
    ]
    return Word(node, Span(node.opening.start, node.end), markup.units(text, spans))


def _line(node: Node, text: str) -> TextLine:
    parts = list(_parts(node, True))
    spans = [part for part in parts if isinstance(part, Span)]
    runs: list[Node | list[Span]] = [spans]
    if len(spans) < len(parts):
        runs = [[part] if isinstance(part, Span) else part for part in parts]
    words = []
    for run in runs:
        if isinstance(run, Node):
            words.append(_word(run, text))
        elif units := markup.units(text, run):
            words.append(Word(None, Span(units[0].start, units[-1].end), units))
    return TextLine(node, node, words)


def _lines(parent: Node, text: str) -> Iterator[TextLine]:
    """Words outside any line make one for as long as they stand side by side."""
    loose: list[Word] = []
    extent: Box | None = None
    for node in parent.children:
        if isinstance(node, Span):
            continue
        word = _word(node, text) if node.classes & _WORDS else None
        box = word.box if word else None
        if loose and (word is None or (box and extent and not _level(box, extent))):
            yield TextLine(None, parent, loose)
            loose, extent = [], None
        if word:
            loose.append(word)
            extent = bounds((*(extent.corners if extent else ()), *(box.corners if box else ())))
        elif _is_line(node):
            yield _line(node, text)
        else:
            yield from _lines(node, text)
    if loose:
        yield TextLine(None, parent, loose)


def _is_line(node: Node) -> bool:
    if node.classes & _LINES:
        return not _holds(node, _LINES)
    return "ocr_par" in node.classes and not _holds(node, _LINES | _WORDS)


def _holds(node: Node, classes: set[str]) -> bool:
    return any(inner.classes & classes for inner in node.descendants())


def _level(one: Box, other: Box) -> bool:
    shared = min(one.bottom, other.bottom) - max(one.top, other.top)
    return 2 * shared >= min(one.bottom - one.top, other.bottom - other.top)
