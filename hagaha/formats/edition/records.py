"""The records of an edition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hagaha.formats.tagging import Piece, Tag
from hagaha.page import Point


@dataclass(frozen=True, slots=True)
class Header:
    """What people say of the manuscript. `date` is free text, and `reviewers` are names."""

    title: str = ""
    shelfmark: str = ""
    library: str = ""
    date: str = ""
    reviewers: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.title or self.shelfmark or "Manuscript"


class Source(NamedTuple):
    """An edition that was used: as the `base`, or as a `witness` for some correction."""

    work: str
    edition: str
    origin: str
    licence: str
    use: Literal["base", "witness"] = "base"


@dataclass(frozen=True, slots=True)
class EditionLine:
    """`column` is the number of the column that starts here, if any.

    `joined` says that a divided word goes on across the line's start. `aside` is set on a running
    head and on a line in the margin.
    """

    number: int
    pieces: tuple[Piece, ...]
    polygon: tuple[Point, ...] = ()
    column: int | None = None
    joined: bool = False
    aside: Tag | None = None
    checked: bool = False


@dataclass(frozen=True, slots=True)
class EditionPage:
    """`image` is a URL, perhaps relative, or empty."""

    name: str
    lines: tuple[EditionLine, ...]
    image: str = ""
    size: tuple[int, int] | None = None
    joined: bool = False


@dataclass(frozen=True, slots=True)
class Edition:
    """`provenance` has every value that the pages give for each model and setting."""

    header: Header
    pages: tuple[EditionPage, ...]
    sources: tuple[Source, ...] = ()
    provenance: Mapping[str, Sequence[str]] = field(default_factory=dict)
    uniform: bool = False

    def tags(self, kind: str) -> list[Tag]:
        """In the manuscript's order; for `unit` and `abbreviation`, each has a `value`."""
        pieces = (piece for page in self.pages for line in page.lines for piece in line.pieces)
        return list({tag: None for piece in pieces for tag in piece.tags if tag.kind == kind})
