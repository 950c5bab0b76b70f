"""Identifying a fragment: the passages that it may come from, each aligned with its lines."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.reuse.identify.fragment import LACUNA, STOP, UNREAD, Row, row_of
from hagaha.reuse.identify.letters import characters_of, letters_in
from hagaha.reuse.identify.search import Match, search
from hagaha.settings import Settings

Kind = Literal["reading", "differs", "unread", "restoration"]

CONFIDENT = 0.5
MOST_LINES, MOST_LETTERS = 100, 6000
DOUBTED = 0.5
"""A letter to which the recogniser gives less probability than this is a wildcard."""
_DEFAULTS = Settings()
_NOWHERE = np.array([-1]), np.array([0])


@dataclass(frozen=True, slots=True)
class Part:
    """A stretch of a line: the fragment's own characters (`text`), and the edition's there.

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


def identify(
    fragment: Page, index: Index, settings: Settings = _DEFAULTS, *, limit: int = 5
) -> list[Identification]:
    """The passages that a fragment may come from, best first. If none is confident, it is not there.

    A page with an image and no text is recognised first.
    """
    if limit < 1:
        raise ValueError(f"the limit must be at least 1, not {limit}")
    lines = _read(fragment, index, settings).lines
    rows = [row_of(line.text, _doubted(line)) for line in lines]
    written = [row for row in rows if len(row.symbols)]
    label = fragment.source.label if fragment.source else fragment.name
    if not any(row.letters for row in written):
        raise InputError(f"{label}: has no legible Hebrew letter to identify it by")
    if len(written) > MOST_LINES or sum(len(row.symbols) for row in written) > MOST_LETTERS:
        raise InputError(
            f"{label}: too long for one fragment, which has at most {MOST_LINES} lines and "
            f"{MOST_LETTERS:,} characters; give a part of it"
        )
    return [_identification(match, lines, rows, index) for match in search(written, index, limit)]


def _read(page: Page, index: Index, settings: Settings) -> Page:
    has_text = any(line.text.strip() for line in page.lines)
    if not settings.recognize and (has_text or page.image is None):
        return page
    from hagaha.models import Models

    return Models(settings, index, [page]).recognised(page, 0)


def _doubted(line: Line) -> set[int]:
    if line.emissions is None:
        return set()
    from hagaha.htr.ctc import greedy_frames

    text, middles = greedy_frames(line.emissions)
    if text != line.text:
        return set()
    sureness = np.exp(line.emissions.logprobs.max(axis=1))
    return {
        place
        for place, middle in enumerate(middles)
        if max(sureness[int(middle - 0.5)], sureness[int(middle)]) < DOUBTED
    }


def _identification(
    match: Match, lines: Sequence[Line], rows: Sequence[Row], index: Index
) -> Identification:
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
