"""Writing TEI: tagged text as elements, and one page with the first reading of each changed word."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from hagaha._version import __version__
from hagaha.formats import xmltree
from hagaha.formats.tagging import Kind, Piece, Tag, Tagged, is_checked, pieces_of, shared_depth
from hagaha.formats.xmltree import Element, add, storable
from hagaha.page import REVIEWER, Line, Page, Token

NAMESPACE = "http://www.tei-c.org/ns/1.0"
XML = "{http://www.w3.org/XML/1998/namespace}"
FIRST_READER = "recogniser"

_ELEMENTS: dict[Kind, tuple[str, dict[str, str]]] = {
    "unclear": ("unclear", {}),
    "deleted": ("del", {}),
    "above": ("add", {"place": "above"}),
    "margin": ("add", {"place": "margin"}),
    "gap": ("gap", {}),
    "word note": ("note", {"type": "word"}),
    "line note": ("note", {"type": "line"}),
    "unit": ("milestone", {"unit": "section"}),
    "head": ("fw", {"type": "header"}),
    "marginal": ("note", {"type": "margin", "place": "margin"}),
    "heading": ("seg", {"type": "heading"}),
    "number": ("num", {"type": "section"}),
    "filler": ("fw", {"type": "lineFiller"}),
    "hyphen": ("pc", {"type": "hyphen"}),
    "abbreviation": ("choice", {}),
    # Not sic or orig, either of which would say that the manuscript has the machine's error.
    "correction": ("app", {"type": "correction"}),
    "machine": ("seg", {}),
    "checked": ("seg", {"resp": f"#{REVIEWER}"}),
}


def render(page: Page) -> bytes:
    root = xmltree.new_root("TEI", NAMESPACE)
    description = add(add(root, "teiHeader"), "fileDesc")
    title = add(description, "titleStmt")
    add(title, "title", storable(page.name))
    add_credit(title, FIRST_READER, "First reading", [page.provenance.get("recogniser", "unknown")])
    add_credit(title, "hagaha", "Automatic correction", [f"hagaha {__version__}"])
    add_credit(title, REVIEWER, "Correction in review", [REVIEWER])
    add(add(description, "publicationStmt"), "p", "Unpublished")
    add(add(description, "sourceDesc"), "p", "A machine transcription")
    body = add(add(root, "text"), "body")
    add(body, "pb", n=storable(page.name))
    kinds: dict[str | None, str] = {region.key: region.kind for region in page.regions}
    runs = [list(run) for _, run in groupby(enumerate(page.lines, 1), lambda n: n[1].region)]
    blocks = [add(body, "ab") for _ in runs or [[]]]
    # White space counts among the words, so the frame is indented before they go in.
    xmltree.indent(root)
    for block, run in zip(blocks, runs, strict=False):
        if kind := kinds.get(run[0][1].region):
            block.set("type", kind)
        block.text = "\n"
        for number, line in run:
            add(block, "lb", n=str(number))
            add_pieces(block, _with_corrections(line))
            append_text(block, "\n")
    return xmltree.serialise(root)


def add_credit(parent: Element, key: str, work: str, names: Iterable[object]) -> None:
    credit = add(parent, "respStmt")
    credit.set(XML + "id", key)
    add(credit, "resp", work)
    for name in names:
        add(credit, "name", storable(str(name)))


def append_text(parent: Element, text: str) -> None:
    last = next(parent.iterchildren(reversed=True), None)
    if last is None:
        parent.text = (parent.text or "") + text or None
    else:
        last.tail = (last.tail or "") + text


def add_pieces(parent: Element, pieces: Iterable[Piece]) -> None:
    tags: tuple[Tag, ...] = ()
    elements = [parent]
    for piece in pieces:
        depth = shared_depth(tags, piece.tags)
        del elements[depth + 1 :]
        for tag in piece.tags[depth:]:
            elements.append(add_tag(elements[-1], tag))
        append_text(elements[-1], storable(piece.text))
        tags = piece.tags


def add_tag(parent: Element, tag: Tag) -> Element:
    """Returns the element that takes the tagged text."""
    name, attributes = _ELEMENTS[tag.kind]
    element = holder = add(parent, name, **attributes)
    if tag.kind == "unit":
        element.set("n", storable(tag.value))
        if tag.url:
            element.set("corresp", tag.url)
    elif tag.kind == "abbreviation":
        holder = add(element, "abbr")
        add(element, "expan", storable(tag.value), resp="#hagaha")
    elif tag.kind == "correction" and tag.token:
        holder = add(element, "lem")
        add(element, "rdg", storable(tag.token.original), resp=f"#{FIRST_READER}")
    if tag.token:
        _credit(holder, tag.token)
    return holder


def _credit(element: Element, token: Token) -> None:
    element.set("resp", f"#{REVIEWER}" if is_checked(token) else "#hagaha")
    if not is_checked(token):
        known = token.alternatives and 0 <= token.probability <= 1
        element.set("cert", f"{token.probability:.3f}" if known else "unknown")


def _with_corrections(line: Line) -> Iterator[Piece]:
    """A removed word leaves both its spaces, so that the first reading comes back exactly."""
    text, reached, corrections = "", 0, []
    for token in line.tokens:
        if token.changed:
            text += line.original[reached : token.start]
            end = len(text) + len(token.text)
            corrections.append(Tagged(len(text), end, Tag("correction", token=token)))
            text, reached = text + token.text, token.end
    return pieces_of(text + line.original[reached:], corrections)
