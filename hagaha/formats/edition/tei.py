"""An edition as TEI: the diplomatic text, with its breaks, units, expansions and images."""

from hagaha.formats import xmltree
from hagaha.formats.edition.header import TRANSCRIPTION, add_header
from hagaha.formats.edition.records import Edition, EditionLine, EditionPage
from hagaha.formats.geometry import bounds, format_points
from hagaha.formats.tagging import Tag
from hagaha.formats.tei import NAMESPACE, XML, add_pieces, add_tag, append_text
from hagaha.formats.xmltree import Element, add, storable
from hagaha.page import REVIEWER

_PRACTICE = (
    "The text is diplomatic. Expansions, the starts of units, divided words, line fillers and "
    "section numbers were found by machine. A seg with cert is a reading that the machine changed "
    "or doubts, with its probability; a seg with the reviewer's resp was checked by a person."
)
_UNIFORM = "The shapes of geresh and gershayim are made uniform, and ligatures are resolved."


def render(edition: Edition) -> bytes:
    root = xmltree.new_root("TEI", NAMESPACE)
    header = add_header(root, edition.header, edition.sources, edition.provenance)
    practice = add(xmltree.child(header, "encodingDesc"), "editorialDecl")
    add(practice, "p", _PRACTICE)
    if edition.uniform:
        add(add(practice, "normalization", method="silent"), "p", _UNIFORM)
    if any(map(_has_surface, edition.pages)):
        _add_surfaces(add(root, "facsimile"), edition)
    text = add(root, "text")
    text.set(XML + "lang", "he")
    block = add(add(text, "body"), "ab", resp=f"#{REVIEWER}")
    if not all(line.checked for page in edition.pages for line in page.lines if line.pieces):
        block.attrib.update({"resp": f"#{TRANSCRIPTION}", "cert": "unknown"})
    # White space counts among the words, so the frame is indented before they go in.
    xmltree.indent(root)
    for number, page in enumerate(edition.pages, 1):
        _add_break(block, "pb", page.name, page.joined, f"p{number}" * _has_surface(page))
        for line in page.lines:
            _add_line(block, line, f"p{number}.l{line.number}" * bool(line.polygon))
    append_text(block, "\n")
    return xmltree.serialise(root)


def _has_surface(page: EditionPage) -> bool:
    return bool(page.image) or any(line.polygon for line in page.lines)


def _add_surfaces(facsimile: Element, edition: Edition) -> None:
    for number, page in enumerate(edition.pages, 1):
        if not _has_surface(page):
            continue
        surface = add(facsimile, "surface", n=storable(page.name))
        surface.set(XML + "id", f"p{number}")
        if page.size:
            _place(surface, 0, 0, *page.size)
        if page.image:
            add(surface, "graphic", url=page.image)
        for line in page.lines:
            if box := bounds(line.polygon):
                zone = add(surface, "zone", type="line")
                zone.set(XML + "id", f"p{number}.l{line.number}")
                _place(zone, *box)
                if len(line.polygon) > 2:
                    zone.set("points", format_points(line.polygon, ","))


def _place(element: Element, *box: int) -> None:
    for name, value in zip(("ulx", "uly", "lrx", "lry"), box, strict=True):
        element.set(name, str(value))


def _add_break(parent: Element, name: str, label: str, joined: bool, zone: str = "") -> None:
    """Nothing parts the halves of a divided word, not even the file's own line break."""
    if not joined:
        append_text(parent, "\n")
    element = add(parent, name, n=storable(label))
    if joined:
        element.set("break", "no")
    if zone:
        element.set("facs", f"#{zone}")


def _add_line(block: Element, line: EditionLine, zone: str) -> None:
    if line.column:
        _add_break(block, "cb", str(line.column), line.joined)
    # A line beside the text keeps its break inside its element, and so parts no word of the text.
    parent = add_tag(block, line.aside) if line.aside else block
    _add_break(parent, "lb", str(line.number), line.joined and not line.aside, zone)
    checked = line.checked and line.pieces
    add_pieces(add_tag(parent, Tag("checked")) if checked else parent, line.pieces)
