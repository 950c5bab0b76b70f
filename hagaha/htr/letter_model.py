"""The shipped model of Hebrew spelling: letter 4-grams within a word."""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hagaha.text.folding import LETTERS, MAQAF, letters_of

LETTER_MODEL = Path(__file__).parent / "data" / "letters.npz"
LETTER_ORDER = 4
SYMBOLS = f" {LETTERS}"
STEPS_A_NAT = 4
"""The letter model holds each cost as a whole number of these steps."""


class LetterModel(NamedTuple):
    """For shallow fusion: the factor of each symbol after each context, and the largest factor."""

    factors: NDArray[np.float32]
    most: float

    @staticmethod
    @lru_cache(maxsize=16)
    def symbols_of(alphabet: tuple[str, ...]) -> NDArray[np.int64]:
        """Each class's symbol; -1 for points, punctuation and whatever else is not one letter."""
        keys = (" " if sign.isspace() or sign == MAQAF else letters_of(sign) for sign in alphabet)
        return np.array([SYMBOLS.find(key) if len(key) == 1 else -1 for key in keys], np.int64)


@cache
def letter_model(weight: float, bonus: float) -> LetterModel:
    """`bonus`, in nats, is added for each symbol, since the model would rather read fewer."""
    costs = _costs().reshape(-1, len(SYMBOLS)) / STEPS_A_NAT
    factors = np.exp(bonus - weight * costs).astype(np.float32)
    # A space at the line's start, or after a stop that follows a space, is no word.
    factors[0, 0] = 1
    return LetterModel(factors, max(float(factors.max()), 1.0))


def letter_grams(word: str) -> list[tuple[int, ...]]:
    """Each letter of a folded word, and its end, with the symbols before it."""
    codes = [0] * (LETTER_ORDER - 1) + [SYMBOLS.index(letter) for letter in word] + [0]
    return [tuple(codes[start : start + LETTER_ORDER]) for start in range(len(word) + 1)]


def spelling_logprob(word: str) -> float:
    return -sum(int(_costs()[gram]) for gram in letter_grams(word)) / STEPS_A_NAT


@cache
def _costs() -> NDArray[np.uint8]:
    with np.load(LETTER_MODEL) as stored:
        return stored["costs"]
