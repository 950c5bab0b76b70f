"""A passage that a fragment may come from, aligned with the fragment's lines."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from hagaha.compiled import Array
from hagaha.index.store import Index
from hagaha.page import Line
from hagaha.reuse.identify.fragment import LACUNA, STOP, UNREAD, Row
from hagaha.reuse.identify.letters import characters_of, letters_in
from hagaha.reuse.identify.search import Match

Kind = Literal["reading", "differs", "unread", "restoration"]

CONFIDENT = 0.5
_NOWHERE = np.array([-1]), np.array([0])


@dataclass(frozen=True, slots=True)
class Part:
    """A span of a line: the fragment's own characters (`text`), and the edition's there.

    They agree in a `reading` and disagree where it `differs`. What is `unread` is a mark or a doubted
    letter. A `restoration` is lost from the fragment, and has no text.
    """

    kind: Kind
    text: str
    edition: str


@dataclass(frozen=True, slots=True)
class AlignedLine:
    """A line as given. The gap that follows it is its last part."""

    read: str
    parts: tuple[Part, ...]


@dataclass(frozen=True, slots=True)
class Identification:
    """A passage (`text`), cited by its start, and the chance (`score`) that the fragment copies it."""

    ref: str
    url: str
    text: str
    score: float
    lines: tuple[AlignedLine, ...]

    @property
    def confident(self) -> bool:
        return self.score >= CONFIDENT

    def to_dict(self) -> dict[str, Any]:
        return {
            "ref": self.ref,
            "url": self.url,
            "text": self.text,
            "score": self.score,
            "confident": self.confident,
            "lines": [
                {"read": line.read, "parts": list(map(asdict, line.parts))} for line in self.lines
            ],
        }


def identification_of(
    match: Match, lines: Sequence[Line], rows: Sequence[Row], index: Index
) -> Identification:
    """The match as a cited passage, with each line divided into `Part`s."""
    letters, (start, end) = letters_in(index), match.alignment.span
    first, last = letters.word_at(start), letters.word_at(end - 1) + 1
    if last - first > 1 and start == letters.starts[first + 1] - 1:
        first += 1
    edition, origin = characters_of(index, first, last), int(letters.starts[first])
    aligned = zip(match.alignment.places, match.alignment.taken, strict=True)
    parts: list[list[Part]] = [[] for _ in lines]
    at, previous = 0, None
    for line, row, own in zip(lines, rows, parts, strict=True):
        places, taken = next(aligned) if len(row.symbols) else _NOWHERE
        if places[0] < 0:
            own.append(Part("differs" if row.letters else "unread", line.text, ""))
            continue
        starts = [max(int(place) - origin, 0) for place in places]
        gap = Part("restoration", "", "".join(edition[at : starts[0]]))
        (own if previous is None else previous).append(gap)
        at, previous = max(int(places[-1] + taken[-1]) - origin, 0), own
        agree = row.symbols == letters.symbols.take(places, mode="clip")
        under = [edition[a:b] for a, b in zip(starts, [*starts[1:], at], strict=True)]
        own += _compared(row, under, taken, agree)
    if previous is not None:
        previous.append(Part("restoration", "", "".join(edition[at:])))
    return Identification(
        *index.cite(first),
        "".join(edition),
        round(match.score, 4),
        tuple(AlignedLine(line.text, _joined(own)) for line, own in zip(lines, parts, strict=True)),
    )


def _compared(
    row: Row, under: Sequence[Sequence[str]], taken: Array, agree: Array
) -> Iterator[Part]:
    for symbol, text, edition, count, same in zip(*row, under, taken, agree, strict=True):
        own = len(edition) if symbol == LACUNA else count
        kind: Kind
        if symbol == STOP and not count:
            kind = "reading"
        elif symbol >= UNREAD:
            kind = "unread"
        else:
            kind = "reading" if same and count else "differs"
        yield Part(kind, text, "".join(edition[:own]))
        yield Part("differs", "", "".join(edition[own:]))


def _joined(parts: Sequence[Part]) -> tuple[Part, ...]:
    filled = (part for part in parts if part.text or part.edition)
    runs = [(kind, list(run)) for kind, run in groupby(filled, lambda part: part.kind)]
    return tuple(
        Part(kind, "".join(p.text for p in run), "".join(p.edition for p in run))
        for kind, run in runs
    )
