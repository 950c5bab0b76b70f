"""Scoring recognised text by a language model, without ground truth or the recogniser's confidence."""

from collections.abc import Sequence

import numpy as np

from hagaha.compiled import offsets_of
from hagaha.htr.ctc import greedy
from hagaha.htr.letter_model import SYMBOLS, spelling_logprob
from hagaha.index.pieces import ORDER, PieceModel
from hagaha.page import Line
from hagaha.text.codes import pack_key
from hagaha.text.folding import fold
from hagaha.text.languages.keys import keys_of
from hagaha.text.languages.model import load_model

ILLEGIBLE_FROM = 0.4
"""The estimated character error rate from which a page counts as not read."""
_ERROR_WEIGHTS = (0.17, 0.5, 0.4)
"""A constant and the weights of `error_signs`, fitted by `python -m benchmarks.legibility`."""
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
    logprobs = _in_context(lines, pieces) if pieces else [spelling_logprob(word) for word in words]
    gains: dict[str, float] = {}
    for word, logprob in zip(words, logprobs, strict=True):
        gains[word] = max(gains.get(word, 0.0), logprob + _CHANCE * (len(word) + 1))
    return sum(gains.values()) / len(texts)


def is_illegible(lines: Sequence[Line]) -> bool:
    return bool(np.dot((1, *error_signs(lines)), _ERROR_WEIGHTS) >= ILLEGIBLE_FROM)


def error_signs(lines: Sequence[Line]) -> tuple[float, float]:
    """The recogniser's doubt for each letter read, and how little the text looks like any language.

    Either alone misleads: a model can be sure of nonsense, and names and cipher can be read well.
    """
    matrices = [line.emissions.logprobs for line in lines if line.emissions]
    # The greedy text, since a language model would make nonsense look better.
    texts = [greedy(line.emissions) for line in lines if line.emissions]
    keys = [key for text in texts for key in keys_of(text) if key.isalpha()]
    if not keys:
        # Outlines in which no Hebrew letter was read, unless they hold another script.
        return (0.0 if any(c.isalnum() for text in texts for c in text) or not texts else 1.0), 0.0
    doubt = sum(float((1 - np.exp(matrix.max(axis=1))).sum()) for matrix in matrices)
    *languages, by_frequency, _ = load_model(None).logprobs(keys).sum(axis=0)
    characters = sum(map(len, texts))
    return doubt / characters, (by_frequency - max(languages)) / sum(map(len, keys))


def _in_context(lines: Sequence[Sequence[str]], pieces: PieceModel) -> list[float]:
    packed = [[pack_key(word) for word in line] for line in lines]
    runs = [line[max(n + 1 - ORDER, 0) : n + 1] for line in packed for n in range(len(line))]
    sizes = np.array([len(run) for run in runs], np.int64)
    words = np.array([word for run in runs for word in run], np.int64)
    return pieces.score(words, offsets_of(sizes), sizes - 1)[0].tolist()
