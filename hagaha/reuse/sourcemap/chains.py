"""Chains of shared grams: the spans that a page and a text have in common.

The vote's retrieval keeps a few witnesses for each line, and each wording once. A map needs every
work, and needs each passage whole.
"""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.passages import GRAM, Passages, grams_of, posting_range, word_at

_COMMONEST = 400
_RARE = 40
"""A gram with more places than this counts for less, and one with over `_COMMONEST` for nothing."""
_LONGEST_GAP = 80
_GAP_COST, _SHIFT_COST = 0.08, 0.25
_LOOK_BACK = 64
_PLACE_BITS = 24
_LEAST_SCORE = 8.0


class Chain(NamedTuple):
    """The page's words `start:end` and the text's `low:high` share about `score` letters."""

    start: int
    end: int
    low: int
    high: int
    work: int
    score: int


def chains_of(words: Array, passages: Passages, works: Array) -> list[Chain]:
    """Best first. `words` are packed, and `works` holds where each work starts, then the end."""
    grams, starts = grams_of(words, np.arange(len(words), dtype=np.int32))
    rows = _chains(grams, passages, passages.starts[works])
    rows[:, 0] = starts.searchsorted(rows[:, 0], side="right") - 1
    rows[:, 1] = starts.searchsorted(rows[:, 1], side="right")
    return list(map(Chain._make, rows.tolist()))


@kernel
def _chains(grams: Array, passages: Passages, works: Array) -> Array:
    weights, size = np.zeros(len(grams)), 0
    for place in range(len(grams)):
        low, high = posting_range(passages, grams[place])
        if 0 < high - low <= _COMMONEST:
            weights[place] = min(1.0, (_RARE / (high - low)) ** 0.3)
            size += high - low
    hits, size = np.empty(size, np.int64), 0
    for place in range(len(grams)):
        if weights[place]:
            low, high = posting_range(passages, grams[place])
            for posting in passages.postings[low:high]:
                hits[size] = np.int64(posting) << _PLACE_BITS | place
                size += 1
    hits.sort()
    ours, theirs = hits & ((1 << _PLACE_BITS) - 1), hits >> _PLACE_BITS

    scores, parents, work_of = np.empty(size), np.full(size, -1), np.empty(size, np.int64)
    ends, found, work = np.empty(size, np.int64), 0, 0
    for i in range(size):
        while theirs[i] >= works[work + 1]:
            work += 1
        work_of[i], scores[i] = work, GRAM * weights[ours[i]]
        for j in range(i - 1, max(i - _LOOK_BACK, -1), -1):
            here, there = ours[i] - ours[j], theirs[i] - theirs[j]
            if there > _LONGEST_GAP or work_of[j] != work:
                break
            if there > 0 and 0 < here <= _LONGEST_GAP:
                step = min(here, there)
                score = scores[j] + min(step, GRAM) * weights[ours[i]]
                score -= _GAP_COST * max(step - GRAM, 0) + _SHIFT_COST * abs(here - there)
                if score > scores[i]:
                    scores[i], parents[i] = score, j
        if scores[i] >= _LEAST_SCORE:
            ends[found] = -int(100 * scores[i]) << 32 | i
            found += 1
    ends[:found].sort()

    rows, taken, kept = np.empty((found, 6), np.int64), np.zeros(size, np.bool_), 0
    for end in ends[:found]:
        first = last = end & 0xFFFFFFFF
        if taken[last]:
            continue
        taken[last] = True
        while parents[first] >= 0 and not taken[parents[first]]:
            first = parents[first]
            taken[first] = True
        score = scores[last] - (scores[parents[first]] if parents[first] >= 0 else 0.0)
        if score >= _LEAST_SCORE:
            rows[kept, 0], rows[kept, 1] = ours[first], ours[last] + GRAM - 1
            rows[kept, 2] = word_at(passages, theirs[first])
            rows[kept, 3] = min(
                word_at(passages, theirs[last] + GRAM - 1),
                word_at(passages, works[work_of[last] + 1] - 1),
            )
            rows[kept, 3] += 1
            rows[kept, 4], rows[kept, 5] = work_of[last], int(score)
            kept += 1
    return rows[:kept].copy()
