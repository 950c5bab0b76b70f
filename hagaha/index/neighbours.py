"""Nearest-neighbour look-up with faiss, for long words with more errors than `Lexicon` tolerates."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.lexicon import Lexicon
from hagaha.index.tables import scatter
from hagaha.text.codes import CUT, SHAPE, length, symbol_at

SHORTEST = 5
_LEAST_COUNT = 4
_MOST_WORDS = 60_000
_BITS = 256


class Neighbours(NamedTuple):
    """Packed words, and for each a bit for every letter and pair of letters in it."""

    words: Array
    signatures: Array


def neighbours_of(lexicon: Lexicon) -> Neighbours:
    words = lexicon.words[lexicon.counts >= _LEAST_COUNT]
    words = words[is_long(words)][:_MOST_WORDS]
    return Neighbours(words, _signatures(words))


def is_long(words: Array) -> Array:
    return (words >= 1 << 5 * (SHORTEST - 1)) & (words < CUT)


def nearest(neighbours: Neighbours, words: Array, count: int) -> Array:
    """For each packed word, the `count` nearest by Hamming distance; 0 where there are fewer."""
    found = np.zeros((len(words), count), np.int64)
    count = min(count, len(neighbours.words))
    if len(words) and count:
        import faiss

        _, places = faiss.knn_hamming(_signatures(words), neighbours.signatures, count)
        found[:, :count] = neighbours.words[places]
    return found


@kernel
def _signatures(words: Array) -> Array:
    signatures = np.zeros((len(words), _BITS // 8), np.uint8)
    for row in range(len(words)):
        before, last = 0, 0
        for position in range(length(words[row]) + 1):
            symbol = symbol_at(words[row], position)
            shape = int(SHAPE[symbol])
            pair, skip = 1024 + 32 * last + shape, 2048 + 32 * before + shape
            for bit in (symbol, 32 + shape, 64 + scatter(pair) % 96, 160 + scatter(skip) % 96):
                signatures[row, bit >> 3] |= 1 << (bit & 7)
            before, last = last, shape
    return signatures
