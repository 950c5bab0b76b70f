"""Scoring lines with the n-gram model that every index holds."""

from collections.abc import Sequence

import numpy as np

from hagaha.compiled import offsets_of
from hagaha.index.pieces import ORDER, PieceModel
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of


class NgramScorer:
    name = "ngram"

    def __init__(self, pieces: PieceModel) -> None:
        self._pieces = pieces

    def mean_logprobs(self, texts: Sequence[str], before: str = "", after: str = "") -> list[float]:
        """The model reads from right to left only, so `after` has no effect."""
        context = _packed(before)[1 - ORDER :]
        runs = [context + _packed(text) for text in texts]
        totals, pieces = self._pieces.score(
            np.array([word for run in runs for word in run], np.int64),
            offsets_of(np.array([len(run) for run in runs], np.int64)),
            np.full(len(runs), len(context)),
        )
        worst = float(np.log(self._pieces.ngrams.share[0]))
        return np.where(pieces > 0, totals / np.maximum(pieces, 1), worst).tolist()


def _packed(text: str) -> list[int]:
    return [pack_key(word.key) for word in words_of(text)]
