"""Fuzzy retrieval: where in a text each line may stand.

Every gram of the line, and of the words around it, votes for a diagonal: its place in the text less
its place in the manuscript. A true parallel piles its votes on neighbouring diagonals.
"""

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.index.passages import GRAM, Passages, grams_of, posting_range, word_at
from hagaha.reuse.manuscript import Stream

_COMMONEST = 1 / 20_000
_FEWEST_PLACES, _MOST_PLACES = 400, 2000
"""A gram is passed over if it has more places than its share of the text's words, within these bounds.
The upper one limits a line's cost in any corpus."""
_REACH = 24
_NEIGHBOUR_WEIGHT = 0.4
_DRIFT = 5
_LEAST_SCORE = 3.0
_PER_LETTER = 12
"""A letter takes no more witnesses than this, so that a short quotation beside it finds room."""
_PLACE_BITS = 10


def retrieve(
    stream: Stream, passages: Passages, most: int, jobs: int, itself: bool = False
) -> Array:
    """For each window, up to `most` anchors (manuscript word, text word), best first; then -1.

    Where the text is the manuscript `itself`, a line's own place is kept out.
    """
    grams, starts = grams_of(stream.words, np.arange(len(stream.words), dtype=np.int32))
    anchors = np.full((len(stream.windows) - 1, most, 2), -1, np.int64)
    commonest = int(np.clip(_COMMONEST * len(passages.text), _FEWEST_PLACES, _MOST_PLACES))
    arguments = (stream.windows, grams, starts, itself, commonest, passages, anchors)
    in_ranges(_retrieve, len(anchors), jobs, *arguments, step=256)
    return anchors


@kernel
def _retrieve(
    start: int,
    stop: int,
    windows: Array,
    grams: Array,
    starts: Array,
    itself: bool,
    commonest: int,
    passages: Passages,
    anchors: Array,
) -> None:
    places = 1 << _PLACE_BITS
    hits = np.empty(places * commonest, np.int64)
    weights = np.empty(places)
    taken = np.empty(places + GRAM, np.int64)
    clusters = np.empty(len(hits), np.int64)
    for window in range(start, stop):
        first, last = starts[windows[window]], starts[windows[window + 1]]
        base, size = max(first - _REACH, 0), 0
        for position in range(base, min(last + _REACH - GRAM, len(grams))):
            low, high = posting_range(passages, grams[position])
            if low == high or high - low > commonest:
                continue
            inside = first - GRAM // 2 <= position < last - GRAM // 2
            weight = np.log(2.0 * commonest / (high - low))
            weights[position - base] = weight if inside else _NEIGHBOUR_WEIGHT * weight
            for posting in passages.postings[low:high]:
                if not itself or abs(posting - position) > 2 * _REACH:
                    diagonal = posting - (position - base) + places
                    hits[size] = diagonal << _PLACE_BITS | (position - base)
                    size += 1
        hits[:size].sort()
        found = _cluster(hits[:size], weights, clusters)
        clusters[:found].sort()
        taken[:] = 0
        kept = 0
        for cluster in clusters[:found]:
            hit = _admit(hits[:size], cluster & 0xFFFFFFFF, first - base, last - base, taken)
            if hit < 0:
                continue
            place = hit & (places - 1)
            word = windows[window]
            while starts[word] > base + place:
                word -= 1
            while starts[word + 1] <= base + place:
                word += 1
            anchors[window, kept, 0] = word
            anchors[window, kept, 1] = word_at(passages, (hit >> _PLACE_BITS) - places + place)
            kept += 1
            if kept == anchors.shape[1]:
                break


@inner
def _cluster_end(hits: Array, start: int) -> int:
    end = start + 1
    while end < len(hits) and (hits[end] >> _PLACE_BITS) - (hits[end - 1] >> _PLACE_BITS) <= _DRIFT:
        end += 1
    return end


@inner
def _cluster(hits: Array, weights: Array, clusters: Array) -> int:
    """Note each good run of hits as an integer that sorts best first and ends in where it starts."""
    found, start = 0, 0
    while start < len(hits):
        end, score = _cluster_end(hits, start), 0.0
        for hit in hits[start:end]:
            score += weights[hit & ((1 << _PLACE_BITS) - 1)]
        if end - start > 1 and score >= _LEAST_SCORE:
            clusters[found] = -int(100 * score) << 32 | start
            found += 1
        start = end
    return found


@inner
def _admit(hits: Array, start: int, first: int, last: int, taken: Array) -> int:
    """The cluster's hit nearest the line's middle, or -1 if its span has enough witnesses."""
    mask, middle = (1 << _PLACE_BITS) - 1, (first + last - GRAM) // 2
    low, high, best = last, first, hits[start]
    for hit in hits[start : _cluster_end(hits, start)]:
        low, high = min(low, hit & mask), max(high, (hit & mask) + GRAM)
        if abs((hit & mask) - middle) < abs((best & mask) - middle):
            best = hit
    wanted = False
    for position in range(max(low - 2, first), min(high + 2, last)):
        wanted |= taken[position] < _PER_LETTER
        taken[position] += 1
    return best if wanted else -1
