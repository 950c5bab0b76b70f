"""The records of a source map. Places count a page's Hebrew words from 0, and ends are exclusive."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Role = Literal["source", "parallel", "quotation", "manuscript"]
DifferenceKind = Literal["spelling", "abbreviation", "letters", "wording"]


class Place(NamedTuple):
    """A word is `lines[line][start:end]`."""

    line: int
    start: int
    end: int


class Difference(NamedTuple):
    """The page's words `start:end` against the words `other_start:other_end` of a link's text."""

    start: int
    end: int
    other_start: int
    other_end: int
    kind: DifferenceKind


@dataclass(frozen=True, slots=True)
class Link:
    """The page's words `start:end` stand in `work` too, from its word `position` on, as `text`.

    Outside the `differences` the two agree word for word. `agreeing` counts the page's words that
    the work has, in whatever spelling.
    """

    role: Role
    work: str
    start: int
    end: int
    position: int
    ref: str
    last_ref: str
    url: str
    text: tuple[str, ...]
    agreeing: int
    differences: tuple[Difference, ...]


@dataclass(frozen=True, slots=True)
class Stretch:
    """Words that follow one work, or several that cannot be told apart here, or none."""

    start: int
    end: int
    works: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class MappedPage:
    """`works` is what the page as a whole copies, as in a `Stretch`. The stretches tile the page."""

    name: str
    lines: tuple[str, ...]
    places: tuple[Place, ...]
    works: tuple[str, ...]
    stretches: tuple[Stretch, ...]
    links: tuple[Link, ...]

    def text(self, start: int, end: int) -> str:
        return " ".join(self.lines[p.line][p.start : p.end] for p in self.places[start:end])


@dataclass(frozen=True, slots=True)
class Share:
    """How many words follow a work `alone`, and how many follow it and another `alike`.

    It is the only main source of so many `pages`. On `tied` more, another work fits as well.
    """

    work: str
    pages: int
    alone: int
    alike: int
    tied: int = 0


@dataclass(frozen=True, slots=True)
class Displaced:
    """The pages `first` to `last`, whose text in `work` goes on from page `after` or into `before`.

    With neither, they interrupt a text that runs on around them. All four count pages from 0.
    """

    first: int
    last: int
    after: int | None
    before: int | None
    work: str


@dataclass(frozen=True, slots=True)
class SourceMap:
    """`sources` has the largest first, and `index` is the index's fingerprint."""

    title: str
    index: str
    pages: tuple[MappedPage, ...]
    sources: tuple[Share, ...]
    out_of_order: tuple[Displaced, ...]

    @property
    def found_nowhere(self) -> list[tuple[MappedPage, Stretch]]:
        """The stretches that follow no work of the corpus."""
        return [(p, stretch) for p in self.pages for stretch in p.stretches if not stretch.works]
