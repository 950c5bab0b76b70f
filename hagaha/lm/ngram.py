"""Scoring lines with the n-gram model that every index holds."""

from collections.abc import Sequence

import numpy as np

from hagaha.compiled import offsets_of
from hagaha.index.pieces import ORDER, PieceModel
from hagaha.lm.scores import LineCandidates, Score
from hagaha.progress import Progress, silent
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of

_AHEAD = 1


class NgramScorer:
    name = "ngram"

    def __init__(self, pieces: PieceModel) -> None:
        self._pieces = pieces

    def mean_logprobs(self, texts: Sequence[str], before: str = "", after: str = "") -> list[float]:
        """The model reads from right to left only, so `after` has no effect."""
        return [score.mean for score in self._scores(before, texts, [])]

    def logprobs(self, texts: Sequence[str]) -> list[float]:
        return [score.logprob for score in self._scores("", texts, [])]

    def scores(
        self, lines: Sequence[LineCandidates], *, exact: bool = False, progress: Progress = silent
    ) -> list[list[Score]]:
        """Always exact. The next line's first word is scored too, as a test of each text's end."""
        return [self._scores(n.before, n.texts, _packed(n.after)[:_AHEAD]) for n in lines]

    def _scores(self, before: str, texts: Sequence[str], ahead: list[int]) -> list[Score]:
        context = _packed(before)[1 - ORDER :]
        runs = [context + _packed(text) + ahead for text in texts]
        totals, pieces = self._pieces.score(
            np.array([word for run in runs for word in run], np.int64),
            offsets_of(np.array([len(run) for run in runs], np.int64)),
            np.full(len(runs), len(context)),
        )
        worst = Score(float(np.log(self._pieces.ngrams.share[0])), 1)
        scores = map(Score, totals.tolist(), pieces.tolist())
        return [score if score.tokens else worst for score in scores]


def _packed(text: str) -> list[int]:
    return [pack_key(word.key) for word in words_of(text)]
