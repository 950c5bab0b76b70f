"""Pieces of lines vote for intervals of the corpus.

At a third of the letters wrong, hardly a gram of the index survives. So each piece is compared with
every place in the corpus, in loops over bytes that the processor runs dozens at a time.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel
from hagaha.reuse.identify.fragment import KINDS, LACUNA, UNREAD, Row
from hagaha.reuse.identify.letters import Letters

WIDEST_GAP = 120
BLOCK = 16
"""A piece keeps one score for this many places."""

_LONGEST_PIECE = 24
_WIDEST_LACUNA = 32
_TILE = 4096
_SHIFT = 7
"""The cost of a letter too many or too few. A piece's gains and this must fit in a byte."""
_GAIN_PER_NAT, _MOST_GAIN = 1.7, 8
_FEW_BLOCKS, _MANY_BLOCKS = 8, 1_000_000
_TAIL = 0.3
"""The nats by which one more point makes a good fit rarer."""
_APART = 4
"""Blocks between two places that are both worth aligning."""


class Piece(NamedTuple):
    """Part of row `row`, ending at symbol `end`. Up to `slack` letters are lost before it."""

    row: int
    end: int
    symbols: Array
    slack: int


class Votes(NamedTuple):
    """How well a piece fits when it ends in each block, and how many blocks do as well as a score."""

    piece: Piece
    scores: Array
    as_good: Array

    def surprise(self, end: int) -> float:
        """How rare a fit like that at `end` is in the corpus, in nats. A stock phrase is not rare."""
        score = self.scores[min(max(end - 1, 0) // BLOCK, len(self.scores) - 1)]
        # A small corpus cannot show how rare its best fits are, so the tail is drawn on.
        lead = max(int(score) - int(np.count_nonzero(self.as_good > _FEW_BLOCKS)), 0)
        unseen = min(_TAIL * lead, max(np.log(_MANY_BLOCKS / len(self.scores)), 0))
        return float(np.log(len(self.scores) / self.as_good[score]) + unseen)


def pieces_of(rows: Sequence[Row]) -> list[Piece]:
    """The rows cut at lacunae and into short pieces, leaving out those with nothing legible."""
    pieces, slack = [], 0
    for number, (symbols, _) in enumerate(rows):
        lacunae = np.flatnonzero(symbols == LACUNA).tolist()
        for before, end in pairwise([-1, *lacunae, len(symbols)]):
            count = -(-(end - before - 1) // _LONGEST_PIECE)
            for a, b in pairwise(np.linspace(before + 1, end, count + 1).astype(int).tolist()):
                if (symbols[a:b] < UNREAD).any():
                    pieces.append(Piece(number, b, symbols[a:b], slack))
                    slack = 0
                else:
                    slack += b - a
            slack += _WIDEST_LACUNA if end < len(symbols) else WIDEST_GAP
    return pieces


def vote(piece: Piece, letters: Letters) -> Votes:
    """Score the piece against every block of the corpus."""
    gains = np.zeros(KINDS, np.uint8)
    gains[:UNREAD] = np.minimum(np.rint(-_GAIN_PER_NAT * np.log(letters.chance)), _MOST_GAIN)
    in_threes = np.pad(piece.symbols, (-len(piece.symbols) % 3, 0), constant_values=UNREAD)
    scores, counts = _scan(letters.symbols, in_threes, gains)
    return Votes(piece, scores, counts[::-1].cumsum()[::-1])


def intervals(votes: Sequence[Votes], most: int) -> list[int]:
    """Where the last of these consecutive pieces may end, best first."""
    total = votes[0].scores.astype(np.int16)
    for piece, scores, _ in votes[1:]:
        size = len(piece.symbols)
        nearest, farthest = max(size - 2, 0) // BLOCK, (size + piece.slack + 2) // BLOCK + 1
        total = _follow(total, scores, nearest, farthest)
    # Each place leads to a run of good blocks, so many more than `most` are looked at.
    as_good = np.bincount(total[::_APART])[::-1].cumsum()[::-1]
    blocks = np.flatnonzero(total >= max(int((as_good >= 4 * most).sum()) - 1, 0))
    taken: set[int] = set()
    ends: list[int] = []
    for block in blocks[np.argsort(-total[blocks], kind="stable")].tolist():
        if block not in taken:
            taken.update(range(block - _APART, block + _APART + 1))
            ends.append(block * BLOCK + BLOCK // 2)
            if len(ends) == most:
                break
    return ends


@kernel
def _follow(total: Array, scores: Array, nearest: int, farthest: int) -> Array:
    best = np.zeros_like(total)
    for distance in range(nearest, min(farthest + 1, len(total))):
        later = best[distance:]
        for i in range(len(later)):
            later[i] = np.int16(max(later[i], total[i]))
    for i in range(len(best)):
        best[i] += scores[i]
    return best


@kernel
def _scan(corpus: Array, piece: Array, gains: Array) -> tuple[Array, Array]:
    lead = 4 * BLOCK
    size = lead + _TILE
    scores = np.zeros(-(-len(corpus) // BLOCK), np.uint8)
    counts = np.zeros(256, np.int64)
    text = np.empty(size, np.uint8)
    row, other = np.empty(size + BLOCK, np.uint8), np.empty(size + BLOCK, np.uint8)
    for start in range(0, len(corpus), _TILE):
        tile = corpus[max(start - lead, 0) : start + _TILE]
        text[:] = 255
        into = text[max(lead - start, 0) :]
        for i in range(len(tile)):
            into[i] = tile[i]
        row[:] = _SHIFT
        other[:] = _SHIFT
        for first in range(0, len(piece), 3):
            _step(text, row, other, piece[first:], gains)
            row, other = other, row
        for distance in (1, 2, 4, 8):
            ahead = row[distance:]
            for i in range(len(ahead)):
                other[i] = max(row[i], ahead[i])
            row, other = other, row
        for block in range(min(_TILE // BLOCK, len(scores) - start // BLOCK)):
            score = row[2 + lead + block * BLOCK]
            scores[start // BLOCK + block] = score
            counts[score] += 1
    return scores, counts


@inner
def _step(text: Array, row: Array, after: Array, symbols: Array, gains: Array) -> None:
    """Three more symbols, before which the piece may shift by a letter."""
    first, second, third = symbols[0], symbols[1], symbols[2]
    one, two, three = gains[first], gains[second], gains[third]
    # Every value is cut back to a byte, or numba widens it and an eighth as many go at a time.
    for i in range(len(text) - 2):
        shifted = np.uint8(max(row[i], row[i + 2]) - np.uint8(_SHIFT))
        won = one if text[i] == first else np.uint8(0)
        won = np.uint8(won + (two if text[i + 1] == second else np.uint8(0)))
        won = np.uint8(won + (three if text[i + 2] == third else np.uint8(0)))
        after[i + 4] = np.uint8(max(row[i + 1], shifted) + won)
