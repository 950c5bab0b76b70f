"""The positional inverted index, from a character n-gram to every place where it occurs.

It reads a text's skeleton, which has no spaces, marks, ו or י and no final forms, so that wrong word
breaks and plene or defective spelling cost nothing.
"""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel
from hagaha.index.tables import scatter
from hagaha.text.codes import MARK, MEDIAL, VAV, YOD, length, symbol_at

GRAM = 6


class Passages(NamedTuple):
    """A running text (`text`, as places in the packed `words`) and its inverted index.

    `postings[buckets[b]:buckets[b + 1]]` are the skeleton positions of the grams that hash to `b`,
    and `starts` holds the skeleton position of each word.
    """

    words: Array
    text: Array
    starts: Array
    buckets: Array
    postings: Array


def passages_of(words: Array, text: Array) -> Passages:
    grams, starts = grams_of(words, text)
    buckets = np.zeros((1 << max(len(grams) // 2, 1 << 16).bit_length()) + 1, np.int32)
    postings = np.empty(len(grams), np.int32)
    _invert(grams, buckets, postings)
    return Passages(words, text, starts, buckets, postings)


@kernel
def grams_of(words: Array, text: Array) -> tuple[Array, Array]:
    """The hash of the gram at each position of the text's skeleton, and each word's position."""
    skeletons = np.zeros(len(words), np.int64)
    sizes = np.zeros(len(words), np.int8)
    for i in range(len(words)):
        for position in range(length(words[i])):
            symbol = symbol_at(words[i], position)
            if symbol != VAV and symbol != YOD and symbol != MARK:
                skeletons[i] |= int(MEDIAL[symbol]) << 5 * int(sizes[i])
                sizes[i] += 1
    starts = np.zeros(len(text) + 1, np.int32)
    for i in range(len(text)):
        starts[i + 1] = starts[i] + sizes[text[i]]
    grams = np.empty(max(int(starts[-1]) - GRAM + 1, 0), np.int32)
    gram, position = 0, 1 - GRAM
    for i in range(len(text)):
        skeleton = skeletons[text[i]]
        while skeleton:
            gram = gram >> 5 | (skeleton & 31) << 5 * (GRAM - 1)
            if position >= 0:
                grams[position] = scatter(gram)
            skeleton >>= 5
            position += 1
    return grams, starts


@kernel
def _invert(grams: Array, buckets: Array, postings: Array) -> None:
    mask = len(buckets) - 2
    for gram in grams:
        buckets[gram & mask] += 1
    for bucket in range(1, len(buckets)):
        buckets[bucket] += buckets[bucket - 1]
    for position in range(len(grams) - 1, -1, -1):
        bucket = grams[position] & mask
        buckets[bucket] -= 1
        postings[buckets[bucket]] = position


@inner
def posting_range(passages: Passages, gram: int) -> tuple[int, int]:
    bucket = gram & (len(passages.buckets) - 2)
    return int(passages.buckets[bucket]), int(passages.buckets[bucket + 1])


@inner
def word_at(passages: Passages, position: int) -> int:
    """The place in the text of the word that holds a skeleton position."""
    low, high = 0, len(passages.text)
    while high - low > 1:
        middle = (low + high) // 2
        if passages.starts[middle] <= position:
            low = middle
        else:
            high = middle
    return low
