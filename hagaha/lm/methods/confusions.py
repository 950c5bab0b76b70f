"""A weighted edit distance in which a recogniser's frequent letter confusions cost less."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.text.codes import ALPHABET
from hagaha.text.confusions import NOTHING, generic_rates
from hagaha.text.tokens import MARK, words_of

_UNLIKE = 2.5e-4
"""The rate of a confusion that counts as one whole edit. So does any that is rarer."""
_GENERIC_LETTERS = 200
"""The generic rates are a prior worth this many observations of a letter."""


class Confusions:
    """Generic rates, moved towards those in the pairs of lines (read, written)."""

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        generic = generic_rates()
        counts, seen = np.zeros_like(generic), np.zeros(len(generic))
        for read, written in (words for pair in pairs for words in _paired_words(*pair)):
            np.add.at(seen, [ALPHABET.index(letter) for letter in written], 1)
            seen[NOTHING] += len(written)
            for edit in _letter_edits(read, written):
                counts[edit] += 1
        rates = (counts + _GENERIC_LETTERS * generic) / (seen[:, None] + _GENERIC_LETTERS)
        self._edits = (np.log(rates) / math.log(_UNLIKE)).clip(0.1, 1).tolist()

    def distance(self, read: str, written: str) -> float:
        """Between keys. It is never more than the plain distance.

        >>> round(Confusions().distance("דבי", "רבי"), 2), Confusions().distance("שבי", "רבי")
        (0.56, 1.0)
        """
        return round(sum(self._edits[true][seen] for true, seen in _letter_edits(read, written)), 6)


def _letter_edits(read: str, written: str) -> Iterator[tuple[int, int]]:
    for edit in Levenshtein.editops(written, read):
        yield (
            NOTHING if edit.tag == "insert" else ALPHABET.index(written[edit.src_pos]),
            NOTHING if edit.tag == "delete" else ALPHABET.index(read[edit.dest_pos]),
        )


def _paired_words(read: str, written: str) -> Iterator[tuple[str, str]]:
    """Abbreviations are left out: a transcriber may have expanded them."""
    old, new = ([word.key for word in words_of(line)] for line in (read, written))
    for step in Levenshtein.opcodes(old, new):
        if step.tag in ("equal", "replace"):
            olds, news = old[step.src_start : step.src_end], new[step.dest_start : step.dest_end]
            for first, second in zip(olds, news, strict=True):
                if MARK not in first + second and Levenshtein.distance(first, second) <= 2:
                    yield first, second
