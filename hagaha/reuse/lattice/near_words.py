"""The words that a string may be a misreading of, from the corpus's lexicon and the manuscript's."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.index.lexicon import Lexicon, count_words, lexicon_of, run_bounds, shape_without
from hagaha.index.neighbours import Neighbours, is_long, nearest
from hagaha.index.tables import distinct_of, find, find_all
from hagaha.reuse.lattice.channel import GENERIC, Edit, edit_cost, new_edit
from hagaha.text.codes import CUT, IS_PREFIX, LONGEST, SYMBOLS, length, shape_of, symbol_at, unpack

_KEPT = 10
_FAR = 24
_RARE = 3
_ALIKE = 6.0
"""The most that it costs to confuse two letters of one shape."""
_PREFIX_COST = 5.0


class Words(NamedTuple):
    """Both lexicons, and the logarithm of how many words each was counted from."""

    corpus: Lexicon
    manuscript: Lexicon
    corpus_size: float
    manuscript_size: float


def known_words(corpus: Lexicon, text: Array) -> Words:
    """The corpus's lexicon, and one counted from the packed words of `text`."""
    words, counts, _ = count_words(text)
    # A short manuscript's counts are no frequencies yet.
    sizes = np.log([corpus.counts.sum() + 1000, len(text) + 20_000])
    return Words(corpus, lexicon_of(words, counts, 3), float(sizes[0]), float(sizes[1]))


@inner
def count_in(lexicon: Lexicon, word: int) -> int:
    place = find(lexicon.by_word, word, -1)
    return lexicon.counts[place] if place >= 0 else 0


@inner
def log_frequency(known: Words, word: int) -> float:
    """A rough prior for pruning; an unknown word's falls with its length."""
    best = -11.0 - 1.7 * length(word)
    in_corpus, in_manuscript = count_in(known.corpus, word), count_in(known.manuscript, word)
    if in_corpus:
        best = max(best, np.log(in_corpus) - known.corpus_size)
    if in_manuscript > 2:
        best = max(best, np.log(in_manuscript - 2) - known.manuscript_size)
    return best


def near_words(known: Words, far: Neighbours | None, words: Array, jobs: int) -> Array:
    """For each word, the likeliest others that it could be, best first; then 0."""
    distinct, places = distinct_of(words)
    ids = find_all(known.corpus.by_word, distinct, -1)
    strange = is_long(distinct) & ((ids < 0) | (known.corpus.counts[ids] < _RARE))
    distant = np.zeros((len(distinct), _FAR), np.int64)
    if far is not None:
        distant[strange] = nearest(far, distinct[strange], _FAR)
    found = np.zeros((len(distinct), _KEPT), np.int64)
    in_ranges(_near_words, len(distinct), jobs, known, distinct, distant, found)
    return found[places]


@kernel
def _near_words(
    start: int, stop: int, known: Words, words: Array, far: Array, found: Array
) -> None:
    edit, read, scores = new_edit(), np.empty(LONGEST, np.int8), np.empty(_KEPT)
    for row in range(start, stop):
        best_near(known, words[row], -32.0, found[row], scores, read, edit)
        if words[row] < CUT and count_in(known.corpus, words[row]) < _RARE:
            _look_alikes(known, words[row], found[row], scores, read[: length(words[row])], edit)
        for word in far[row]:
            if word and word != words[row]:
                _offer(
                    word,
                    log_frequency(known, word),
                    read[: length(words[row])],
                    found[row],
                    scores,
                    edit,
                )


@inner
def _look_alikes(
    known: Words, word: int, found: Array, scores: Array, read: Array, edit: Edit
) -> None:
    """Offer what the lexicons hold as nobody's neighbour: rare words, and known ones with a new prefix."""
    for position in range(len(read)):
        for symbol in range(1, SYMBOLS):
            if 0 < GENERIC[symbol, read[position]] < _ALIKE:
                other = word ^ (symbol ^ int(read[position])) << 5 * position
                if count_in(known.corpus, other) or count_in(known.manuscript, other):
                    _offer(
                        other, max(log_frequency(known, other), -17.0), read, found, scores, edit
                    )
                elif IS_PREFIX[symbol_at(other, 0)] and count_in(known.corpus, other >> 5):
                    prior = log_frequency(known, other >> 5) - _PREFIX_COST
                    _offer(other, prior, read, found, scores, edit)


@inner
def best_near(
    known: Words, word: int, floor: float, found: Array, scores: Array, read: Array, edit: Edit
) -> None:
    """Fill `found` with the word's neighbours whose prior less cost is over `floor`, best first."""
    found[:] = 0
    scores[:] = floor
    size = unpack(word, read, 0)
    if word >= CUT:
        return
    shape = shape_of(word)
    for source in range(2):
        lexicon = known.manuscript if source else known.corpus
        total = known.manuscript_size if source else known.corpus_size
        for position in range(size + 1):
            key = shape_without(shape, position)
            low, high = run_bounds(find(lexicon.by_shape, key, 0) if key else 0)
            for place in lexicon.near[low:high]:
                prior = np.log(lexicon.counts[place]) - total
                if prior - 4.0 < scores[-1]:
                    break
                if lexicon.words[place] != word:
                    _offer(lexicon.words[place], prior, read[:size], found, scores, edit)


@inner
def _offer(word: int, prior: float, read: Array, found: Array, scores: Array, edit: Edit) -> None:
    for other in found:
        if other == word:
            return
    score = prior - edit_cost(GENERIC, unpack(word, edit.written, 0), read, 0, 0.0, edit)
    at = len(found)
    while at and scores[at - 1] < score:
        if at < len(found):
            found[at], scores[at] = found[at - 1], scores[at - 1]
        at -= 1
    if at < len(found):
        found[at], scores[at] = word, score
