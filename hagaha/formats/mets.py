"""METS, read only to learn the order of the pages and which image goes with which file."""

from collections.abc import Iterator

from hagaha.formats import xmltree
from hagaha.formats.geometry import number
from hagaha.formats.xmltree import Element


def page_files(data: bytes, label: str) -> list[list[str]]:
    """For each page in the physical order, its files as the METS file spells them."""
    root = xmltree.parse(data, label)
    files = {
        file.get("ID"): str(address)
        for file in root.iter("{*}file")
        for location in file.findall("{*}FLocat")[::-1]
        for name, address in location.items()
        if str(name).rpartition("}")[2] == "href"
    }

    def rank(structure: Element) -> tuple[bool, bool]:
        kind = structure.get("TYPE", "").lower()
        return kind != "physical", kind == "logical"

    pages = []
    for structure in sorted(root.iter("{*}structMap"), key=rank)[:1]:
        for division in _divisions(structure):
            pointers = [p for pointer in division.findall("{*}fptr") for p in pointer.iter("{*}*")]
            pages.append([files[p.get("FILEID")] for p in pointers if p.get("FILEID") in files])
    return [names for names in pages if names]


def _divisions(parent: Element) -> Iterator[Element]:
    children = parent.findall("{*}div")
    if all(number(child.get("ORDER")) is not None for child in children):
        children.sort(key=lambda child: number(child.get("ORDER")) or 0)
    for child in children:
        yield child
        yield from _divisions(child)
