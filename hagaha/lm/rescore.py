"""Giving each of a line's CTC beams a language model's score."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

from hagaha.page import Line, Page
from hagaha.progress import Progress, silent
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
    page: Page, scorer: Scorer, *, ctc_margin: float = CTC_MARGIN, progress: Progress = silent
) -> Page:
    """The page with `lm_logprob` set on its beams, which keep their order.

    It is None for a beam that is empty or more than `ctc_margin` below the line's best.
    """
    lines = []
    for i, line in enumerate(page.lines):
        if line.hypotheses:
            before, after = neighbours(page, i)
            lines.append(_rescore_line(line, scorer, before, after, ctc_margin))
        else:
            lines.append(line)
        progress("rescoring", i + 1, len(page.lines))
    return replace(page, lines=tuple(lines))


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


def _rescore_line(line: Line, scorer: Scorer, before: str, after: str, ctc_margin: float) -> Line:
    floor = max(beam.ctc_logprob for beam in line.hypotheses) - ctc_margin
    texts = [unpointed(beam.text) if beam.ctc_logprob >= floor else "" for beam in line.hypotheses]
    distinct = [text for text in dict.fromkeys(texts) if text]
    logprobs = scorer.mean_logprobs(distinct, before, after) if distinct else []
    scores = dict(zip(distinct, logprobs, strict=True))
    beams = zip(line.hypotheses, texts, strict=True)
    return replace(line, hypotheses=tuple(replace(b, lm_logprob=scores.get(t)) for b, t in beams))
