"""Giving each of a line's CTC beams a language model's score."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

from hagaha.lm.masked import MaskedScorer
from hagaha.lm.scores import LineCandidates
from hagaha.page import Hypothesis, Line, Page
from hagaha.progress import Progress, Stage, silent
from hagaha.text.folding import MAQAF, letters_of

CTC_MARGIN = 12.0
"""Beams more than this many nats below the best are too unlikely to be worth scoring."""

_GERESH, _GERSHAYIM, _PASEQ, _SOF_PASUQ = "\u05f3\u05f4\u05c0\u05c3"
_PLAIN_MARKS = {
    **dict.fromkeys(_GERESH + "\u2019", "'"),
    **dict.fromkeys(_GERSHAYIM + "\u201d", '"'),
    **dict.fromkeys(MAQAF + _PASEQ + _SOF_PASUQ, " "),
}


class Scorer(Protocol):
    @property
    def name(self) -> str: ...

    def mean_logprobs(self, texts: Sequence[str], before: str = "", after: str = "") -> list[float]:
        """For each text, the mean log-probability of its model tokens, in nats.

        `before` and `after` are the neighbouring lines: context, and not scored themselves.
        """
        ...


def rescore(
    page: Page,
    scorer: Scorer,
    *,
    ctc_margin: float = CTC_MARGIN,
    exact: bool = False,
    progress: Progress = silent,
) -> Page:
    """The page with `lm_logprob` set on its beams, which keep their order.

    It is None for a beam that is empty or more than `ctc_margin` below the line's best.
    A masked model scores only where the beams differ, unless `exact`.
    """
    likely = [likely_beams(line, ctc_margin) for line in page.lines]
    asked = candidates_of(page, likely)
    means = []
    if isinstance(scorer, MaskedScorer):
        for scores in scorer.scores(list(asked.values()), exact=exact, progress=progress):
            means.append([score.mean for score in scores])
    else:
        for before, texts, after in asked.values():
            means.append(scorer.mean_logprobs(texts, before, after))
            progress(Stage.RESCORING, len(means), len(asked))
    found = {i: dict(zip(likely[i], m, strict=True)) for i, m in zip(asked, means, strict=True)}
    lines = (_scored(line, found.get(i, {}), ctc_margin) for i, line in enumerate(page.lines))
    return replace(page, lines=tuple(lines))


def likely_beams(line: Line, ctc_margin: float) -> dict[str, Hypothesis]:
    """The best beam for each unpointed text within the margin, the recogniser's best first."""
    beams = sorted(line.hypotheses, key=lambda beam: -beam.ctc_logprob)
    found: dict[str, Hypothesis] = {}
    for beam in beams:
        if beam.ctc_logprob >= beams[0].ctc_logprob - ctc_margin and (text := unpointed(beam.text)):
            found.setdefault(text, beam)
    return found


def candidates_of(page: Page, texts: Sequence[Collection[str]]) -> dict[int, LineCandidates]:
    """By line number, for the lines that have texts to score."""
    found = {}
    for i, own in enumerate(texts):
        if own:
            before, after = neighbours(page, i)
            found[i] = LineCandidates(before, list(own), after)
    return found


def neighbours(page: Page, index: int) -> tuple[str, str]:
    """The unpointed lines before and after a line, where its text runs on into them."""
    line = page.lines[index]
    return _neighbour(page, line, index - 1), _neighbour(page, line, index + 1)


def unpointed(text: str) -> str:
    """The text as language models know it: bare letters, and ASCII marks of abbreviation.

    >>> unpointed("א״ר עַל־כֵּן׃")
    'א"ר על כן'
    """
    return " ".join("".join(map(_plain, text)).replace("''", '"').split())


@cache
def _plain(character: str) -> str:
    if unicodedata.category(character) in ("Mn", "Cf"):
        return ""
    return letters_of(character) or _PLAIN_MARKS.get(character, character)


def _neighbour(page: Page, line: Line, index: int) -> str:
    """The text runs on from one column into the next, but not into a margin."""
    if not 0 <= index < len(page.lines):
        return ""
    other = page.lines[index]
    columns = {region.key for region in page.regions if region.kind == "main"}
    runs_on = other.region == line.region or {other.region, line.region} <= columns
    return unpointed(other.text) if runs_on else ""


def _scored(line: Line, means: dict[str, float], ctc_margin: float) -> Line:
    if not line.hypotheses:
        return line
    floor = max(beam.ctc_logprob for beam in line.hypotheses) - ctc_margin
    beams = (
        replace(b, lm_logprob=means.get(unpointed(b.text)) if b.ctc_logprob >= floor else None)
        for b in line.hypotheses
    )
    return replace(line, hypotheses=tuple(beams))
