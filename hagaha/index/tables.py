"""A hash table of positive integers in one array, so that it can be mapped from disk."""

import numpy as np

from hagaha.compiled import Array, inner, kernel

_GOLDEN = 0x1E3779B97F4A7C15


@inner
def scatter(key: int) -> int:
    return ((key ^ (key >> 29)) * _GOLDEN >> 31) & 0x7FFFFFFF


@inner
def _slot(table: Array, key: int) -> int:
    mask = len(table) - 1
    slot = scatter(key) & mask
    while table[slot, 0] != key and table[slot, 0] != 0:
        slot = (slot + 1) & mask
    return slot


@inner
def find(table: Array, key: int, default: int) -> int:
    slot = _slot(table, key)
    return table[slot, 1] if table[slot, 0] else default


def table_of(keys: Array, values: Array) -> Array:
    """Of equal keys, the first one's value is kept."""
    table = np.zeros((2 << (len(keys) * 3 // 4 + 1).bit_length(), 2), np.int64)
    _fill(table, keys.astype(np.int64), values.astype(np.int64))
    return table


@kernel
def _fill(table: Array, keys: Array, values: Array) -> None:
    for i in range(len(keys)):
        slot = _slot(table, keys[i])
        if table[slot, 0] == 0:
            table[slot, 0] = keys[i]
            table[slot, 1] = values[i]


@kernel
def find_all(table: Array, keys: Array, default: int) -> Array:
    values = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        values[i] = find(table, keys[i], default)
    return values


def distinct_of(keys: Array) -> tuple[Array, Array]:
    """As `np.unique` with its inverse, without the cost of sorting indices. Keys may be 0."""
    ordered = np.sort(keys)
    distinct = ordered[np.diff(ordered, prepend=-1) != 0]
    return distinct, find_all(table_of(distinct, np.arange(len(distinct))), keys, 0)
