"""Estimating, without labels, which errors the recogniser makes and where.

The lattice's posteriors serve as soft labels, and the lattice is scored again with the result.
"""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, kernel
from hagaha.reuse.lattice.candidates import BROKEN, FILLER, UNCHANGED, Candidates
from hagaha.reuse.lattice.channel import (
    GENERIC,
    costs_of,
    edit_cost,
    edit_steps,
    new_edit,
    span_of,
    write_phrase,
)
from hagaha.reuse.manuscript import FIRST, HYPHEN, LAST, Stream
from hagaha.text.codes import SYMBOLS
from hagaha.text.confusions import NOTHING, SIZE, SPECIAL, generic_rates

_KNEE, _SLOPE = 5.5, 0.5
"""Errors come in clusters, so a word's cost grows more slowly past its first."""
_NEARBY = 6
_PRIOR_ERRORS = 1.5
_PRIOR_ON_PAGE, _PRIOR_NEARBY = 15, 10
"""It takes about so many errors to show that a page, or a place on it, is read unlike the rest."""


class ErrorCounts(NamedTuple):
    """How often each confusion occurred, and how often it could have, by written and read symbol."""

    made: Array
    chances: Array


class Noise(NamedTuple):
    """The error model of one manuscript.

    `costs` are the channel's. `discount` is the log of how much likelier an error is at each word
    than on average, and `rate` the errors per symbol. `broken` and `filler` are the costs of a word
    broken over lines and of a line filler.
    """

    costs: Array
    discount: Array
    rate: float
    broken: float
    filler: float


def first_guess(stream: Stream) -> Noise:
    """The generic error model, before anything is estimated from the manuscript."""
    return Noise(GENERIC, np.zeros(len(stream.words)), 0.03, 4.0, 2.5)


def calibrate(
    stream: Stream, candidates: Candidates, probability: Array, known: ErrorCounts | None
) -> Noise:
    """Estimate the error model. `known` are errors counted on corrected pages, which add to it."""
    errors, at_word = count_errors(stream, candidates, probability)
    rate = (at_word.sum() + 0.5) / (len(stream.symbols) + 100)
    if known is not None:
        errors = ErrorCounts(errors.made + known.made, errors.chances + known.chances)
    lines = np.count_nonzero(stream.flags & LAST) + 20
    broken, filler = (
        probability[candidates.source == kind].sum() + 0.5 for kind in (BROKEN, FILLER)
    )
    discount = _discounts(stream, np.minimum(at_word, 2.0))
    return Noise(
        costs_of(_rates(errors)), discount, rate, -np.log(broken / lines), -np.log(filler / lines)
    )


def count_errors(
    stream: Stream, candidates: Candidates, probability: Array
) -> tuple[ErrorCounts, Array]:
    """The expected confusion counts, and the expected number of errors at each word."""
    likely = (probability > 0.1) & (candidates.source & UNCHANGED == 0)
    made, at_word = _count(stream, candidates.where(likely), probability[likely])
    read = np.bincount(stream.symbols, minlength=SIZE).astype(float)
    written = np.maximum(read + made.sum(1) - made.sum(0), 0)
    chances = np.repeat(written[:, None], SIZE, 1)
    chances[NOTHING], chances[SPECIAL] = read.sum(), read
    ends = np.count_nonzero(stream.flags & FIRST) + np.count_nonzero(stream.flags & LAST)
    chances[:, SPECIAL] *= (ends + made[:, SPECIAL].sum()) / max(read.sum(), 1)
    np.fill_diagonal(chances, 0)
    chances[NOTHING:, NOTHING:] = 0
    return ErrorCounts(made, chances), at_word


