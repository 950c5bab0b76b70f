"""Base forms: a word's lemma where a table gives one, and else the word less its prefixes."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.lexicon import Lexicon
from hagaha.index.tables import find
from hagaha.text.codes import ALPHABET, CUT, length, spelling_of, symbol_at

_RANK = np.array(
    [{"ו": 1, "ש": 2, "ד": 2, "ב": 3, "כ": 3, "ל": 3, "מ": 3, "ה": 4}.get(s, 0) for s in ALPHABET]
)
"""Prefixes stand in this order, as in ושמהבית; only כש breaks it."""
_KAF, _SHIN = ALPHABET.index("כ"), ALPHABET.index("ש")
_SHORTEST_STEM = 2


@kernel
def bases_of(lexicon: Lexicon, lemmas: Array, words: Array) -> tuple[Array, Array]:
    """Each word's base form, and how often the corpus has its commonest stem in any spelling."""
    bases, counts = np.empty_like(words), np.zeros(len(words), np.int64)
    for i in range(len(words)):
        stem = best = words[i] & (CUT - 1)
        lemma, rank = 0, 0
        while stem:
            place = find(lexicon.by_spelling, spelling_of(stem), -1)
            if place >= 0 and lexicon.counts[place] > counts[i]:
                best, counts[i] = stem, lexicon.counts[place]
            lemma = lemma or find(lemmas, stem, 0)
            letter = symbol_at(stem, 0)
            if _RANK[letter] <= rank or length(stem) <= _SHORTEST_STEM:
                break
            rank = 1 if letter == _KAF and symbol_at(stem, 1) == _SHIN else _RANK[letter]
            stem >>= 5
        bases[i] = spelling_of(lemma or best)
    return bases, counts
