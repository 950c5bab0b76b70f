"""The vote on a manuscript's words: gather witnesses, weigh, judge, and write the result back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, cores
from hagaha.index.store import Index
from hagaha.page import Page, Token
from hagaha.progress import Progress, silent
from hagaha.reuse.ablation import WHOLE, Method
from hagaha.reuse.classifier.features import features_of, rivals_of
from hagaha.reuse.classifier.labels import label
from hagaha.reuse.classifier.model import CAUTION, Columns, Judge, choose, shipped_judge
from hagaha.reuse.classifier.recalibrate import leaning_of, traits_of
from hagaha.reuse.language_guard import Guard
from hagaha.reuse.lattice.beams import TextLogprobs, beams_of, ink_gains
from hagaha.reuse.lattice.candidates import Candidates, candidates_of
from hagaha.reuse.lattice.decode import Aids, weigh
from hagaha.reuse.lattice.lm_proposals import Advice, Adviser, advisers_of
from hagaha.reuse.lattice.profile_stats import Lessons
from hagaha.reuse.lattice.transcriptions import voices_of
from hagaha.reuse.majority import majority
from hagaha.reuse.manuscript import Manuscript, manuscript_of
from hagaha.reuse.output.tokens import Outcome, Results
from hagaha.reuse.witnesses.gather import PageTexts, Witnesses, gather
from hagaha.settings import Settings
from hagaha.text.languages.model import load_model


@dataclass(frozen=True, slots=True)
class Weights:
    """What `hagaha tune` may set. All but `caution` scale log-odds."""

    caution: float = CAUTION
    ink: float = 0.3
    beam_lm: float = 0.4
    """These two were chosen on Cambridge pages that neither trained the recogniser nor measure it."""
    method_for: float = 4.0
    method_against: float = 1.0
    """Of a method that always agrees with the judge: `python -m benchmarks.methods --validate`."""


@dataclass(frozen=True, slots=True)
class Knowledge:
    """What the vote may know beside the corpus. `context` is more of the same manuscript."""

    context: Sequence[Page] = ()
    references: PageTexts | None = None
    transcriptions: Sequence[Page] = ()
    advice: Sequence[Advice] = ()
    lessons: Lessons | None = None
    ink: TextLogprobs | None = None
    judge: Judge | None = None
    method: Method = WHOLE
    weights: Weights = Weights()


CORPUS_ALONE = Knowledge()


class Ballot(NamedTuple):
    """The rival readings and all the evidence, ready to be judged.

    The nudges are log-odds from evidence that the forests were not trained on.
    """

    rivals: Candidates
    of_words: Columns
    of_rivals: Columns
    ctc_gains: Array
    nudge: Array
    advisers: Sequence[Adviser] = ()


def vote(
    pages: Sequence[Page],
    index: Index,
    settings: Settings,
    knowledge: Knowledge = CORPUS_ALONE,
    progress: Progress = silent,
) -> list[Page]:
    """The pages with their lines' tokens. A line that holds a person's decision stays as it is."""
    manuscript = manuscript_of(_once_each([*pages, *knowledge.context]))
    jobs = settings.jobs or cores()
    if not manuscript.words:
        return list(pages)
    progress("Finding witnesses", 0, 1)
    if settings.vote == "majority":
        witnesses = gather(
            manuscript,
            index,
            jobs,
            knowledge.references,
            Method(own_witnesses=False, equivalents=False),
        )
        rivals, verdict = majority(manuscript.stream, witnesses.found)
        none = np.full(len(rivals.first), np.nan)
        outcome = Outcome(rivals, verdict, choose(rivals, verdict, 0.0, 1.0), none, none)
    else:
        witnesses = gather(manuscript, index, jobs, knowledge.references, knowledge.method)
        ballot = ballot_of(manuscript, witnesses, knowledge, jobs, progress)
        progress("Judging", 0, 1)
        judge = knowledge.judge or shipped_judge()
        outcome = decide(ballot, judge, settings.min_confidence, knowledge.weights, jobs)

    if guard := guard_of(index, settings, knowledge):
        changes = outcome.rivals.where(outcome.chosen)
        advisers = () if settings.vote == "majority" else ballot.advisers
        allowed = guard.permitted(manuscript, witnesses, knowledge.references, changes, advisers)
        outcome = outcome._replace(chosen=outcome.chosen[allowed])

    tokens = Results(manuscript, witnesses, outcome, settings.evidence).tokens()
    found: dict[tuple[str, ...], list[tuple[Token, ...]]] = {}
    voted: list[Page] = []
    for page in pages:
        progress("Writing the result", len(voted), len(pages))
        if (text := page.as_read) not in found:
            found[text] = [next(tokens) for _ in page.lines]
        pairs = zip(page.lines, found[text], strict=True)
        lines = (line if line.decided else replace(line, tokens=own) for line, own in pairs)
        voted.append(replace(page, lines=tuple(lines)))
    return voted


def guard_of(index: Index, settings: Settings, knowledge: Knowledge) -> Guard | None:
    if not settings.language_guard:
        return None
    taught = knowledge.lessons.text if knowledge.lessons else None
    return Guard(load_model(settings.languages), index, taught)


def _once_each(pages: Sequence[Page]) -> list[Page]:
    """A page that was given twice would vouch for its own errors."""
    distinct: dict[tuple[str, ...], Page] = {}
    for page in pages:
        distinct.setdefault(page.as_read, page)
    return list(distinct.values())


def ballot_of(
    manuscript: Manuscript,
    witnesses: Witnesses,
    knowledge: Knowledge,
    jobs: int,
    progress: Progress = silent,
) -> Ballot:
    beams, voices = beams_of(manuscript), voices_of(manuscript, knowledge.transcriptions)
    advisers, weights = advisers_of(manuscript, knowledge.advice), knowledge.weights
    advised = (row for adviser in advisers for row in adviser.offered)
    aids = Aids(
        candidates_of(sorted([*beams.lm_gains, *voices.changes, *advised])),
        partial(ink_gains, manuscript, score=knowledge.ink) if knowledge.ink else None,
        knowledge.lessons,
    )
    weighing = weigh(manuscript.stream, witnesses, aids, knowledge.method, jobs, progress)
    progress("Gathering evidence", 0, 1)
    rows = rivals_of(weighing)
    rivals, ctc_gains = weighing.lattice.candidates.where(rows), weighing.ctc_gains[rows]
    of_words, of_rivals = features_of(weighing, rows, jobs)
    # The forests know no images, and read the ink only through the lattice; this adds the rest.
    surprise = np.nan_to_num(ctc_gains + of_rivals["generic_cost"])
    nudge = weights.ink * np.clip(surprise, -20, 10) + weights.beam_lm * beams.gains(rivals)
    nudge += voices.nudges(rivals)
    if knowledge.lessons:
        nudge += knowledge.lessons.nudges(manuscript.stream, rivals)
        leaning = _leaning(
            knowledge.lessons, witnesses.corpus, knowledge.judge or shipped_judge(), jobs
        )
        # A profile has no images, so it says nothing of how the judge does with the ink.
        nudge += np.where(np.isnan(ctc_gains), traits_of(of_rivals) @ leaning, 0)
    return Ballot(rivals, of_words, of_rivals, ctc_gains, nudge, advisers)


def _leaning(lessons: Lessons, index: Index, judge: Judge, jobs: int) -> Array:
    """Judge the profile's own lines as if nobody had corrected them, and learn from the mistakes."""
    read = lessons.read
    ballot = ballot_of(read, gather(read, index, jobs), CORPUS_ALONE, jobs)
    _, right = label(read.stream, read.words, ballot.rivals, lessons.written)
    return leaning_of(traits_of(ballot.of_rivals), judge.of_rivals.logits(ballot.of_rivals), right)


def decide(ballot: Ballot, judge: Judge, least: float, weights: Weights, jobs: int = 1) -> Outcome:
    rivals, of_words, of_rivals, ctc_gains, nudge, advisers = ballot
    verdict = judge.verdict(of_words, of_rivals, rivals, nudge, jobs)
    if advisers:
        # Methods that share a model share its mistakes, so together they speak no louder than one.
        voices = np.array([adviser.voice(rivals, verdict.rivals) for adviser in advisers])
        backing, opposing = voices.max(0)
        nudge = nudge + weights.method_for * backing - weights.method_against * opposing
        verdict = judge.verdict(of_words, of_rivals, rivals, nudge, jobs)
    chosen = choose(rivals, verdict, least, weights.caution)
    named = tuple((adviser.source, adviser.name) for adviser in advisers)
    return Outcome(rivals, verdict, chosen, of_rivals["piece_fit_gain"], ctc_gains, named)
