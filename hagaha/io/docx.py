"""Reading the running text of a Word document, as if its tracked changes were accepted."""

import re
from collections.abc import Iterator
from itertools import groupby

from hagaha.errors import InputError
from hagaha.io.archives import Limits, walk_bytes
from hagaha.io.files import MAX_TEXT_SIZE
from hagaha.io.xml import Element, local, parse_within

LIMITS = Limits(member_size=MAX_TEXT_SIZE, total_size=2**30, members=10_000)

Rows = list[list[str]]

_MAIN_PART = re.compile(r"word/document\d*\.xml", re.IGNORECASE)
_OLE = b"\xd0\xcf\x11\xe0"
# Text boxes lie in the last three. Footnotes, comments and running heads are other parts of the zip.
_NOT_TEXT = {"pPr", "del", "moveFrom", "rt", "drawing", "pict", "AlternateContent"}
_SIGNS = {"tab": "\t", "ptab": "\t", "br": " ", "cr": " ", "noBreakHyphen": "-"}
_HIDING = ("vanish", "strike", "dstrike")


def read_docx(data: bytes, label: str) -> list[Rows]:
    """Each table, and each run of paragraphs, as rows of cells. Tabs part a paragraph's cells."""
    body = parse_within(_main_part(data, label), label).find("{*}body")
    if body is None:
        raise InputError(f"{label}: not a Word document: it has no body")
    groups: list[Rows] = []
    for kind, blocks in groupby(_outermost(body, "p", "tbl"), local):
        if kind == "tbl":
            groups += map(_table, blocks)
        else:
            groups.append([line.split("\t") for line in _lines(blocks)])
    return groups


def _main_part(data: bytes, label: str) -> bytes:
    if data.startswith(_OLE):
        raise InputError(f"{label}: has a password, or is an old .doc; save it as a plain .docx")
    for entry in walk_bytes(data, label, LIMITS):
        if _MAIN_PART.fullmatch(entry.name):
            return entry.read()
    raise InputError(f"{label}: not a Word document: it has no word/document.xml")


def _outermost(parent: Element, *names: str) -> Iterator[Element]:
    for child in parent:
        if local(child) in names:
            yield child
        elif local(child) not in _NOT_TEXT:
            yield from _outermost(child, *names)


def _table(table: Element) -> Rows:
    return [
        [" ".join(_lines(_outermost(cell, "p"))) for cell in _outermost(row, "tc")]
        for row in _outermost(table, "tr")
        if row.find("{*}trPr/{*}del") is None
    ]


def _lines(paragraphs: Iterator[Element]) -> list[str]:
    """A paragraph whose end is deleted runs on into the next."""
    lines: list[list[str]] = [[]]
    for paragraph in paragraphs:
        lines[-1] += map(_run, _outermost(paragraph, "r"))
        if paragraph.find("{*}pPr/{*}rPr/{*}del") is None:
            lines.append([])
    return ["".join(runs) for runs in lines]


def _run(run: Element) -> str:
    for style in run.iterfind("{*}rPr/*"):
        if local(style) in _HIDING and not {"0", "false", "off"} & set(style.values()):
            return ""
    parts = _outermost(run, "t", *_SIGNS)
    return "".join(_SIGNS.get(local(part), part.text or "") for part in parts)
