"""Laying one running text on recognised pages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.formats.aligned import confidence_of, is_sure
from hagaha.htr.alignment.letters import SPACE, Letters, frame_costs, letter_frames
from hagaha.htr.alignment.seeds import Seeds
from hagaha.htr.alignment.viterbi import Band, line_spans
from hagaha.htr.alignment.words import frame_places, with_text
from hagaha.page import Line, Page

_SLACK = 100
_UNANCHORED = 4000
"""How many letters after the last page are searched for one that has no anchors."""
_LINE_PENALTY, _MARGIN_PENALTY = 3.0, 15.0
_NO_FRAMES = np.zeros((0, SPACE + 1), np.float32)


class EmptyLine(NamedTuple):
    """`number` counts the page's lines from 1. `marginal` ones are in a margin or a running head."""

    page: str
    number: int
    key: str
    marginal: bool


class Unplaced(NamedTuple):
    """The characters from `start` to `end` of the text, which are on no line."""

    start: int
    end: int
    text: str


@dataclass(frozen=True, slots=True)
class Alignment:
    """The pages with their text, and what did not fit. A word's confidence is its token's probability."""

    pages: tuple[Page, ...]
    empty_lines: tuple[EmptyLine, ...]
    unplaced: tuple[Unplaced, ...]

    @property
    def confidences(self) -> list[list[float]]:
        """For each line of each page, from 0 to 1; 0 for one without text."""
        return [[confidence_of(line) or 0.0 for line in page.lines] for page in self.pages]

    @property
    def sure_pages(self) -> list[Page]:
        """The pages for training: lines whose text may not be just what the ink says are empty."""
        return [
            replace(p, lines=tuple(x if is_sure(x) or x.decided else _blank(x) for x in p.lines))
            for p in self.pages
        ]


class _Located(NamedTuple):
    """A page without its text and matrices, and for each line its band and its frames' x."""

    page: Page
    bands: list[Band]
    xs: list[Array]


def lay_text(readings: Iterable[Page], text: str) -> Alignment:
    """`readings` are pages with their greedy reading and matrices, in any order."""
    letters = Letters.of(text)
    pages, covered = [], np.zeros(len(letters.classes), np.int8)
    for run in _runs(readings, letters):
        bands = [band for located in run for band in located.bands]
        spans = iter(line_spans(bands, letters) if bands else ())
        for page, own, places in run:
            lines = []
            for line, band, xs, span in zip(page.lines, own, places, spans, strict=False):
                lines.append(with_text(line, band.costs, xs, letters, *span) if span else line)
                if span:
                    covered[slice(*span)] = 1
            pages.append(replace(page, lines=tuple(lines)))
    gaps = np.flatnonzero(np.diff(covered, prepend=1, append=1)).reshape(-1, 2)
    unplaced = (Unplaced(a, b, text[a:b]) for a, b in letters.offsets[gaps].tolist())
    return Alignment(tuple(pages), tuple(empty_lines(pages)), tuple(unplaced))


def empty_lines(pages: Sequence[Page]) -> Iterator[EmptyLine]:
    for page in pages:
        margins = _margins(page)
        for number, line in enumerate(page.lines, 1):
            if not line.text:
                yield EmptyLine(page.name, number, line.key, line.region in margins)


def _runs(readings: Iterable[Page], letters: Letters) -> Iterator[list[_Located]]:
    """Pages that follow each other in the text are aligned together, so that they share no word."""
    seeds, size = Seeds(letters.classes), len(letters.classes)
    run: list[_Located] = []
    middle = reached = 0
    for page in readings:
        costs = [frame_costs(x.emissions) if x.emissions else _NO_FRAMES for x in page.lines]
        greedy = [frames[letter_frames(frames)].argmin(axis=1) for frames in costs]
        edges = np.cumsum([0, *map(len, greedy)])
        read, written = seeds.anchors(np.concatenate([np.zeros(0, np.int64), *greedy]), reached)
        if len(read):
            if run and written[len(written) // 4] < middle:
                yield run
                run = []
            middle, reached = int(np.median(written)), int(written[-1])
            lows, highs = _limits(edges, read, written)
        else:
            lows, highs = (np.full(len(costs), reached + n) for n in (0, _UNANCHORED))
        margins = _margins(page)
        bands = [
            Band(
                frames,
                max(int(low) - _SLACK, 0),
                min(int(high) + _SLACK, size),
                _MARGIN_PENALTY if line.region in margins else _LINE_PENALTY,
            )
            for line, frames, low, high in zip(page.lines, costs, lows, highs, strict=True)
        ]
        blank = replace(page, lines=tuple(map(_blank, page.lines)))
        run.append(_Located(blank, bands, list(map(frame_places, page.lines))))
    yield run


def _limits(edges: Array, read: Array, written: Array) -> tuple[Array, Array]:
    """For each line, the anchor before it and the one after it; past the outer ones, an estimate."""
    first = written[0] - 3 * read[0] // 2
    before = np.concatenate([[first], written])[np.searchsorted(read, edges[:-1], "right")]
    following = np.searchsorted(read, edges[1:])
    beyond = written[-1] + 3 * (edges[1:] - read[-1]) // 2
    inside = written[np.minimum(following, len(read) - 1)]
    return before, np.where(following < len(read), inside, beyond)


def _margins(page: Page) -> set[str]:
    return {region.key for region in page.regions if region.kind in ("margin", "header")}


def _blank(line: Line) -> Line:
    return replace(line, original="", tokens=(), cuts=(), hypotheses=(), emissions=None)
