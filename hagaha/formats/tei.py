"""Writing TEI: the lines of a page, with each change as a choice between sic and corr."""

from itertools import groupby

from hagaha.formats import xmltree
from hagaha.formats.xmltree import Element, add, storable
from hagaha.page import REVIEWER, Line, Page

NAMESPACE = "http://www.tei-c.org/ns/1.0"

_XML = "{http://www.w3.org/XML/1998/namespace}"


def render(page: Page) -> bytes:
    root = xmltree.new_root("TEI", NAMESPACE)
    description = add(add(root, "teiHeader"), "fileDesc")
    title = add(description, "titleStmt")
    add(title, "title", storable(page.name))
    for name, work in (("hagaha", "Automatic correction"), (REVIEWER, "Correction in review")):
        credit = add(title, "respStmt")
        credit.set(_XML + "id", name)
        add(credit, "resp", work)
        add(credit, "name", name)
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
            _add_line(block, number, line)
    return xmltree.serialise(root)


def _add_line(block: Element, number: int, line: Line) -> None:
    last, reached = add(block, "lb", n=str(number)), 0
    for token in line.tokens:
        if not token.changed:
            continue
        last.tail = storable(line.original[reached : token.start])
        last, reached = add(block, "choice"), token.end
        add(last, "sic", storable(token.original))
        if any(a.text == token.text and REVIEWER in a.sources for a in token.alternatives):
            add(last, "corr", storable(token.text), resp=f"#{REVIEWER}")
            continue
        correction = add(last, "corr", storable(token.text), resp="#hagaha")
        if token.alternatives and 0 <= token.probability <= 1:
            correction.set("cert", f"{token.probability:.3f}")
    last.tail = storable(line.original[reached:]) + "\n"
