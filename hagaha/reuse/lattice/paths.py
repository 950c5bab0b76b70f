"""Forward-backward and best-path search over the lattice of candidates."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.index.ngrams import Ngrams, child
from hagaha.reuse.lattice.candidates import UNCHANGED, Candidates
from hagaha.reuse.lattice.support import Support
from hagaha.reuse.lattice.word_model import (
    Usage,
    Vocabulary,
    corpus_probability,
    scribe_probability,
    spelling_probability,
)

IMPOSSIBLE = -40.0
_WITNESS_SHARE = 0.25
"""The most that witnesses count beside the n-grams, which have already seen the same passage."""
_RARE_WORD = 2e-6
_SCALE, _WORD_BONUS = 0.85, 1.6
"""The models' evidence overlaps, so unscaled they would be too sure."""
_BEAM = 8.0
_PAGE = 512
"""Words scored together. Each such span is extended by `_OVERLAP` words on both sides."""
_OVERLAP = 8


class Lattice(NamedTuple):
    """`ids` are the candidates' phrases in the vocabulary; word `i`'s start at `offsets[i]`."""

    candidates: Candidates
    ids: Array
    offsets: Array
    support: Support

    def where(self, rows: Array) -> "Lattice":
        candidates = self.candidates.where(rows)
        offsets = np.searchsorted(candidates.first, np.arange(len(self.offsets)))
        return Lattice(
            candidates, self.ids[rows], offsets, Support(*(a[rows] for a in self.support))
        )


class Model(NamedTuple):
    """The word language model: the corpus's n-grams and the manuscript's own counts.

    `counted[i]` are the words that `usage` counted at word `i`, so that it can leave them out.
    """

    ngrams: Ngrams
    vocabulary: Vocabulary
    usage: Usage
    counted: Array


def posteriors(lattice: Lattice, model: Model, costs: Array, jobs: int) -> Array:
    """The logarithm of each candidate's probability, given the cost of its having been misread."""
    found = np.empty(len(costs))
    in_ranges(_posteriors, len(lattice.offsets) - 1, jobs, lattice, model, costs, found, step=_PAGE)
    return found


@inner
def counted_at(model: Model, first: int, last: int, word: int) -> tuple[float, float]:
    """Whether the word, and whether one of its family, was counted at these places."""
    own, own_family = 0.0, 0.0
    for place in range(max(first, 0), min(last + 1, len(model.counted))):
        for i in range(model.counted.shape[1]):
            other = model.counted[place, i]
            own = 1.0 if other == word else own
            own_family = (
                1.0
                if model.vocabulary.family[other] == model.vocabulary.family[word]
                else own_family
            )
    return own, own_family


@inner
def _word_logprob(
    lattice: Lattice, model: Model, c: int, i: int, before: int, own_before: float, pair: int
) -> float:
    word, first = lattice.ids[c, i], lattice.candidates.first[c]
    own, own_family = counted_at(model, first, first + lattice.candidates.width[c] - 1, word)
    share = spelling_probability(model.vocabulary, model.usage, word, own, own_family)
    last = model.usage.context[before]
    probability = corpus_probability(model.ngrams, model.vocabulary, word, last, pair, share)
    probability = scribe_probability(model.usage, probability, before, word, own_before, own)
    usual = spelling_probability(model.vocabulary, model.usage, word, own, own_family, 0.2)
    support = lattice.support
    witnessed = (
        support.exact[c, i] * (0.2 + 0.8 * usual)
        + support.loose[c, i] * (0.0015 + 0.7 * share)
        + support.related[c, i] * 0.01 * np.sqrt(probability / (probability + _RARE_WORD))
    )
    trust = _WITNESS_SHARE * support.trust[c]
    return _SCALE * np.log((1 - trust) * probability + trust * witnessed) + _WORD_BONUS


