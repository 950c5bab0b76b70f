"""The vote on a manuscript's words: gather witnesses, weigh, judge, and write the result back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, cores
from hagaha.index.store import Index
from hagaha.page import Page, Token
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.ablation import Ablation
from hagaha.reuse.classifier.features import features_of, rivals_of
from hagaha.reuse.classifier.labels import label
from hagaha.reuse.classifier.model import Classifier, Columns, choose, shipped_classifier
from hagaha.reuse.classifier.recalibrate import leaning_of, traits_of
from hagaha.reuse.inputs import CORPUS_ALONE, VoteInputs, Weights
from hagaha.reuse.language_guard import Guard
from hagaha.reuse.lattice.beams import TextLogprobs, beams_of, ink_gains
from hagaha.reuse.lattice.candidates import Candidates, candidates_of
from hagaha.reuse.lattice.decode import Aids, weigh
from hagaha.reuse.lattice.lm_proposals import Adviser, Proposals, advisers_of
from hagaha.reuse.lattice.profile_stats import ProfileStats
from hagaha.reuse.lattice.transcriptions import voices_of
from hagaha.reuse.majority import majority
from hagaha.reuse.manuscript import Manuscript, manuscript_of
from hagaha.reuse.output.tokens import Outcome, Results
from hagaha.reuse.witnesses.gather import Witnesses, gather
from hagaha.settings import Settings
from hagaha.text.languages.model import load_model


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
    inputs: VoteInputs = CORPUS_ALONE,
    progress: Progress = silent,
    proposals: Sequence[Proposals] = (),
    ctc_score: TextLogprobs | None = None,
) -> list[Page]:
    """The pages with their lines' tokens. A line that holds a person's decision stays as it is.

    `proposals` are the language-model methods' readings of the pages, and `ctc_score` scores texts
    on a line's CTC matrix.
    """
    manuscript = manuscript_of(_once_each([*pages, *inputs.context]))
    jobs = settings.jobs or cores()
    if not manuscript.words:
        return list(pages)
    progress(Stage.FINDING_WITNESSES, 0, 1)
    if settings.vote == "majority":
        witnesses = gather(
            manuscript,
            index,
            jobs,
            inputs.reference_texts,
            Ablation(own_witnesses=False, equivalents=False),
        )
        rivals, verdict = majority(manuscript.stream, witnesses.found)
        none = np.full(len(rivals.first), np.nan)
        outcome = Outcome(rivals, verdict, choose(rivals, verdict, 0.0, 1.0), none, none)
    else:
        witnesses = gather(manuscript, index, jobs, inputs.reference_texts, inputs.ablation)
        ballot = ballot_of(manuscript, witnesses, inputs, jobs, progress, proposals, ctc_score)
        progress(Stage.CLASSIFYING, 0, 1)
        judge = inputs.classifier or shipped_classifier()
        outcome = decide(ballot, judge, inputs.min_confidence(settings), inputs.weights, jobs)

    if guard := guard_of(index, settings, inputs):
        changes = outcome.rivals.where(outcome.chosen)
        advisers = () if settings.vote == "majority" else ballot.advisers
        allowed = guard.permitted(manuscript, witnesses, inputs.reference_texts, changes, advisers)
        outcome = outcome._replace(chosen=outcome.chosen[allowed])

    tokens = Results(manuscript, witnesses, outcome, settings.evidence).tokens()
    found: dict[tuple[str, ...], list[tuple[Token, ...]]] = {}
    voted: list[Page] = []
    for page in pages:
        progress(Stage.WRITING_RESULT, len(voted), len(pages))
        if (text := page.as_read) not in found:
            found[text] = [next(tokens) for _ in page.lines]
        pairs = zip(page.lines, found[text], strict=True)
        lines = (line if line.decided else replace(line, tokens=own) for line, own in pairs)
        voted.append(replace(page, lines=tuple(lines)))
    return voted


def guard_of(index: Index, settings: Settings, inputs: VoteInputs) -> Guard | None:
    if not settings.language_guard:
        return None
    taught = inputs.profile_stats.text if inputs.profile_stats else None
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
    inputs: VoteInputs,
    jobs: int,
    progress: Progress = silent,
    proposals: Sequence[Proposals] = (),
    ctc_score: TextLogprobs | None = None,
) -> Ballot:
    beams, voices = beams_of(manuscript), voices_of(manuscript, inputs.transcriptions)
    advisers, weights = advisers_of(manuscript, proposals), inputs.weights
    advised = (row for adviser in advisers for row in adviser.offered)
    aids = Aids(
        candidates_of(sorted([*beams.lm_gains, *voices.changes, *advised])),
        partial(ink_gains, manuscript, score=ctc_score) if ctc_score else None,
        inputs.profile_stats,
    )
    weighing = weigh(manuscript.stream, witnesses, aids, inputs.ablation, jobs, progress)
    progress(Stage.COMPUTING_FEATURES, 0, 1)
    rows = rivals_of(weighing)
    rivals, ctc_gains = weighing.lattice.candidates.where(rows), weighing.ctc_gains[rows]
    of_words, of_rivals = features_of(weighing, rows, jobs)
    # The forests know no images, and read the ink only through the lattice; this adds the rest.
    surprise = np.nan_to_num(ctc_gains + of_rivals["generic_cost"])
    nudge = weights.ink * np.clip(surprise, -20, 10) + weights.beam_lm * beams.gains(rivals)
    nudge += voices.nudges(rivals)
    if inputs.profile_stats:
        nudge += inputs.profile_stats.nudges(manuscript.stream, rivals)
        leaning = _leaning(
            inputs.profile_stats, witnesses.corpus, inputs.classifier or shipped_classifier(), jobs
        )
        # A profile has no images, so it says nothing of how the judge does with the ink.
        nudge += np.where(np.isnan(ctc_gains), traits_of(of_rivals) @ leaning, 0)
    return Ballot(rivals, of_words, of_rivals, ctc_gains, nudge, advisers)


def _leaning(lessons: ProfileStats, index: Index, judge: Classifier, jobs: int) -> Array:
    """Judge the profile's own lines as if nobody had corrected them, and learn from the mistakes."""
    read = lessons.read
    ballot = ballot_of(read, gather(read, index, jobs), CORPUS_ALONE, jobs)
    _, right = label(read.stream, read.words, ballot.rivals, lessons.written)
    return leaning_of(traits_of(ballot.of_rivals), judge.of_rivals.logits(ballot.of_rivals), right)


def decide(
    ballot: Ballot, judge: Classifier, least: float, weights: Weights, jobs: int = 1
) -> Outcome:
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
