"""The reading text: a paragraph a unit, with divided words joined and abbreviations expanded."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from hagaha.formats.edition.records import Edition, EditionLine, EditionPage
from hagaha.formats.tagging import Kind, Piece, Tag
from hagaha.text.marks import GAP, SIGNS

_DROPPED: tuple[Kind, ...] = ("filler", "hyphen", "deleted", "word note", "line note", "head")
_LONG_PARAGRAPH = 25
"""Lines without a unit after which a new page starts a new paragraph."""


@dataclass(slots=True)
class Paragraph:
    """A line in which a unit starts is shared by two paragraphs, each with its part of it."""

    unit: Tag | None = None
    lines: list[tuple[EditionPage, EditionLine]] = field(default_factory=list)

    def reading(self) -> list[Piece]:
        return _reading([line for _, line in self.lines if not line.aside])

    def margins(self) -> list[Piece]:
        lines = [line for _, line in self.lines if line.aside and line.aside.kind == "marginal"]
        return _reading([replace(line, joined=False) for line in lines])


def paragraphs(edition: Edition) -> list[Paragraph]:
    found = [Paragraph()]
    for page in edition.pages:
        if len(found[-1].lines) > _LONG_PARAGRAPH and not page.joined:
            found.append(Paragraph())
        for line in page.lines:
            part: list[Piece] = []
            for piece in line.pieces:
                if unit := piece.tag("unit"):
                    if part:
                        found[-1].lines.append((page, replace(line, pieces=tuple(part))))
                        line = replace(line, joined=False)
                    taken = _take_numbers(found[-1])
                    part = list(taken.pop()[1].pieces) if part and taken else []
                    found.append(Paragraph(unit, taken))
                else:
                    part.append(piece)
            if part:
                found[-1].lines.append((page, replace(line, pieces=tuple(part))))
    return [paragraph for paragraph in found if paragraph.lines]


def _take_numbers(paragraph: Paragraph) -> list[tuple[EditionPage, EditionLine]]:
    """Remove the section numbers and headings at its end, which belong to the next unit."""
    taken: list[tuple[EditionPage, EditionLine]] = []
    while paragraph.lines:
        page, line = paragraph.lines[-1]
        cut = len(line.pieces)
        for place, piece in reversed(list(enumerate(line.pieces))):
            if piece.tag("number", "heading"):
                cut = place
            elif any(map(str.isalnum, piece.text)):
                break
        if cut < len(line.pieces):
            taken.insert(0, (page, replace(line, pieces=line.pieces[cut:], joined=False)))
        if cut:
            paragraph.lines[-1] = page, replace(line, pieces=line.pieces[:cut])
            break
        paragraph.lines.pop()
    return taken


def _reading(lines: Sequence[EditionLine]) -> list[Piece]:
    found: list[Piece] = []
    for piece in _kept(lines):
        text = re.sub(r"\s+", " ", piece.text)
        if not found or found[-1].text.endswith(" "):
            text = text.lstrip()
        if text:
            found.append(Piece(text, piece.tags))
    return found


def _kept(lines: Sequence[EditionLine]) -> Iterator[Piece]:
    expanded = None
    for number, line in enumerate(lines):
        kept = []
        for piece in line.pieces:
            if piece.tag(*_DROPPED):
                continue
            if abbreviation := piece.tag("abbreviation"):
                kept += [Piece(abbreviation.value, piece.tags)] * (abbreviation is not expanded)
                expanded = abbreviation
            else:
                kept.append(Piece(GAP, piece.tags) if piece.tag("gap") else piece)
        runs_on = number + 1 < len(lines) and lines[number + 1].joined
        yield from _trimmed(kept, start=line.joined, end=runs_on)
        yield Piece("" if runs_on else " ", ())


def _trimmed(pieces: list[Piece], start: bool, end: bool) -> list[Piece]:
    written = [place for place, piece in enumerate(pieces) if piece.text.strip()]
    if not written:
        return []
    first, last = written[0], written[-1]
    if end:
        pieces[last:] = [Piece(pieces[last].text.rstrip(), pieces[last].tags)]
    if start:
        pieces[: first + 1] = [Piece(pieces[first].text.lstrip(), pieces[first].tags)]
    return pieces


def _plain(pieces: Sequence[Piece]) -> str:
    runs = groupby(pieces, lambda piece: piece.tag("unclear"))
    texts = (("".join(piece.text for piece in run), unclear) for unclear, run in runs)
    return "".join(
        text.join(SIGNS["unclear"]) if unclear else text for text, unclear in texts
    ).strip()


def render(edition: Edition) -> bytes:
    blocks = []
    for paragraph in paragraphs(edition):
        margins = _plain(paragraph.margins())
        lines = (
            f"[{paragraph.unit.value}]" if paragraph.unit else "",
            _plain(paragraph.reading()),
            margins and margins.join(SIGNS["margin"]),
        )
        blocks.append("".join(f"{line}\n" for line in lines if line))
    return "\n".join(filter(None, blocks)).encode(errors="replace")
