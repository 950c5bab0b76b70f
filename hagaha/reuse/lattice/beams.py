"""Candidates from the recogniser's beam search, and the CTC score of any candidate."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Emissions
from hagaha.reuse.lattice.candidates import BEAM, UNCHANGED, Candidates, Row
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.manuscript import Manuscript
from hagaha.text.codes import spell_phrase
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import words_of

TextLogprobs = Callable[[Emissions, Sequence[str]], Array]
"""The CTC log-probability of texts on a matrix."""

_MARGIN = 12.0
_LM_WEIGHT = 0.5
_LEAST_CTC_GAIN = -40.0
_LEFT_TO_RIGHT = re.compile(r"[^\W\u0590-\u05ff\ufb1d-\ufb4f]")


class Beams(NamedTuple):
    """The changes that the beams propose, and how much the language model's rescoring raised each."""

    lm_gains: dict[Row, float]

    def gains(self, candidates: Candidates) -> Array:
        """Each candidate's gain in log-odds from rescoring; 0 where no beam proposed it."""
        found = np.zeros(len(candidates.first))
        for c, row in candidates.rows_from(BEAM):
            found[c] = self.lm_gains.get(row, 0.0)
        return found


def beams_of(manuscript: Manuscript) -> Beams:
    """The differences between each line and its beams within `_MARGIN` nats of the best."""
    _, lines, words, stream = manuscript
    gains: dict[Row, float] = {}
    for line, start, end in zip(
        lines, stream.lines.tolist(), stream.lines[1:].tolist(), strict=False
    ):
        if not line.hypotheses or start == end:
            continue
        best = max(beam.ctc_logprob for beam in line.hypotheses)
        beams = [beam for beam in line.hypotheses if beam.ctc_logprob > best - _MARGIN]
        ctc = np.array([beam.ctc_logprob for beam in beams])
        lm = np.array([beam.lm_logprob for beam in beams], float)
        lm = np.nan_to_num(lm, nan=np.nanmin(lm, initial=0.0))
        # MeanLP is for one token. The line's number of words, the same for every beam, scales it.
        before, after = _shares(ctc), _shares(ctc + _LM_WEIGHT * (end - start) * lm)
        read = [word.key for word in words[start:end]]
        holders: dict[Row, list[int]] = {}
        for number, beam in enumerate(beams):
            for row in differences(read, [word.key for word in words_of(beam.text)], start, BEAM):
                holders.setdefault(row, []).append(number)
        for row, held in holders.items():
            gains[row] = _logit(after[held].sum()) - _logit(before[held].sum())
    return Beams(gains)


def _shares(logprobs: Array) -> Array:
    weights = np.exp(logprobs - logprobs.max())
    return weights / weights.sum()


def _logit(share: float) -> float:
    return float(np.log(share + 1e-4) - np.log(1 - share + 1e-4))


def ctc_gains_of(
    manuscript: Manuscript,
    candidates: Candidates,
    score: TextLogprobs,
) -> Array:
    """The CTC log-probability of each candidate's line over the original's; NaN without a matrix."""
    _, lines, words, stream = manuscript
    gains = np.full(len(candidates.first), np.nan)
    bounds = np.searchsorted(candidates.first, stream.lines)
    for number, line in enumerate(lines):
        if line.emissions is None:
            continue
        stretches = _stretches(line.original, line.emissions)
        texts: dict[tuple[int, int, int, int], dict[int, str]] = {}
        for c in range(*bounds[number : number + 2]):
            if candidates.source[c] & UNCHANGED:
                continue
            first = words[candidates.first[c]]
            start, end = first.start, words[candidates.first[c] + candidates.width[c] - 1].end
            new = rewrite(
                line.original[start:end], spell_phrase(candidates.phrase[c].tolist(), first.key)
            )
            around = stretches(start, end)
            text = line.original[around[0] : start] + new + line.original[end : around[1]]
            texts.setdefault(around, {})[c] = " ".join(text.split())
        for (start, end, left, right), changed in texts.items():
            part = replace(line.emissions, logprobs=line.emissions.logprobs[left:right])
            logprobs = score(part, [line.original[start:end], *changed.values()])
            if np.isfinite(logprobs[0]):
                gains[list(changed)] = np.maximum(logprobs[1:] - logprobs[0], _LEAST_CTC_GAIN)
    return gains


def _stretches(text: str, emissions: Emissions) -> Callable[[int, int], tuple[int, int, int, int]]:
    """From a span of the text to the characters and the frames of it and one word on each side.

    Scoring is quadratic in length, and the rest of the line is the same for every candidate. The matrix
    is cut at its spaces, so the whole line is given unless those are the text's, from right to left.
    """
    frames = len(emissions.logprobs)
    is_space = np.array([symbol == " " for symbol in emissions.alphabet])[
        emissions.logprobs.argmax(1)
    ]
    cuts = np.flatnonzero(np.diff(is_space, prepend=False, append=False)).reshape(-1, 2)[::-1]
    spaces = [place for place, character in enumerate(text) if character == " "]
    if len(cuts) != len(spaces) or _LEFT_TO_RIGHT.search(text):
        return lambda start, end: (0, len(text), 0, frames)
    places, lefts, rights = (
        [-1, *spaces, len(text)],
        [frames, *cuts[:, 0], 0],
        [frames, *cuts[:, 1], 0],
    )

    def around(start: int, end: int) -> tuple[int, int, int, int]:
        low, high = (
            max(bisect_left(places, start) - 2, 0),
            min(bisect_left(places, end) + 1, len(cuts) + 1),
        )
        return places[low] + 1, places[high], rights[high], lefts[low]

    return around
