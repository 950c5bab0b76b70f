"""The recogniser as a noisy channel: what it costs, in nats, to read one string as another.

Tables of costs are laid out as the rates of `hagaha.text.confusions`.
"""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inlined, inner, kernel
from hagaha.reuse.manuscript import FIRST, LAST, LONGEST_KEY, Stream
from hagaha.text.codes import CUT, LONGEST, SPACE, unpack
from hagaha.text.confusions import NOTHING, SPECIAL, generic_rates

SPAN = 3
"""The most words that one candidate replaces, and the most that it holds."""

_ROOM = SPAN * (LONGEST_KEY + 1) + 1


def costs_of(rates: Array) -> Array:
    """Negative log rates, with no cost for a symbol that is read right."""
    costs = -np.log(np.clip(rates, 1e-7, 0.4))
    np.fill_diagonal(costs, 0.0)
    return costs


class Edit(NamedTuple):
    """Scratch space: the written symbols, the table of costs, and the steps of the cheapest alignment."""

    written: Array
    table: Array
    steps: Array


@kernel
def new_edit() -> Edit:
    return Edit(
        np.empty(_ROOM, np.int8), np.empty((_ROOM, _ROOM)), np.empty((2 * _ROOM, 2), np.int64)
    )


@inner
def write_phrase(phrase: Array, read: Array, symbols: Array) -> int:
    """Unpack the words into `symbols`, with spaces between them, and return the length.

    A cut word keeps the end of the symbols `read`, which it replaces.
    """
    size = 0
    for word in phrase:
        if word:
            size = unpack(word, symbols, size) + 1
            symbols[size - 1] = SPACE
    if phrase[0] >= CUT and not phrase[1]:
        for symbol in read[LONGEST:]:
            symbols[size - 1] = symbol
            size += 1
    return max(size - 1, 0)


@inlined
def span_of(stream: Stream, first: int, width: int) -> tuple[Array, int]:
    """The symbols of some words, and which of the line's edges they touch."""
    edges = (stream.flags[first] & FIRST) | (stream.flags[first + width - 1] & LAST)
    return stream.symbols[stream.starts[first] : stream.starts[first + width] - 1], edges


@inner
def _stray(costs: Array, read: Array, j: int) -> int:
    twice = (j > 0 and read[j - 1] == read[j]) and costs[SPECIAL, read[j]] < costs[NOTHING, read[j]]
    return SPECIAL if twice else NOTHING


@inner
def _lost(j: int, size: int, edges: int) -> int:
    return SPECIAL if (j == 0 and edges & FIRST) or (j == size and edges & LAST) else NOTHING


@inner
def edit_cost(
    costs: Array, size: int, read: Array, edges: int, discount: float, edit: Edit
) -> float:
    """The cost of reading `edit.written[:size]` as `read`, with each edit cheaper by `discount`."""
    table, written = edit.table, edit.written
    table[0, 0] = 0.0
    for i in range(size):
        table[0, i + 1] = table[0, i] + max(
            costs[written[i], _lost(0, len(read), edges)] - discount, 0.5
        )
    for j in range(len(read)):
        symbol, lost = read[j], _lost(j + 1, len(read), edges)
        stray = max(costs[_stray(costs, read, j), symbol] - discount, 0.5)
        cost = table[j + 1, 0] = table[j, 0] + stray
        for i in range(size):
            swap = 0.0 if written[i] == symbol else max(costs[written[i], symbol] - discount, 0.5)
            drop = max(costs[written[i], lost] - discount, 0.5)
            cost = min(min(table[j, i] + swap, table[j, i + 1] + stray), cost + drop)
            table[j + 1, i + 1] = cost
    return table[len(read), size]


@inlined
def edit_steps(costs: Array, size: int, read: Array, edges: int, edit: Edit) -> Array:
    """The cheapest alignment, as rows of (written, read) from the first letter to the last."""
    return edit.steps[_walk_back(costs, size, read, edges, edit) :]


@inner
def _walk_back(costs: Array, size: int, read: Array, edges: int, edit: Edit) -> int:
    edit_cost(costs, size, read, edges, 0.0, edit)
    table, written, steps = edit.table, edit.written, edit.steps
    at, i, j = len(steps), size, len(read)
    while i or j:
        at -= 1
        lost = _lost(j, len(read), edges)
        if i and table[j, i] == table[j, i - 1] + max(costs[written[i - 1], lost], 0.5):
            steps[at, 0], steps[at, 1] = written[i - 1], lost
            i -= 1
            continue
        stray = _stray(costs, read, j - 1)
        if i == 0 or table[j, i] == table[j - 1, i] + max(costs[stray, read[j - 1]], 0.5):
            steps[at, 0], steps[at, 1] = stray, read[j - 1]
        else:
            steps[at, 0], steps[at, 1] = written[i - 1], read[j - 1]
            i -= 1
        j -= 1
    return at


GENERIC = costs_of(generic_rates())
