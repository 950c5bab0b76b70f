"""The word language model: the corpus's n-grams, interpolated with the manuscript's own counts."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel
from hagaha.index.build import LETTER_ORDER
from hagaha.index.ngrams import Ngrams, advance, child, refine
from hagaha.index.store import Index
from hagaha.index.tables import distinct_of, find, find_all, table_of
from hagaha.reuse.witnesses.align import Alignments
from hagaha.text.codes import MARK, SPACE, abbreviates, length, spellings_of, symbol_at

_BY_LETTERS = 0.3
"""The letter model's share, which stands for the words and forms that no corpus has."""
_NEW_SPELLING = 0.005
_OWN_WORDS = 0.5
_OWN_PAIRS = 0.65


class Vocabulary(NamedTuple):
    """Every word of every candidate, sorted; word 0 is no word.

    `exact` is a word's id in the corpus, and `standard` that of its usual spelling or its full form;
    -1 where there is none. Words of one `family` are spellings of one another. `spelled` is the
    probability of its letters.
    """

    words: Array
    exact: Array
    standard: Array
    family: Array
    spelled: Array


class Usage(NamedTuple):
    """The manuscript's own counts: of words, of families, of pairs, and of what follows a word."""

    counts: Array
    families: Array
    pairs: Array
    followers: Array
    context: Array
    size: float


def vocabulary_of(words: Array, index: Index, text: Array, witnesses: Alignments) -> Vocabulary:
    """Look up the sorted packed `words` in the corpus. `text` is the manuscript's words."""
    lexicon, known = index.parts.lexicon, len(index.parts.word_ngrams.tokens)
    exact = find_all(lexicon.by_word, words, -1)
    standard = find_all(lexicon.by_spelling, spellings_of(words), -1)
    short, full = _abbreviations(text, witnesses)
    standard[np.searchsorted(words, short)] = find_all(lexicon.by_word, full, -1)
    exact[exact >= known], standard[standard >= known] = -1, -1
    _, family = distinct_of(spellings_of(np.where(standard >= 0, lexicon.words[standard], words)))
    return Vocabulary(words, exact, standard, family, _spelled(index.parts.letter_ngrams, words))


def _abbreviations(text: Array, witnesses: Alignments) -> tuple[Array, Array]:
    """Each abbreviation of the manuscript, and the word that witnesses most often spell it out as."""
    full = _spelled_out(text, witnesses)
    pairs, counts = np.unique(np.stack([text, full], 1)[full > 0], axis=0, return_counts=True)
    pairs = pairs[np.argsort(-counts, kind="stable")]
    short, commonest = np.unique(pairs[:, 0], return_index=True)
    return short, pairs[commonest, 1]


@kernel
def _spelled_out(text: Array, witnesses: Alignments) -> Array:
    full = np.zeros(len(text), np.int64)
    for word in range(len(text)):
        for k in range(witnesses.place.shape[1]):
            if witnesses.size[word, k] == 1:
                other = witnesses.quoted[witnesses.place[word, k]]
                if abbreviates(text[word], other) and symbol_at(other, length(other) - 1) != MARK:
                    full[word] = other
                    break
    return full


@kernel
def _spelled(letters: Ngrams, words: Array) -> Array:
    spelled = np.ones(len(words))
    contexts = np.empty(LETTER_ORDER - 1, np.int64)
    for i in range(len(words)):
        contexts[:] = -1
        contexts[0] = SPACE
        symbol = SPACE
        for position in range(length(words[i])):
            symbol = symbol_at(words[i], position)
            probability = advance(letters, contexts, symbol)
            # A scribe may abbreviate anywhere, while the editions hardly do.
            spelled[i] *= max(probability, 0.01) if symbol == MARK else probability
        spelled[i] *= max(advance(letters, contexts, SPACE), 0.5 if symbol == MARK else 0.0)
    return spelled


def usage_of(vocabulary: Vocabulary, corpus_counts: Array, counts: Array, text: Array) -> Usage:
    """From the counts of the manuscript's words and, for its pairs, a text of them."""
    size = len(vocabulary.words)
    pairs, pair_counts = np.unique(text[:-1].astype(np.int64) * size + text[1:], return_counts=True)
    followers = np.stack(
        [np.bincount(pairs // size, pair_counts, size), np.bincount(pairs // size, minlength=size)],
        1,
    ).astype(np.float64)
    families = np.bincount(vocabulary.family, counts)
    share = (counts + 0.04) / (families[vocabulary.family] + 1)
    own, usual = (np.where(ids >= 0, corpus_counts[ids], 0) for ids in vocabulary[1:3])
    context = np.where(own >= 0.3 * share * usual, vocabulary.exact, vocabulary.standard)
    return Usage(
        counts, families, table_of(pairs, pair_counts), followers, context, float(counts.sum())
    )


@inner
def spelling_probability(
    vocabulary: Vocabulary,
    usage: Usage,
    word: int,
    own: float,
    own_family: float,
    prior: float = _NEW_SPELLING,
) -> float:
    """How likely this scribe is to choose this spelling of the word. `own` and `own_family` are what the
    place in question adds to the counts of the word and of its family."""
    count = max(usage.counts[word] - own, 0.0)
    return (count + prior) / (
        max(usage.families[vocabulary.family[word]] - own_family, count) + 1.0
    )


@inner
def trigram(ngrams: Ngrams, last: int, pair: int, token: int) -> float:
    probability = refine(ngrams, last, child(ngrams, last, token), ngrams.share[token])
    return refine(ngrams, pair, child(ngrams, pair, token), probability)


@inner
def corpus_probability(
    ngrams: Ngrams, vocabulary: Vocabulary, word: int, last: int, pair: int, share: float
) -> float:
    """After the corpus word `last`, which ends the bigram node `pair`."""
    exact, standard = vocabulary.exact[word], vocabulary.standard[word]
    probability = trigram(ngrams, last, pair, exact) if exact >= 0 else 0.0
    if standard >= 0 and standard != exact:
        probability += share * trigram(ngrams, last, pair, standard)
    return (1 - _BY_LETTERS) * probability + _BY_LETTERS * vocabulary.spelled[word]


@inner
def pair_count(usage: Usage, before: int, word: int) -> float:
    return find(usage.pairs, before * len(usage.counts) + word, 0) if before else 0


@inner
def scribe_probability(
    usage: Usage, corpus: float, before: int, word: int, own_before: float, own: float
) -> float:
    """The corpus's probability mixed with the manuscript's, less what this very place adds to that."""
    weight = _OWN_WORDS * usage.size / (usage.size + 10_000)
    alone = (1 - weight) * corpus + weight * max(usage.counts[word] - own - 0.3, 0.0) / (
        usage.size + 1
    )
    total = usage.followers[before, 0] - own_before
    if total <= 0:
        return alone
    seen = max(pair_count(usage, before, word) - own_before * own - 1.0, 0.0)
    novelty = 1.5 * usage.followers[before, 1] + 2
    return (1 - _OWN_PAIRS) * alone + _OWN_PAIRS * (seen + novelty * alone) / (total + novelty)
