"""The pseudo-ensemble: a language model picks one of each line's CTC beams."""

import math
from dataclasses import dataclass

from hagaha.lm.methods.base import CorrectedLine
from hagaha.lm.rescore import Scorer, candidates_of, likely_beams
from hagaha.lm.scores import LineCandidates, PageScorer, Score
from hagaha.page import Hypothesis, Page


@dataclass(frozen=True, slots=True)
class RescoreOptions:
    """As published, the model ranks all beams alone: `ctc_weight=0, ctc_margin=inf, exact=True`."""

    mean: bool = False
    """Rank by MeanLP, scaled by the tokens of the recogniser's best beam, and not by the sum."""
    lm_weight: float = 0.45
    ctc_weight: float = 1.0
    ctc_margin: float = 8.0
    """Beams more than this many nats below the recogniser's best are not scored."""
    exact: bool = False
    """Mask every token of every beam, and not only those where the beams differ."""

    def __post_init__(self) -> None:
        for name in ("lm_weight", "ctc_weight"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} is a number from 0 up, not {getattr(self, name)}")
        if not self.ctc_margin >= 0:
            raise ValueError(f"ctc_margin is a number from 0 up, not {self.ctc_margin}")


_DEFAULTS = RescoreOptions()


class PseudoEnsemble:
    name = "rescore"

    def __init__(self, scorer: Scorer, options: RescoreOptions = _DEFAULTS) -> None:
        self._scorer = scorer
        self._options = options

    def read(self, page: Page) -> list[CorrectedLine]:
        likely = [likely_beams(line, self._options.ctc_margin) for line in page.lines]
        asked = candidates_of(page, [beams if len(beams) > 1 else {} for beams in likely])
        scores = dict(zip(asked, self._scores(list(asked.values())), strict=True))
        readings = []
        for i, line in enumerate(page.lines):
            beams = list(likely[i].values())
            if not beams or not line.original.strip():
                readings.append(CorrectedLine(line.original))
            else:
                best = self._best(beams, scores[i]) if i in scores else beams[0]
                readings.append(CorrectedLine(best.text))
        return readings

    def _scores(self, lines: list[LineCandidates]) -> list[list[Score]]:
        if isinstance(self._scorer, PageScorer):
            return self._scorer.scores(lines, exact=self._options.exact)
        # A scorer that gives only means does not tell its tokens, so words stand for them.
        found = []
        for before, texts, after in lines:
            means = self._scorer.mean_logprobs(texts, before, after)
            sizes = [len(text.split()) for text in texts]
            found.append([Score(m * size, size) for m, size in zip(means, sizes, strict=True)])
        return found

    def _best(self, beams: list[Hypothesis], scores: list[Score]) -> Hypothesis:
        """A tie goes to the recogniser's choice."""
        options = self._options
        totals = [
            options.ctc_weight * beam.ctc_logprob
            + options.lm_weight * (score.mean * scores[0].tokens if options.mean else score.logprob)
            for beam, score in zip(beams, scores, strict=True)
        ]
        return beams[totals.index(max(totals))]
