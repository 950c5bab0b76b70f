"""Aligning all of a fragment's lines with one span of the corpus, with gaps between them.

Scores are log-likelihood ratios against unrelated letters, in tenths of a nat.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel, offsets_of
from hagaha.reuse.identify.fragment import KINDS, LACUNA, STOP, UNREAD, Row
from hagaha.reuse.identify.scan import WIDEST_GAP
from hagaha.text.codes import ALEF, ALPHABET, LOOK_ALIKES, SPACE, VAV, YOD
from hagaha.text.folding import medial

_NAT = 10
_NOISE = 0.35
_LOOK_ALIKE = 0
_EXTRA, _EXTRA_WEAK = 40, 25
"""What a letter costs that only one side has; less for a space or a mater lectionis."""
_FURTHER = 8
"""For each further letter of an omission, as in an abbreviation."""
_FOREIGN_LINE, _FOREIGN_LETTER = 40, 4
"""A line may be left out, as a note in the margin."""
_RAGGEDNESS = 4.0
_ODD_GAP = 0.1
_NEVER = -(1 << 28)


class Costs(NamedTuple):
    """`pair[read, edition]` is a gain; the others are costs, by symbol."""

    pair: Array
    added: Array
    omitted: Array


class Alignment(NamedTuple):
    """For each row, where each of its symbols starts in the corpus and how many letters it takes.

    A symbol takes one or none. A row that is left out has -1 for its places. `evidence` is in nats.
    """

    evidence: float
    places: list[Array]
    taken: list[Array]

    @property
    def span(self) -> tuple[int, int]:
        places, taken = np.concatenate(self.places), np.concatenate(self.taken)
        held = places[taken > 0]
        return (int(held[0]), int(held[-1]) + 1) if len(held) else (0, 0)


def costs_of(chance: Array) -> Costs:
    pair = np.zeros((KINDS, KINDS))
    pair[:UNREAD] = _NAT * np.log(_NOISE)
    for group in LOOK_ALIKES:
        alike = [ALPHABET.index(letter) for letter in medial(group)]
        pair[np.ix_(alike, alike)] = _LOOK_ALIKE
    pair[range(UNREAD), range(UNREAD)] = _NAT * np.log((1 - _NOISE) / chance + _NOISE)
    omitted = np.full(KINDS, _EXTRA, np.int32)
    omitted[[SPACE, ALEF, VAV, YOD]] = _EXTRA_WEAK
    added = omitted.copy()
    added[[UNREAD, STOP, LACUNA]] = 15, 0, 0
    return Costs(np.rint(pair).astype(np.int32), added, omitted)


def align(
    rows: Sequence[Row], corpus: Array, start: int, end: int, costs: Costs, pitch: float | None
) -> Alignment:
    """`pitch` is the letters from one line's middle to the next one's; with None, any gap will do."""
    sizes = np.array([len(row.symbols) for row in rows])
    odds = np.full((len(rows), WIDEST_GAP + 1), 1 / WIDEST_GAP)
    if pitch is not None:
        expected = np.maximum(pitch - (sizes + np.roll(sizes, 1)) / 2, 0)
        off = np.abs(np.arange(WIDEST_GAP + 1) - expected[:, None])
        odds = _ODD_GAP * odds + (1 - _ODD_GAP) * np.exp(-off / _RAGGEDNESS) / (2 * _RAGGEDNESS)
    gaps = np.rint(_NAT * np.log(odds)).astype(np.int32)
    gaps[0] = 0
    symbols, bounds = np.concatenate([row.symbols for row in rows]), offsets_of(sizes)
    score, places, taken = _align(symbols, bounds, corpus[start:end], gaps, costs)
    places[places >= 0] += start
    cuts = list(pairwise(bounds.tolist()))
    return Alignment(score / _NAT, [places[a:b] for a, b in cuts], [taken[a:b] for a, b in cuts])


def pitch_of(alignment: Alignment) -> float | None:
    """None where there are too few gaps for one to tell of another."""
    middles = [(places[0] + places[-1]) / 2 for places in alignment.places if places[0] >= 0]
    return float(np.median(np.diff(middles))) if len(middles) > 2 else None


@kernel
def _align(
    symbols: Array, bounds: Array, text: Array, gaps: Array, costs: Costs
) -> tuple[int, Array, Array]:
    # Only each line's first and last scores are kept. The way back fills in one line at a time.
    lines, width = len(bounds) - 1, len(text) + 1
    entries = np.full((lines, width), _NEVER, np.int32)
    exits = np.zeros((lines + 1, width), np.int32)
    pair = np.empty((2, width), np.int32)
    for line in range(lines):
        before, entry = exits[line], entries[line]
        for gap in range(min(gaps.shape[1], width)):
            later, gain = entry[gap:], gaps[line, gap]
            for i in range(len(later)):
                later[i] = max(later[i], np.int32(before[i] + gain))
        size = bounds[line + 1] - bounds[line]
        for i in range(width):
            pair[0, i] = entry[i]
        for k in range(size):
            _advance(pair[k & 1], pair[~k & 1], symbols[bounds[line] + k], text, costs)
        for i in range(width):
            exits[line + 1, i] = max(pair[size & 1, i], before[i] - _foreign(size))

    at = _best(exits[lines])
    score = exits[lines, at]
    places, taken = np.full(len(symbols), -1, np.int64), np.zeros(len(symbols), np.int64)
    for line in range(lines - 1, -1, -1):
        first, size = bounds[line], bounds[line + 1] - bounds[line]
        if exits[line + 1, at] == exits[line, at] - _foreign(size):
            continue
        low = max(at - 2 * size - 2 * WIDEST_GAP, 0)
        table, near = np.empty((size + 1, at - low + 1), np.int32), text[low:at]
        for i in range(at - low + 1):
            table[0, i] = entries[line, low + i]
        for k in range(size):
            _advance(table[k], table[k + 1], symbols[first + k], near, costs)
        at -= low
        for k in range(size - 1, -1, -1):
            at, taken[first + k] = _retreat(
                table[k], table[k + 1], at, symbols[first + k], near, costs
            )
            places[first + k] = low + at
        at += low
        gap = 0
        while exits[line, at - gap] + gaps[line, gap] != entries[line, at]:
            gap += 1
        at -= gap
    return score, places, taken


@inner
def _foreign(size: int) -> int:
    return _FOREIGN_LINE + _FOREIGN_LETTER * size


@inner
def _best(scores: Array) -> int:
    best = 0
    for i in range(len(scores)):
        if scores[i] > scores[best]:
            best = i
    return best


@inner
def _advance(before: Array, after: Array, symbol: int, text: Array, costs: Costs) -> None:
    """The best scores with one more symbol, which the edition's omitted letters may follow."""
    added, lacuna = costs.added[symbol], symbol == LACUNA
    further = 1 if lacuna else _FURTHER
    last, omitting = before[0] - added, _NEVER
    after[0] = last
    for i in range(len(text)):
        omitting = max(omitting - further, last - (1 if lacuna else costs.omitted[text[i]]))
        last = max(before[i] + costs.pair[symbol, text[i]], before[i + 1] - added)
        after[i + 1] = max(last, omitting)


@inner
def _retreat(
    before: Array, after: Array, at: int, symbol: int, text: Array, costs: Costs
) -> tuple[int, int]:
    """Where the symbol starts that `_advance` brought to `at`, and whether it takes a letter."""
    lacuna = symbol == LACUNA
    for end in range(at, -1, -1):
        wanted = after[at]
        if end < at:
            wanted += at - end if lacuna else costs.omitted[text[end]] + _FURTHER * (at - end - 1)
        if end and before[end - 1] + costs.pair[symbol, text[end - 1]] == wanted:
            return end - 1, 1
        if before[end] - costs.added[symbol] == wanted:
            return end, 0
    return 0, 0
