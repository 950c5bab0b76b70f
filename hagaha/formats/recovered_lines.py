"""Making room in a user's PAGE or ALTO file for the lines that a run recovered."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from hagaha.formats import alto, pagexml, xmltree
from hagaha.formats.geometry import bounds, format_points
from hagaha.formats.stamps import stamp
from hagaha.formats.suspects import RECOVERED_KEY
from hagaha.formats.xmltree import Element, add
from hagaha.page import Line, Page

_NUMBER = re.compile("[0-9]{1,9}")


def with_recovered_lines(page: Page) -> Page:
    """The page, whose source has an empty element for each recovered line that it lacked."""
    source = page.source
    recovered = any(line.key.startswith(RECOVERED_KEY) for line in page.lines)
    if not (recovered and source and source.format in ("page", "alto")):
        return page
    parse, make = (pagexml.parse, _page) if source.format == "page" else (alto.parse, _alto)
    document = parse(source.data, source.label)
    elements = {key: element for element, key in document.lines.items()}
    for line, neighbour, follows in _additions(page, elements):
        parent = neighbour.getparent()
        assert parent is not None
        elements[line.key] = make(line, neighbour, follows)
        xmltree.insert(parent, parent.index(neighbour) + follows, elements[line.key])
    if len(elements) == len(document.lines):
        return page
    stamp(document.root)
    return replace(page, source=replace(source, data=xmltree.serialise(document.root, source.data)))


def _additions(page: Page, elements: Mapping[str, Element]) -> Iterator[tuple[Line, Element, bool]]:
    """Each line to add, its nearest neighbour in the region, and whether it follows that one."""
    for number, line in enumerate(page.lines):
        if line.key in elements or not line.key.startswith(RECOVERED_KEY):
            continue
        known = [
            n
            for n, other in enumerate(page.lines)
            if other.key in elements and other.region == line.region
        ]
        if known:
            nearest = min(known, key=lambda n: abs(n - number))
            yield line, elements[page.lines[nearest].key], nearest < number


def _page(line: Line, neighbour: Element, follows: bool) -> Element:
    element = xmltree.make(neighbour, "TextLine", id=line.key)
    for name, points in (("Coords", line.polygon), ("Baseline", line.baseline)):
        if points and neighbour.find("{*}Coords/{*}Point") is None:
            add(element, name, points=format_points(points, ","))
        elif points:
            holder = add(element, name)
            for x, y in points:
                add(holder, "Point", x=str(x), y=str(y))
    if (index := pagexml.index_of(neighbour)) is not None:
        index += follows
        for other in next(neighbour.iterancestors()).findall("{*}TextLine"):
            if (own := pagexml.index_of(other)) is not None and own >= index:
                pagexml.set_index(other, own + 1, like=other)
        pagexml.set_index(element, index, like=neighbour)
    return element


def _alto(line: Line, neighbour: Element, follows: bool) -> Element:
    element = xmltree.make(neighbour, "TextLine", ID=line.key)
    box = bounds(line.polygon)
    assert box
    alto.set_box(element, box)
    if line.baseline and len(_NUMBER.findall(neighbour.get("BASELINE", ""))) > 2:
        element.set("BASELINE", format_points(line.baseline, " "))
    elif line.baseline:
        element.set("BASELINE", str(line.baseline[0][1]))
    if neighbour.find("{*}Shape") is not None:
        add(add(element, "Shape"), "Polygon", POINTS=format_points(line.polygon, " "))
    alto.set_box(add(element, "String", CONTENT=""), box)
    for reference in neighbour.getroottree().iterfind("{*}ReadingOrder//{*}ElementRef"):
        names = reference.get("REF", "").split()
        if (name := neighbour.get("ID", "")) in names:
            names.insert(names.index(name) + follows, line.key)
            reference.set("REF", " ".join(names))
    return element
