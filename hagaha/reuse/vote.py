"""The vote on a manuscript's words: retrieve, align, weigh, judge, and write the result back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, cores
from hagaha.index.passages import Passages
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.progress import Progress, silent
from hagaha.reuse.align import Alignments, align, side_by_side
from hagaha.reuse.beams import TextLogprobs, beams_of, ink_gains
from hagaha.reuse.candidates import Candidates
from hagaha.reuse.features import features_of, rivals_of
from hagaha.reuse.judge import Columns, Judge, choose, shipped_judge
from hagaha.reuse.lessons import Lessons
from hagaha.reuse.majority import majority
from hagaha.reuse.references import References
from hagaha.reuse.results import Outcome, Results
from hagaha.reuse.retrieve import retrieve
from hagaha.reuse.stream import Stream, stream_of
from hagaha.reuse.weigh import weigh
from hagaha.settings import Settings
from hagaha.text.tokens import Word

_WITNESSES = 16
_OWN_WITNESSES = 4
_SPARE = 4
"""More places are retrieved than kept, since some fail to align or repeat another."""
_INK_WEIGHT, _BEAM_LM_WEIGHT = 0.3, 0.4
"""Chosen on Cambridge pages that neither trained the recogniser nor measure it."""


class Manuscript(NamedTuple):
    lines: list[Line]
    stream: Stream
    words: list[Word]


class Ballot(NamedTuple):
    """The rival readings and all the evidence, ready to be judged."""

    rivals: Candidates
    of_words: Columns
    of_rivals: Columns
    ctc_gains: Array
    nudge: Array


def vote(
    pages: Sequence[Page],
    index: Index,
    settings: Settings,
    *,
    context: Sequence[Page] = (),
    references: References | None = None,
    lessons: Lessons | None = None,
    ink: TextLogprobs | None = None,
    judge: Judge | None = None,
    progress: Progress = silent,
) -> list[Page]:
    """The pages with their lines' tokens. `context` is more of the same manuscript, to learn from."""
    manuscript, jobs = manuscript_of([*pages, *context]), settings.jobs or cores()
    if not manuscript.words:
        return list(pages)
    progress("Finding witnesses", 0, 1)
    witnesses = witnesses_of(manuscript.stream, index, jobs, references)
    if settings.vote == "majority":
        rivals, verdict = majority(manuscript.stream, witnesses)
        none = np.full(len(rivals.first), np.nan)
        outcome = Outcome(rivals, verdict, choose(rivals, verdict, 0.0, 1.0), none, none)
    else:
        ballot = ballot_of(manuscript, witnesses, index, jobs, ink, lessons, progress)
        outcome = decide(ballot, judge or shipped_judge(), settings.min_confidence, jobs)

    def cite(position: int) -> tuple[str, str]:
        if references and position >= index.words:
            return references.cite(position - index.words)
        return index.cite(position)

    tokens = Results(*manuscript, witnesses, outcome, cite if settings.evidence else None).tokens()
    voted = []
    for page in pages:
        voted.append(
            replace(page, lines=tuple(replace(line, tokens=next(tokens)) for line in page.lines))
        )
        progress("Voting", len(voted), len(pages))
    return voted


def manuscript_of(pages: Sequence[Page]) -> Manuscript:
    return Manuscript([line for page in pages for line in page.lines], *stream_of(pages))


def witnesses_of(
    stream: Stream, index: Index, jobs: int, references: References | None = None
) -> Alignments:
    """The places in `references` are counted on from the corpus's end."""

    def among(passages: Passages, most: int) -> Alignments:
        return align(stream, passages, retrieve(stream, passages, most + _SPARE, jobs), most, jobs)

    witnesses = among(index.parts.passages, _WITNESSES)
    if references is None:
        return witnesses
    own = among(references.passages, _OWN_WITNESSES)
    return side_by_side(witnesses, own._replace(origins=own.origins + index.words))


def ballot_of(
    manuscript: Manuscript,
    witnesses: Alignments,
    index: Index,
    jobs: int,
    ink: TextLogprobs | None = None,
    lessons: Lessons | None = None,
    progress: Progress = silent,
) -> Ballot:
    beams = beams_of(*manuscript)
    read_ink = partial(ink_gains, *manuscript, score=ink) if ink else None
    weighing = weigh(
        manuscript.stream, witnesses, beams.candidates, read_ink, lessons, index, jobs, progress
    )
    rows = rivals_of(weighing)
    rivals, ctc_gains = weighing.lattice.candidates.where(rows), weighing.ctc_gains[rows]
    of_words, of_rivals = features_of(weighing, rows, index)
    # The forests know no images, and read the ink only through the lattice; these add the rest.
    surprise = np.nan_to_num(ctc_gains + of_rivals["generic_cost"])
    nudge = _INK_WEIGHT * np.clip(surprise, -20, 10) + _BEAM_LM_WEIGHT * beams.gains(rivals)
    if lessons:
        nudge += lessons.nudges(manuscript.stream, rivals)
    return Ballot(rivals, of_words, of_rivals, ctc_gains, nudge)


def decide(ballot: Ballot, judge: Judge, least: float, jobs: int = 1) -> Outcome:
    verdict = judge.verdict(ballot.of_words, ballot.of_rivals, ballot.rivals, ballot.nudge, jobs)
    chosen = choose(ballot.rivals, verdict, least)
    return Outcome(
        ballot.rivals, verdict, chosen, ballot.of_rivals["piece_fit_gain"], ballot.ctc_gains
    )
