"""The passages that a fragment may come from, and the chance of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.store import Index
from hagaha.reuse.identify.align import Alignment, align, costs_of, pitch_of
from hagaha.reuse.identify.fragment import UNREAD, Row
from hagaha.reuse.identify.letters import Letters, letters_in
from hagaha.reuse.identify.scan import BLOCK, WIDEST_GAP, Piece, Votes, intervals, pieces_of, vote

WEIGHTS = (-12.93, 1.55, 7.76, 2.55, 5.41)
"""Of `features`, as `python -m benchmarks.identify --fit` prints them."""

_VOTING, _GROUPS = 110, 3
"""A long fragment votes with a few groups of about this many symbols, spread over it."""
_CELLS = 25_000_000
_FEWEST, _MOST = 4, 40
"""Intervals aligned for each group: as many as `_CELLS` pay for, within these bounds."""
_TEMPERATURE = 4.0
"""The nats of evidence by which a passage must trail the best passage to be e times less likely."""
_SUPPORT = 4.0
"""The rarity, in nats, from which a piece counts wholly as support."""
_COMMONPLACE = 40
"""Wording that fits about this many places identifies none of them, however well it agrees."""


class Match(NamedTuple):
    alignment: Alignment
    features: Array
    score: float


def search(rows: Sequence[Row], index: Index, limit: int) -> list[Match]:
    """Up to `limit` passages that match the rows, best first. No row may be empty."""
    letters, pieces = letters_in(index), pieces_of(rows)
    if not pieces:
        return []
    groups = [[vote(piece, letters) for piece in group] for group in _groups(pieces)]
    votes = [one for group in groups for one in group]
    matches: list[Match] = []
    for alignment in _alignments(rows, groups, index, limit):
        seen = features(rows, alignment, votes, letters)
        odds = min(seen @ WEIGHTS, _SUPPORT * np.sinh(seen[1]) + np.log(_COMMONPLACE))
        score = 1 / (1 + np.exp(-odds))
        if matches:
            behind = matches[0].alignment.evidence - alignment.evidence
            score = min(score, matches[0].score * np.exp(-behind / _TEMPERATURE), matches[-1].score)
        matches.append(Match(alignment, seen, float(score)))
    return matches


def features(
    rows: Sequence[Row], alignment: Alignment, votes: Sequence[Votes], letters: Letters
) -> Array:
    """The features that tell a source from a chance likeness or a shared quotation.

    After a constant: how rare the pieces' fits are, beyond what the best of so many places has by
    chance; the share of the pieces that support the passage; and the share of the symbols that
    agree, in all and in the worst third of the pieces.
    """
    agreeing = [
        (row.symbols == letters.symbols.take(places, mode="clip")) & (taken > 0)
        for row, places, taken in zip(rows, alignment.places, alignment.taken, strict=True)
    ]
    rarities, sizes, agreements = [], [], []
    for one in votes:
        row, end, symbols, slack = one.piece
        place = alignment.places[row][end - 1]
        freedom = np.log(2 + min(slack, WIDEST_GAP) / BLOCK)
        rarities.append(one.surprise(place + 1) - freedom if place >= 0 else -freedom)
        sizes.append(np.count_nonzero(symbols < UNREAD))
        agreements.append(agreeing[row][end - len(symbols) : end].sum() / sizes[-1])
    support = np.clip(np.array(rarities) / _SUPPORT, 0, 1)
    return np.array(
        [
            1.0,
            np.arcsinh((sum(rarities) - np.log(len(votes[0].scores))) / _SUPPORT),
            np.average(support, weights=sizes),
            np.average(agreements, weights=sizes),
            np.quantile(np.repeat(agreements, sizes), 1 / 6),
        ]
    )


def _groups(pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
    ends = np.cumsum([len(piece.symbols) for piece in pieces])
    count = min(max(round(ends[-1] / _VOTING), 1), _GROUPS)
    middles = (np.arange(count) + 0.5) * ends[-1] / count
    reach = ends[-1] / count / 2 if ends[-1] < (_GROUPS + 0.5) * _VOTING else _VOTING / 2
    cuts = ends.searchsorted(np.rint([middles - reach, middles + reach]), side="right")
    return [pieces[first:last] for first, last in cuts.T.tolist()]


def _alignments(
    rows: Sequence[Row], groups: Sequence[Sequence[Votes]], index: Index, limit: int
) -> list[Alignment]:
    letters = letters_in(index)
    costs, books = costs_of(letters.chance), letters.starts[index.parts.layout.books]
    sizes = np.array([len(row.symbols) for row in rows])
    reaches = np.cumsum(sizes * 5 // 4 + WIDEST_GAP)
    most = int(np.clip(_CELLS / len(groups) / sizes.sum() / reaches[-1], _FEWEST, _MOST))
    free: list[Alignment] = []
    bounds = {}
    for group in groups:
        row, end = group[-1].piece.row, group[-1].piece.end
        before = int(reaches[row] - (sizes[row] - end) * 5 // 4)
        after = int(reaches[-1]) - before + WIDEST_GAP
        found = [int(known.places[row][end - 1]) for known in free]
        for place in intervals(group, max(most, limit)):
            if any(abs(place - known) <= 2 * BLOCK for known in found):
                continue
            book = int(books.searchsorted(min(max(place - BLOCK, 0), books[-1] - 1), side="right"))
            within = max(place - before, books[book - 1]), min(place + after, books[book])
            free.append(align(rows, letters.symbols, *within, costs, None))
            bounds[free[-1].span] = within
    regular = []
    for alignment in _distinct(free, index, max(limit, most // _FEWEST)):
        pitch = pitch_of(alignment)
        again = pitch and align(rows, letters.symbols, *bounds[alignment.span], costs, pitch)
        regular.append(again or alignment)
    return _distinct(regular, index, limit)


def _distinct(alignments: Sequence[Alignment], index: Index, most: int) -> list[Alignment]:
    """The best that share no text.

    Of equals the shortest citation leads, which is as a rule the work that the others quote.
    """

    def rank(alignment: Alignment) -> tuple[float, int, int]:
        start = alignment.span[0]
        return -alignment.evidence, len(index.cite(letters_in(index).word_at(start))[0]), start

    kept: dict[tuple[int, int], Alignment] = {}
    for alignment in sorted(alignments, key=rank):
        start, end = alignment.span
        if len(kept) < most and start < end and all(end <= a or b <= start for a, b in kept):
            kept[start, end] = alignment
    return list(kept.values())