def _rates(errors: ErrorCounts) -> Array:
    """The generic rates, scaled for each kind of error, and moved by what was seen of each."""
    rates = generic_rates()
    expected = rates * errors.chances
    overall = (errors.made.sum() + 2) / (expected.sum() + 2)
    kinds = np.zeros((SIZE, SIZE), int)
    kinds[:SYMBOLS, :SYMBOLS] = rates[:SYMBOLS, :SYMBOLS] > 1e-3
    kinds[:, NOTHING], kinds[NOTHING], kinds[SPECIAL], kinds[:, SPECIAL] = 2, 3, 4, 5
    made, due = (np.bincount(kinds.ravel(), table.ravel()) for table in (errors.made, expected))
    rates *= ((made + 3) / (due + 3 / overall))[kinds]
    return (errors.made + _PRIOR_ERRORS) / (errors.chances + _PRIOR_ERRORS / rates)


def _discounts(stream: Stream, errors: Array) -> Array:
    sizes = np.diff(stream.starts).astype(float)
    mean = (errors.sum() + 0.5) / (sizes.sum() + 100)
    position = (stream.flags & (FIRST | LAST)) // FIRST
    factor = (np.bincount(position, errors) + 5) / (np.bincount(position, sizes * mean) + 5)
    due = sizes * mean * factor[position]
    page = np.searchsorted(stream.pages, np.arange(len(sizes)), side="right")
    of_page = (np.bincount(page, errors)[page] - errors + _PRIOR_ON_PAGE) / (
        np.bincount(page, due)[page] - due + _PRIOR_ON_PAGE
    )
    nearby = (_around(errors) + _PRIOR_NEARBY) / (_around(due) * of_page + _PRIOR_NEARBY)
    return np.log(factor[position] * of_page * nearby)


def _around(values: Array) -> Array:
    window = np.ones(2 * _NEARBY + 1)
    window[_NEARBY] = 0
    return np.convolve(values, window)[_NEARBY:-_NEARBY]


@kernel
def _count(stream: Stream, candidates: Candidates, weights: Array) -> tuple[Array, Array]:
    made, at_word, edit = np.zeros((SIZE, SIZE)), np.zeros(len(stream.words)), new_edit()
    for c in range(len(weights)):
        read, edges = span_of(stream, candidates.first[c], candidates.width[c])
        steps = edit_steps(
            GENERIC, write_phrase(candidates.phrase[c], read, edit.written), read, edges, edit
        )
        for i in range(len(steps)):
            if steps[i, 0] != steps[i, 1]:
                made[steps[i, 0], steps[i, 1]] += weights[c]
                at_word[candidates.first[c]] += weights[c]
    return made, at_word


def misreading_costs(stream: Stream, candidates: Candidates, noise: Noise, jobs: int) -> Array:
    """What it costs to suppose that the scribe wrote each candidate and the machine misread it."""
    costs = np.zeros(len(candidates.first))
    in_ranges(
        _costs,
        len(costs),
        jobs,
        stream,
        candidates,
        noise.costs,
        noise.discount,
        costs,
        step=1 << 15,
    )
    costs = np.minimum(costs, _KNEE + _SLOPE * (costs - _KNEE))
    hyphened = stream.flags[candidates.first] & HYPHEN > 0
    costs[(candidates.source == BROKEN) & ~hyphened] = noise.broken
    costs[candidates.source == FILLER] = noise.filler
    return costs


@kernel
def _costs(
    start: int,
    stop: int,
    stream: Stream,
    candidates: Candidates,
    table: Array,
    discount: Array,
    costs: Array,
) -> None:
    edit = new_edit()
    for c in range(start, stop):
        if not candidates.source[c] & UNCHANGED:
            first = candidates.first[c]
            read, edges = span_of(stream, first, candidates.width[c])
            size = write_phrase(candidates.phrase[c], read, edit.written)
            if size == 0:
                # A word from nowhere brings a space with it.
                costs[c] = max(table[NOTHING, 0] - discount[first] - 2.0, 0.0)
            costs[c] += edit_cost(table, size, read, edges, discount[first], edit)
