"""A text's words with their frequencies, and the look-up of words that are nearly the same."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel, offsets_of
from hagaha.index.tables import distinct_of, table_of
from hagaha.text.codes import CUT, LONGEST, head, length, shape_of, spellings_of

_BUCKET = 48
_BUCKET_BITS = 8


class Lexicon(NamedTuple):
    """Packed words, the commonest first; a word's id is its place.

    `by_spelling` leads from `spelling_of` a word to its commonest spelling. `by_shape` leads from a
    word's shape, whole or less one letter, to a run of ids in `near`: two words that meet in a run
    differ in look-alike letters and about one edit more.
    """

    words: Array
    counts: Array
    by_word: Array
    by_spelling: Array
    by_shape: Array
    near: Array


def lexicon_of(words: Array, counts: Array, least: int) -> Lexicon:
    """Words seen fewer than `least` times are known, but are nobody's neighbour."""
    ids = np.arange(len(words))
    keys, owners = _shapes(words[: np.count_nonzero(counts >= least)])
    order = np.argsort(keys, kind="stable")
    shapes, sizes = np.unique(keys[order], return_counts=True)
    runs = offsets_of(sizes)[:-1] << _BUCKET_BITS | np.minimum(sizes, _BUCKET)
    return Lexicon(
        words.astype(np.int64),
        counts.astype(np.int64),
        table_of(words, ids),
        table_of(spellings_of(words), ids),
        table_of(shapes, runs),
        owners[order],
    )


def count_words(words: Array) -> tuple[Array, Array, Array]:
    """The distinct words of a text, the commonest first; their counts; and the text as their ids."""
    distinct, places = distinct_of(words)
    counts = np.bincount(places)
    order = np.argsort(-counts, kind="stable")
    return distinct[order], counts[order], np.argsort(order).astype(np.int32)[places]


@inner
def shape_without(shape: int, position: int) -> int:
    """The shape less one letter; past its end, the shape itself. 0 where that repeats another."""
    if position and (shape >> 5 * position & 31) == (shape >> 5 * (position - 1) & 31):
        return 0
    return head(shape, position) | (shape >> 5 * (position + 1)) << 5 * position


@inner
def run_bounds(run: int) -> tuple[int, int]:
    start = run >> _BUCKET_BITS
    return start, start + (run & ((1 << _BUCKET_BITS) - 1))


@kernel
def _shapes(words: Array) -> tuple[Array, Array]:
    keys = np.empty(len(words) * (LONGEST + 1), np.int64)
    owners = np.empty(len(keys), np.int32)
    size = 0
    for owner in range(len(words)):
        if words[owner] >= CUT:
            continue
        shape = shape_of(words[owner])
        for position in range(length(shape) + 1):
            keys[size], owners[size] = shape_without(shape, position), owner
            size += keys[size] != 0
    return keys[:size], owners[:size]
