"""A line's text in pieces under properly nested tags: its editors' marks, and spans that we add."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from hagaha.page import REVIEWER, Token
from hagaha.text.marks import Mark, is_on_word, spans_of

Kind = (
    Mark
    | Literal["word note", "line note", "gap", "unit"]
    | Literal["head", "marginal", "heading", "number", "filler", "hyphen", "abbreviation"]
    | Literal["correction", "machine", "checked"]
)


@dataclass(frozen=True, slots=True, eq=False)
class Tag:
    """`value` is an abbreviation's expansion or a unit's citation; `token` the reading in question."""

    kind: Kind
    value: str = ""
    url: str = ""
    token: Token | None = None


class Tagged(NamedTuple):
    start: int
    end: int
    tag: Tag


class Piece(NamedTuple):
    """Text without marks' signs, and its tags, outermost first. A gap or a unit's start has no text."""

    text: str
    tags: tuple[Tag, ...]

    def tag(self, *kinds: Kind) -> Tag | None:
        return next((tag for tag in self.tags if tag.kind in kinds), None)


def is_checked(token: Token) -> bool:
    return any(a.text == token.text and REVIEWER in a.sources for a in token.alternatives)


def pieces_of(
    line: str,
    whole: Sequence[Tagged] = (),
    inner: Sequence[Tagged] = (),
    shown: Sequence[str] | None = None,
) -> Iterator[Piece]:
    """A `whole` span is never cut: a mark that crosses it is. An `inner` span is cut by any other.

    Neither kind overlaps its own, and an empty `whole` span comes before one that starts there.
    `shown` has, for each character of the line, what is written for it.
    """
    marks, hidden = _marks(line)
    starting: dict[int, list[Tagged]] = {}
    for span in sorted(whole, key=lambda span: span[:2]):
        starting.setdefault(span.start, []).append(span)
    inside = {place: (span.tag,) for span in inner for place in range(span.start, span.end)}
    edges = {edge for span in (*marks, *whole, *inner) for edge in span[:2]}
    current: Tagged | None = None
    around: tuple[Tag, ...] = ()
    for start, end in pairwise([*sorted({0, len(line)} | edges), len(line)]):
        for current in starting.get(start, ()):
            around = (*(mark.tag for mark in marks if _holds(mark, current)), current.tag)
            yield Piece("", around)
        tags = around if current and start < current.end else ()
        tags += tuple(m.tag for m in marks if m.start <= start < m.end and m.tag not in tags)
        text = "".join((shown or line)[at] for at in range(start, end) if at not in hidden)
        if text:
            yield Piece(text, tags + inside.get(start, ()))
        elif tags and tags[-1].kind == "gap":
            yield Piece("", tags)


def _holds(mark: Tagged, span: Tagged) -> bool:
    return mark.start < span.start and span.end < mark.end and mark.tag.kind != "gap"


def _marks(line: str) -> tuple[list[Tagged], set[int]]:
    """The marks, outermost first, and the places of their signs."""
    marks, hidden, opened = [], set[int](), []
    for span in spans_of(line):
        if span.kind == "note":
            kind: Kind = "word note" if is_on_word(line, span) else "line note"
            marks.append(Tagged(span.start, span.end, Tag(kind)))
            hidden |= {span.start, span.end - 1}
        elif span.kind != "text":
            hidden.update(range(span.start, span.end))
        if span.kind == "gap":
            marks.append(Tagged(span.start, span.end, Tag("gap")))
        elif span.kind == "open":
            opened.append(span.start)
        elif span.kind == "close":
            marks.append(Tagged(opened.pop(), span.end, Tag(span.marks[-1])))
    return sorted(marks, key=lambda mark: mark.start), hidden


def shared_depth(tags: Sequence[Tag], others: Sequence[Tag]) -> int:
    """How many of the outermost tags two pieces have in common."""
    pairs = enumerate(zip(tags, others, strict=False))
    return next((n for n, (a, b) in pairs if a is not b), min(len(tags), len(others)))
