"""Features of a span of words in its context, whether the recogniser's words or a candidate's."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.bases import bases_of
from hagaha.index.ngrams import child
from hagaha.index.tables import find_all
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.lattice.decode import ScoredLattice
from hagaha.reuse.lattice.paths import Model
from hagaha.reuse.lattice.support import RESPELLED, SAME, phrase_agreement, sides
from hagaha.reuse.lattice.word_model import corpus_probability, pair_count, spelling_probability
from hagaha.reuse.witnesses.align import Alignments
from hagaha.reuse.witnesses.gather import FROM_CORPUS
from hagaha.text.codes import MARK, is_impossible, length, spelling_of, symbol_at, unmarked

_AROUND = 2
_FIRM = 40
_FIT = ("word_fit", "word_next", "lift_before", "lift_after", "pairs_before", "pairs_after")
_SUPPORT = (
    "strength",
    "weaker_side",
    "match_ratio",
    "loose_strength",
    "witnesses",
    "witnesses_present",
    "own_strength",
)


class SpanFeatures:
    """Computes features of spans: frequency, language-model fit and witness support.

    The public arrays have a row for each word of the vocabulary, except `read`, which holds the
    vocabulary id of each word of the manuscript.
    """

    def __init__(self, scored: ScoredLattice) -> None:
        self._scored, self._index = scored, scored.witnesses.corpus
        vocabulary, lexicon = scored.model.vocabulary, self._index.parts.lexicon
        self.read = scored.lattice.ids[scored.lattice.offsets[:-1], 0]
        exact = find_all(lexicon.by_word, vocabulary.words, -1)
        self.in_corpus = np.where(exact >= 0, lexicon.counts[exact], 0)
        self.standard = np.where(vocabulary.standard >= 0, lexicon.counts[vocabulary.standard], 0)
        self.base, self.stem = bases_of(lexicon, self._index.parts.lemmas.by_form, vocabulary.words)
        self.times_read = np.bincount(self.read, minlength=len(exact))
        self.length, self.impossible, self.marked = _word_properties(vocabulary.words)
        self._before, self._after = _contexts(scored, self.read)

    def replaced(self, candidates: Candidates) -> Array:
        """The words that the machine read where each candidate stands."""
        places = np.minimum(candidates.first[:, None] + np.arange(SPAN), len(self.read) - 1)
        return np.where(np.arange(SPAN) < candidates.width[:, None], self.read[places], 0)

    def describe(self, candidates: Candidates, ids: Array) -> Columns:
        """The feature columns of `candidates`, whose words have the vocabulary `ids`."""
        model, present = self._scored.model, ids > 0
        is_read = (ids[:, :, None] == self.replaced(candidates)[:, None]).any(2) & present
        is_counted = (ids[:, :, None] == model.counted[candidates.first][:, None]).any(2)
        elsewhere = self.times_read[ids] - is_read
        kept = np.maximum(model.usage.counts[ids] - is_counted, 0)
        expected = self.standard[ids] * len(self.read) / self._index.words

        def least(values: Array) -> Array:
            return np.log(np.where(present, values, 1e6).min(1))

        def per_million(counts: Array) -> Array:
            return least(
                np.where(counts[ids] > 0, counts[ids] * 1e6 / max(self._index.words, 1e6), 0.01)
            )

        runs = np.hstack(
            [self._before[candidates.first], ids, self._after[candidates.first + candidates.width]]
        )
        offsets, context = np.arange(len(runs) + 1) * runs.shape[1], np.full(len(runs), _AROUND)
        piece_fit, _ = self._index.pieces.score(
            model.vocabulary.words[runs].ravel(), offsets, context
        )
        fit = _fit(model, runs, is_counted.all(1, where=present))
        support = _witness_support(candidates, self._scored.witnesses.found)
        columns = {
            "words": present.sum(1),
            "length": self.length[ids].sum(1),
            "shortest": least(self.length[ids]),
            "impossible": self.impossible[ids].sum(1),
            "marked": self.marked[ids].max(1),
            "corpus_count": per_million(self.in_corpus),
            "standard_count": per_million(self.standard),
            "stem_count": per_million(self.stem),
            "read_count": least(elsewhere + 0.3),
            "read_over_corpus": least((elsewhere + 0.5) / (expected + 0.5)),
            "kept_share": least((kept + 0.5) / (elsewhere + 0.5)),
            "letters": np.log(model.vocabulary.spelled[ids]).sum(1),
            "piece_fit": piece_fit,
        } | dict(zip(_FIT + _SUPPORT, np.hstack([fit, support]).T, strict=True))
        return {name: column.astype(np.float32) for name, column in columns.items()}


@kernel
def _word_properties(words: Array) -> Array:
    """Length; whether impossible; and 1 for a geresh at the end, 2 for a mark inside only."""
    properties = np.zeros((3, len(words)), np.int64)
    for i in range(1, len(words)):
        size = length(words[i])
        properties[0, i], properties[1, i] = size, is_impossible(words[i])
        if unmarked(words[i]) != words[i]:
            properties[2, i] = 1 if symbol_at(words[i], size - 1) == MARK else 2
    return properties


def _contexts(scored: ScoredLattice, read: Array) -> tuple[Array, Array]:
    """The two words before and after each word boundary, in the best reading so far."""
    candidates, path = scored.lattice.candidates, scored.path
    ids = scored.lattice.ids[path]
    text = np.concatenate([np.zeros(_AROUND, int), ids[ids > 0], np.zeros(_AROUND, int)])
    places = _AROUND + np.append(0, np.cumsum((ids > 0).sum(1)))
    padded = np.concatenate([np.zeros(_AROUND, int), read, np.zeros(_AROUND, int)])
    around = np.arange(-_AROUND, _AROUND)
    window = padded[_AROUND + np.arange(len(read) + 1)[:, None] + around]
    window[np.append(candidates.first[path], len(read))] = text[places[:, None] + around]
    return window[:, :_AROUND], window[:, _AROUND:]


@kernel
def _fit(model: Model, runs: Array, counted: Array) -> Array:
    """How well each run's middle fits between its two words before and after: `_FIT`."""
    fit, context = np.zeros((len(runs), 6), np.float32), model.usage.context
    for row in range(len(runs)):
        earlier, before, started = runs[row, 0], runs[row, 1], False
        for i in range(_AROUND, runs.shape[1]):
            word, following = runs[row, i], i >= _AROUND + SPAN
            if word == 0:
                continue
            share = spelling_probability(
                model.vocabulary, model.usage, word, 1.0 * counted[row], 1.0
            )
            pair = child(model.ngrams, context[earlier], context[before])
            fitted = corpus_probability(
                model.ngrams, model.vocabulary, word, context[before], pair, share
            )
            fit[row, 1 if following else 0] += np.log(fitted)
            if not started or i == _AROUND + SPAN:
                alone = corpus_probability(model.ngrams, model.vocabulary, word, -1, -1, share)
                fit[row, 3 if following else 2] = np.log(fitted / alone)
                fit[row, 5 if following else 4] = max(
                    pair_count(model.usage, before, word) - counted[row], 0
                )
            earlier, before, started = before, word, True
    return fit


@kernel
def _witness_support(candidates: Candidates, witnesses: Alignments) -> Array:
    """The best witnesses that have each candidate's words: `_SUPPORT`."""
    found = np.zeros((len(candidates.first), 7), np.float32)
    for c in range(len(found)):
        first, phrase = candidates.first[c], candidates.phrase[c]
        last = first + candidates.width[c] - 1
        keys = (spelling_of(phrase[0]), spelling_of(phrase[1]), spelling_of(phrase[2]))
        for k in range(witnesses.place.shape[1]):
            if witnesses.place[first, k] < 0:
                continue
            left, right = sides(witnesses, first, last, k)
            level = phrase_agreement(witnesses, first, last, k, phrase, keys)
            if level == SAME and k >= FROM_CORPUS:
                found[c, 6] = max(found[c, 6], left + right)
            elif level == SAME:
                found[c, 0] = max(found[c, 0], left + right)
                found[c, 1] = max(found[c, 1], min(left, right))
                found[c, 2] = max(found[c, 2], witnesses.ratio[first, k])
            if level >= RESPELLED:
                found[c, 3] = max(found[c, 3], left + right)
                found[c, 4] += left + right > _FIRM
            found[c, 5] += left + right > _FIRM
    return found
