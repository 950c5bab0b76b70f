"""A text and a CTC matrix in the same few classes: the 22 letters, and one for all other letters."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Emissions
from hagaha.text.folding import FINALS, LETTERS, MAQAF, letters_of, medial

_HEBREW = [letter for letter in LETTERS if letter not in FINALS]
FOREIGN = len(_HEBREW)
BLANK = FOREIGN + 1
"""Also points and punctuation, in which editions do not follow the scribe."""
SPACE = BLANK + 1
"""A space or a blank: what may stand between words."""
_WORD = re.compile(rf"[^\s{MAQAF}-]+")


@dataclass(frozen=True, slots=True)
class Letters:
    """The letters of `text` by class. The other arrays have one more place, for its end.

    `text[offsets[a] : offsets[b]]` is the letters from `a` to `b` with their points and punctuation.
    """

    text: str
    classes: Array
    offsets: Array
    begins_word: Array

    @classmethod
    def of(cls, text: str) -> "Letters":
        classes, offsets, begins = list[int](), list[int](), list[bool]()
        for word in _WORD.finditer(text):
            first = len(classes)
            for offset, character in enumerate(word[0], word.start()):
                for letter in _classes_of(character):
                    begins.append(len(classes) == first)
                    offsets.append(word.start() if begins[-1] else offset)
                    classes.append(letter)
        return cls(
            text,
            np.array(classes, np.int64),
            np.array([0, *offsets[1:], len(text)], np.int64),
            np.array([*begins, True]),
        )

    def between(self, start: int, end: int) -> str:
        return self.text[self.offsets[start] : self.offsets[end]]


def frame_costs(emissions: Emissions) -> Array:
    """Frames from right to left, by classes: the negative log-probabilities."""
    probabilities = np.exp(emissions.logprobs[::-1]) @ _membership(emissions.alphabet)
    probabilities[:, SPACE] += probabilities[:, BLANK]
    return np.ascontiguousarray(-np.log(probabilities + 1e-12), np.float32)


def letter_frames(costs: Array) -> Array:
    """The frames at which the letters of the greedy reading begin."""
    best = costs.argmin(axis=1)
    return np.flatnonzero((np.diff(best, prepend=-1) != 0) & (best < BLANK))


@cache
def _classes_of(character: str) -> tuple[int, ...]:
    hebrew = tuple(map(_HEBREW.index, medial(letters_of(character))))
    # A modifier letter, such as U+02BC, stands for a geresh.
    is_foreign = character.isalpha() and not "\u02b0" <= character <= "\u02ff"
    return hebrew or (FOREIGN,) * is_foreign


@cache
def _membership(alphabet: tuple[str, ...]) -> Array:
    table = np.zeros((len(alphabet), SPACE + 1), np.float32)
    for label, symbol in enumerate(alphabet):
        letters = [letter for character in symbol for letter in _classes_of(character)]
        table[label, letters or (SPACE if symbol.isspace() or symbol == MAQAF else BLANK)] = 1
    return table
