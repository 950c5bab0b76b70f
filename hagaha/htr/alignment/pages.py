"""Laying one running text on recognised pages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.formats.aligned import SURE, confidence_of, is_sure
from hagaha.htr.alignment.letters import SPACE, Letters, frame_costs, letter_frames
from hagaha.htr.alignment.seeds import Seeds
from hagaha.htr.alignment.viterbi import Band, line_spans
from hagaha.htr.alignment.words import frame_places, with_text
from hagaha.page import Line, Page

_SLACK = 100
_LETTERS_A_READ = 3
"""At most, letters written for each one read: a poor recogniser drops many."""
_UNANCHORED = 4000
"""How many letters after the last page are searched for one that has no anchors."""
_LEAST_ANCHORS = 20
"""For a passage out of order. Notes in the margin quote shorter ones."""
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


class _Ink(NamedTuple):
    """A line without its text and matrix: its `frame_costs`, its frames' x, and its greedy letters."""

    line: Line
    costs: Array
    xs: Array
    greedy: Array
    marginal: bool


Span = tuple[int, int] | None


def lay_text(readings: Iterable[Page], text: str) -> Alignment:
    """`readings` are pages with their greedy reading and matrices, in any order."""
    letters = Letters.of(text)
    seeds, covered = Seeds(letters.classes), np.zeros(len(letters.classes), np.int8)
    blanks, inks = list[Page](), list[list[_Ink]]()
    for page in readings:
        inks.append(_inks(page))
        blanks.append(replace(page, lines=tuple(ink.line for ink in inks[-1])))
    in_order = (span for run in _runs(inks, seeds, letters) for span in line_spans(run, letters))
    spans = [list(islice(in_order, len(own))) for own in inks]
    for span in filter(None, chain(*spans)):
        covered[slice(*span)] = 1
    pages, placed = [], np.zeros_like(covered)
    for page, own, found in zip(blanks, inks, spans, strict=True):
        while _place_out_of_order(own, found, seeds, letters, covered):
            pass
        lines = tuple(
            with_text(ink.line, ink.costs, ink.xs, letters, *span) if span else ink.line
            for ink, span in zip(own, found, strict=True)
        )
        # Any text can be forced onto illegible ink, so some line has to bear this one out.
        if any(x.tokens and fmean(t.probability for t in x.tokens) >= SURE for x in lines):
            pages.append(replace(page, lines=lines))
            for span in filter(None, found):
                placed[slice(*span)] = 1
        else:
            pages.append(page)
    gaps = np.flatnonzero(np.diff(placed, prepend=1, append=1)).reshape(-1, 2)
    unplaced = (Unplaced(a, b, text[a:b]) for a, b in letters.offsets[gaps].tolist())
    return Alignment(tuple(pages), tuple(empty_lines(pages)), tuple(unplaced))


def empty_lines(pages: Sequence[Page]) -> Iterator[EmptyLine]:
    for page in pages:
        margins = _margins(page)
        for number, line in enumerate(page.lines, 1):
            if not line.text:
                yield EmptyLine(page.name, number, line.key, line.region in margins)


def _inks(page: Page) -> list[_Ink]:
    margins, inks = _margins(page), []
    for line in page.lines:
        costs = frame_costs(line.emissions) if line.emissions else _NO_FRAMES
        greedy = costs[letter_frames(costs)].argmin(axis=1)
        inks.append(_Ink(_blank(line), costs, frame_places(line), greedy, line.region in margins))
    return inks


def _runs(pages: Sequence[Sequence[_Ink]], seeds: Seeds, letters: Letters) -> Iterator[list[Band]]:
    """Pages that follow each other in the text are aligned together, so that they share no word."""
    run, size = list[Band](), len(letters.classes)
    middle = reached = 0
    for inks in filter(None, pages):
        read, written = seeds.anchors(np.concatenate([ink.greedy for ink in inks]), middle)
        if len(read):
            if run and written[len(written) // 4] < middle:
                yield run
                run = []
            middle, reached = int(np.median(written)), int(written[-1])
            lows, highs = _limits(inks, read, written)
        else:
            lows, highs = (np.full(len(inks), reached + n) for n in (0, _UNANCHORED))
        run += _bands(inks, lows, highs, 0, size)
    if run:
        yield run


def _place_out_of_order(
    inks: Sequence[_Ink], spans: list[Span], seeds: Seeds, letters: Letters, covered: Array
) -> bool:
    """Whether lines still empty were given a passage still free, as a misordered column is."""
    numbers = [number for number, span in enumerate(spans) if not span]
    if not (left := [inks[number] for number in numbers]):
        return False
    near = min(filter(None, spans), default=(0, 0))[0]
    reading = np.concatenate([ink.greedy for ink in left])
    read, written = seeds.anchors(reading, max(near - _UNANCHORED, 0), covered)
    if len(read) < _LEAST_ANCHORS:
        return False
    middle = int(written[len(written) // 2])
    start, end = max(middle - 2 * len(reading), 0), min(middle + 2 * len(reading), len(covered))
    taken = start + np.flatnonzero(covered[start:end])
    start, end = (
        taken[taken < middle].max(initial=start - 1) + 1,
        taken[taken > middle].min(initial=end),
    )
    found = line_spans(_bands(left, *_limits(left, read, written), start, end), letters)
    for number, span in zip(numbers, found, strict=True):
        if span:
            spans[number], covered[slice(*span)] = span, 1
    return any(found)


def _bands(inks: Sequence[_Ink], lows: Array, highs: Array, start: int, end: int) -> list[Band]:
    limits = np.clip([lows - _SLACK, highs + _SLACK], start, end).T.tolist()
    return [
        Band(ink.costs, low, high, _MARGIN_PENALTY if ink.marginal else _LINE_PENALTY)
        for ink, (low, high) in zip(inks, limits, strict=True)
    ]


def _limits(inks: Sequence[_Ink], read: Array, written: Array) -> tuple[Array, Array]:
    """For each line, the anchor before it and the one after it; past the outer ones, an estimate."""
    edges = np.cumsum([0, *(len(ink.greedy) for ink in inks)])
    # Margins without anchors are hardly in the text, and would make the bands many times as wide.
    main = _LETTERS_A_READ * np.cumsum([0, *(len(ink.greedy) * (not ink.marginal) for ink in inks)])
    head, tail = np.interp(read[[0, -1]], edges, main).astype(int)
    first = written[0] - head
    before = np.concatenate([[first], written])[np.searchsorted(read, edges[:-1], "right")]
    following = np.searchsorted(read, edges[1:])
    beyond = written[-1] + main[1:] - tail
    inside = written[np.minimum(following, len(read) - 1)]
    return before, np.where(following < len(read), inside, beyond)


def _margins(page: Page) -> set[str]:
    return {region.key for region in page.regions if region.kind in ("margin", "header")}


def _blank(line: Line) -> Line:
    return replace(line, original="", tokens=(), cuts=(), hypotheses=(), emissions=None)
