"""The corpus as one run of letters and spaces, without final forms or marks of abbreviation."""

from threading import Lock
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.store import Index
from hagaha.text.codes import LONGEST, MARK, MEDIAL, SYMBOLS, length, symbol_at
from hagaha.text.folding import LETTERS

_SAMPLE = 200_000
_DISTINCT = 23


class Letters(NamedTuple):
    """`starts` holds each word's place in `symbols`; a space follows every word.

    `chance` is how often each symbol stands in a noisy text: half as in the corpus, half at random.
    """

    symbols: Array
    starts: Array
    chance: Array

    def word_at(self, place: int) -> int:
        return int(self.starts.searchsorted(self.starts.dtype.type(place), side="right")) - 1


_KEPT: WeakKeyDictionary[Index, Letters] = WeakKeyDictionary()
_LOCK = Lock()


def letters_in(index: Index) -> Letters:
    """Spelled out on first use, and kept for as long as the index is."""
    with _LOCK:
        if index not in _KEPT:
            symbols, starts = _spell(index.parts.passages.words, index.parts.passages.text)
            sample = symbols[:: len(symbols) // _SAMPLE + 1]
            shares = np.bincount(sample, minlength=SYMBOLS) / len(sample)
            _KEPT[index] = Letters(symbols, starts, (shares + 1 / _DISTINCT) / 2)
        return _KEPT[index]


def characters_of(index: Index, first: int, last: int) -> list[str]:
    """The edition's characters for each symbol of the words `first:last`, less the last space."""
    starts, characters = letters_in(index).starts, []
    for word in range(first, last):
        form, size = index.text(word, word + 1), starts[word + 1] - starts[word] - 1
        places = [place for place, c in enumerate(form) if c in LETTERS][1:size]
        characters += [form[a:b] for a, b in zip([0, *places], [*places, len(form)], strict=True)]
        characters[len(characters) - (size == 0) :] = []
        characters.append(" ")
    return characters[:-1]


@kernel
def _spell(words: Array, text: Array) -> tuple[Array, Array]:
    spelled = np.zeros((len(words), LONGEST + 1), np.uint8)
    sizes = np.zeros(len(words), np.uint8)
    for i in range(len(words)):
        for position in range(length(words[i])):
            symbol = symbol_at(words[i], position)
            if symbol != MARK:
                spelled[i, sizes[i]] = MEDIAL[symbol]
                sizes[i] += 1
    starts = np.zeros(len(text) + 1, np.int64)
    for i in range(len(text)):
        starts[i + 1] = starts[i] + sizes[text[i]] + 1
    symbols = np.zeros(starts[-1] + LONGEST, np.uint8)
    for i in range(len(text)):
        for position in range(LONGEST + 1):
            symbols[starts[i] + position] = spelled[text[i], position]
    return symbols[: starts[-1]], starts