@inner
def _add_logs(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if high - low > 20 or low == -np.inf else high + np.log1p(np.exp(low - high))


@kernel
def _posteriors(
    start: int, stop: int, lattice: Lattice, model: Model, costs: Array, found: Array
) -> None:
    # Forward and backward. A candidate remembers only its best predecessor's words, which makes the
    # trigram approximate and the lattice no larger than the candidates.
    candidates, offsets, context = lattice.candidates, lattice.offsets, model.usage.context
    low, high = max(start - _OVERLAP, 0), min(stop + _OVERLAP, len(offsets) - 1)
    base, size = offsets[low] - 1, offsets[high] - offsets[low] + 1
    forward, backward, best = np.full(size, -np.inf), np.full(size, -np.inf), np.full(size, -np.inf)
    own, history = np.zeros(size), np.zeros((size, 2), np.int64)
    arriving, next_arriving = np.full(high - low + 1, -1), np.full(size, -1)
    steps, weights = np.empty((size * 60, 2), np.int32), np.empty(size * 60)
    forward[0], arriving[0], count = 0.0, 0, 0
    for word in range(low, high):
        top, p = -np.inf, arriving[word - low]
        while p >= 0:
            top, p = max(top, forward[p]), next_arriving[p]
        p = arriving[word - low]
        while p >= 0:
            if forward[p] > top - _BEAM or candidates.source[base + p] & UNCHANGED:
                before = history[p, 1]
                pair = child(model.ngrams, context[history[p, 0]], context[before])
                own_before, _ = counted_at(model, word - 1, word - 1, before)
                for c in range(offsets[word], offsets[word + 1]):
                    e, weight = c - base, 0.0
                    if lattice.ids[c, 0]:
                        weight = _word_logprob(lattice, model, c, 0, before, own_before, pair)
                    steps[count, 0], steps[count, 1], weights[count] = p, e, weight
                    count += 1
                    forward[e] = _add_logs(forward[e], forward[p] + weight)
                    if forward[p] + weight > best[e]:
                        best[e] = forward[p] + weight
                        history[e, 0], history[e, 1] = history[p, 0], before
            p = next_arriving[p]
        for c in range(offsets[word], offsets[word + 1]):
            e, end = c - base, min(word + candidates.width[c], high)
            own[e] = -_SCALE * costs[c]
            for i in range(lattice.ids.shape[1]):
                if lattice.ids[c, i]:
                    before = history[e, 1]
                    if i:
                        pair = child(model.ngrams, context[history[e, 0]], context[before])
                        own_before, _ = counted_at(model, word, end - 1, before)
                        own[e] += _word_logprob(lattice, model, c, i, before, own_before, pair)
                    history[e, 0], history[e, 1] = before, lattice.ids[c, i]
            forward[e] += own[e]
            next_arriving[e], arriving[end - low] = arriving[end - low], e
    total, p = -np.inf, arriving[high - low]
    while p >= 0:
        backward[p] = 0.0
        total, p = _add_logs(total, forward[p]), next_arriving[p]
    for step in range(count - 1, -1, -1):
        p, e = steps[step, 0], steps[step, 1]
        backward[p] = _add_logs(backward[p], weights[step] + own[e] + backward[e])
    for c in range(offsets[start], offsets[stop]):
        found[c] = max(min(forward[c - base] + backward[c - base] - total, 0.0), IMPOSSIBLE)


@kernel
def best_path(first: Array, width: Array, gains: Array, words: int) -> Array:
    """The candidates, sorted by `first`, that cover each word once for the greatest gain."""
    best, reached = np.full(words + 1, -np.inf), np.zeros(words + 1, np.int64)
    best[0] = 0.0
    for c in range(len(first)):
        end = first[c] + width[c]
        if best[first[c]] + gains[c] > best[end]:
            best[end], reached[end] = best[first[c]] + gains[c], c
    path, at = np.empty(words, np.int64), words
    while words:
        at -= 1
        path[at] = reached[words]
        words = first[path[at]]
    return path[at:]


def covered(candidates: Candidates, values: Array, words: int) -> Array:
    """For each word, the sum of `values` over the candidates that cover it."""
    total = np.zeros(words)
    for offset in range(int(candidates.width.max(initial=1))):
        rows = candidates.width > offset
        total += np.bincount(candidates.first[rows] + offset, values[rows], words)
    return total
