"""Words that the witnesses have between two lines, where a cropped line may have lost them."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.reuse.lattice.candidates import CROPPED, Row
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.manuscript import FIRST, Stream
from hagaha.reuse.witnesses.align import Alignments

_UNKNOWN = -2
_MOST_MISSING = 8
_FIRM = 24
"""How well the witness must match on each side: about as six letters do."""
_CONTINUOUS = 1.4
"""A witness that lacks the words too settles it, unless another matches this many times as well."""


class Gaps(NamedTuple):
    """What the best witness has before each word that starts a line, with one more row for the end.

    `size` is its number of words between the lines: -1 where they share a word, and `_UNKNOWN` where
    no witness has both. They start at `start` in `quoted`, and again end at `end`, since each line
    quotes its witnesses anew. `strength` is its match on the weaker side.
    """

    size: Array
    strength: Array
    start: Array
    end: Array


def gaps_of(stream: Stream, witnesses: Alignments) -> Gaps:
    return Gaps(*_gaps(stream.flags, witnesses))


@kernel
def _gaps(flags: Array, witnesses: Alignments) -> Array:
    found, place = np.zeros((4, len(flags) + 1), np.int32), witnesses.place
    found[0] = _UNKNOWN
    for word in range(1, len(flags)):
        best = 0.0
        for k in range(place.shape[1] if flags[word] & FIRST else 0):
            start = place[word - 1, k] + witnesses.size[word - 1, k]
            for j in range(place.shape[1] if place[word - 1, k] >= 0 and start > 0 else 0):
                end = place[word, j]
                if not 0 <= end < len(witnesses.origins):
                    continue
                size = witnesses.origins[end] - witnesses.origins[start - 1] - 1
                strength = min(witnesses.left[word - 1, k], witnesses.right[word, j])
                score = strength * (1.0 if size > 0 else _CONTINUOUS)
                if -1 <= size <= _MOST_MISSING and score > best:
                    best = score
                    found[0, word], found[1, word] = size, strength
                    found[2, word], found[3, word] = start, end
    return found


def missing_words(stream: Stream, witnesses: Alignments, gaps: Gaps) -> list[Row]:
    """Each firm gap's first words as the end of one line, and its last as the start of the next."""
    rows: list[Row] = []
    for word in np.flatnonzero((gaps.size > 0) & (gaps.strength >= _FIRM)).tolist():
        size, start, end = min(gaps.size[word], SPAN - 1), gaps.start[word], gaps.end[word]
        last, first = stream.words[word - 1 : word + 1].tolist()
        rows += [
            (word - 1, 1, (last, *witnesses.quoted[start : start + size].tolist()), CROPPED),
            (word, 1, (*witnesses.quoted[max(end - size, 0) : end].tolist(), first), CROPPED),
        ]
    return rows
