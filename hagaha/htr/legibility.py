"""Scoring recognised text by a language model, without ground truth or the recogniser's confidence."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hagaha.compiled import offsets_of
from hagaha.index.pieces import ORDER, PieceModel
from hagaha.text.codes import pack_key
from hagaha.text.folding import LETTERS, fold

LETTER_MODEL = Path(__file__).parent / "data" / "letters.npz"
LETTER_ORDER = 4
SYMBOLS = f" {LETTERS}"
STEPS_A_NAT = 4
"""The letter model holds each cost as a whole number of these steps."""

_CHANCE = float(np.log(len(SYMBOLS)))


def legibility(texts: Sequence[str], pieces: PieceModel | None = None) -> float:
    """The log-likelihood ratio of the words as language against random letters, in nats per line.

    A garbled word counts as nothing, like a missing one, and a repeated word counts once. So
    neither silence nor a stock phrase scores. Without an index's `pieces`, only spelling is scored.
    """
    lines = [fold(text).split() for text in texts]
    words = [word for line in lines for word in line]
    if not words:
        return 0.0
    logprobs = _in_context(lines, pieces) if pieces else [_spelling(word) for word in words]
    gains: dict[str, float] = {}
    for word, logprob in zip(words, logprobs, strict=True):
        gains[word] = max(gains.get(word, 0.0), logprob + _CHANCE * (len(word) + 1))
    return sum(gains.values()) / len(texts)


def letter_grams(word: str) -> list[tuple[int, ...]]:
    """Each letter of a folded word, and its end, with the symbols before it."""
    codes = [0] * (LETTER_ORDER - 1) + [SYMBOLS.index(letter) for letter in word] + [0]
    return [tuple(codes[start : start + LETTER_ORDER]) for start in range(len(word) + 1)]


def _in_context(lines: Sequence[Sequence[str]], pieces: PieceModel) -> list[float]:
    packed = [[pack_key(word) for word in line] for line in lines]
    runs = [line[max(n + 1 - ORDER, 0) : n + 1] for line in packed for n in range(len(line))]
    sizes = np.array([len(run) for run in runs], np.int64)
    words = np.array([word for run in runs for word in run], np.int64)
    return pieces.score(words, offsets_of(sizes), sizes - 1)[0].tolist()


def _spelling(word: str) -> float:
    return -sum(int(_costs()[gram]) for gram in letter_grams(word)) / STEPS_A_NAT


@cache
def _costs() -> NDArray[np.uint8]:
    with np.load(LETTER_MODEL) as stored:
        return stored["costs"]
