"""The language-model interface of shallow fusion, and its implementation on the index's n-grams."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from hagaha.compiled import Array, offsets_of
from hagaha.index.build import LETTER_ORDER
from hagaha.index.ngrams import logprobs
from hagaha.index.pieces import ORDER
from hagaha.index.store import Index
from hagaha.text.codes import LONGEST, encode, pack_key, spell_all

Phrase = tuple[str, ...]
"""The keys of a word and of the words before it, that word last."""

LETTER_LOGPROB = -3.0
"""The log-probability of a letter without a model: about uniform."""

_COMMON_WORDS = 100_000
_NEW_BEGINNINGS = 0.05


class WordModel(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def context(self) -> int:
        """How many earlier words it can use."""
        ...

    def logprobs(self, phrases: Sequence[Phrase]) -> list[float]:
        """The log-probability of each phrase's last word after the others, in nats."""
        ...

    def look_ahead(self, beginnings: Sequence[str]) -> list[float]:
        """A cheap estimate of the log-probability that a word begins so. It steers pruning only."""
        ...


class NgramWords:
    """The index's word-piece model. Mixing in its word trigrams gains nothing."""

    name = "ngram"
    context = ORDER - 1

    def __init__(self, index: Index) -> None:
        self._index = index

    def logprobs(self, phrases: Sequence[Phrase]) -> list[float]:
        words = np.array([pack_key(key) for phrase in phrases for key in phrase], np.int64)
        sizes = np.array([len(phrase) for phrase in phrases], np.int64)
        totals, _ = self._index.pieces.score(words, offsets_of(sizes), sizes - 1)
        # A packed word drops its last letters, and words run together must not get those free.
        dropped = np.array([max(len(phrase[-1]) - LONGEST, 0) for phrase in phrases])
        return list((totals + LETTER_LOGPROB * dropped).tolist())

    def look_ahead(self, beginnings: Sequence[str]) -> list[float]:
        """The share of the corpus's words that begin so, smoothed by the letter n-grams."""
        keys, below = self._sorted_words
        starts = [bisect_left(keys, beginning) for beginning in beginnings]
        ends = [bisect_left(keys, beginning + "\uffff") for beginning in beginnings]
        spelled = logprobs(
            self._index.parts.letter_ngrams,
            LETTER_ORDER,
            encode("".join(" " + beginning for beginning in beginnings)).astype(np.int32),
            offsets_of(np.array([len(beginning) + 1 for beginning in beginnings], np.int64)),
            np.ones(len(beginnings), np.int64),
        )
        with np.errstate(divide="ignore"):
            known = np.log((1 - _NEW_BEGINNINGS) * (below[ends] - below[starts]))
        return list(np.logaddexp(known, np.log(_NEW_BEGINNINGS) + spelled).tolist())

    @cached_property
    def _sorted_words(self) -> tuple[list[str], Array]:
        """The common words in alphabetical order, and the share of the text that precedes each."""
        lexicon = self._index.parts.lexicon
        keys = spell_all(lexicon.words[:_COMMON_WORDS])
        order = sorted(range(len(keys)), key=keys.__getitem__)
        return [keys[i] for i in order], offsets_of(lexicon.counts[order]) / self._index.words
