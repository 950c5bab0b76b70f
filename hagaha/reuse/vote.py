"""The vote on a manuscript's words: gather witnesses, score the lattice, classify, write tokens."""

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
from hagaha.reuse.classifier.features import features_of, plausible_changes
from hagaha.reuse.classifier.labels import label
from hagaha.reuse.classifier.model import (
    Classifier,
    Columns,
    choose,
    pooled_with_lattice,
    probability,
    shipped_classifier,
)
from hagaha.reuse.classifier.recalibrate import fit_recalibration, recalibration_features
from hagaha.reuse.classifier.second_opinion import opinion_features
from hagaha.reuse.classifier.vetoes import vetoed
from hagaha.reuse.inputs import CORPUS_ALONE, VoteInputs, Weights
from hagaha.reuse.language_guard import Guard
from hagaha.reuse.lattice.beams import TextLogprobs, beams_of, ctc_gains_of
from hagaha.reuse.lattice.candidates import INSERTED, Candidates
from hagaha.reuse.lattice.decode import decode
from hagaha.reuse.lattice.lm_proposals import MethodVotes, Proposals, method_votes
from hagaha.reuse.lattice.profile_stats import ProfileStats
from hagaha.reuse.lattice.transcriptions import transcriptions_of
from hagaha.reuse.majority import majority
from hagaha.reuse.manuscript import Manuscript, manuscript_of
from hagaha.reuse.output.tokens import Outcome, Results
from hagaha.reuse.witnesses.gather import Witnesses, gather
from hagaha.settings import Settings
from hagaha.text.languages.model import load_model


class Features(NamedTuple):
    """The candidates and the classifier's input columns.

    `logit_offset` is each candidate's log-odds from evidence that the trees were not trained on.
    `verdicts` has a column for each other transcription, and `vetoed` marks what may not be chosen.
    """

    candidates: Candidates
    of_words: Columns
    of_candidates: Columns
    ctc_gains: Array
    logit_offset: Array
    verdicts: Array
    vetoed: Array
    methods: Sequence[MethodVotes] = ()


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
        candidates, probabilities = majority(manuscript.stream, witnesses.found)
        none = np.full(len(candidates.first), np.nan)
        outcome = Outcome(
            candidates, probabilities, choose(candidates, probabilities, 0.0, 1.0), none, none
        )
    else:
        witnesses = gather(manuscript, index, jobs, inputs.reference_texts, inputs.ablation)
        features = compute_features(
            manuscript, witnesses, inputs, jobs, progress, proposals, ctc_score
        )
        progress(Stage.CLASSIFYING, 0, 1)
        classifier = inputs.classifier or shipped_classifier()
        outcome = decide(
            features, classifier, inputs.min_confidence(settings), inputs.weights, jobs
        )

    if guard := guard_of(index, settings, inputs):
        changes = outcome.candidates.where(outcome.chosen)
        methods = () if settings.vote == "majority" else features.methods
        allowed = guard.permitted(manuscript, witnesses, inputs.reference_texts, changes, methods)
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
    """The language guard, or None if the settings turn it off."""
    if not settings.language_guard:
        return None
    profile_words = inputs.profile_stats.text if inputs.profile_stats else None
    return Guard(load_model(settings.languages), index, profile_words)


def _once_each(pages: Sequence[Page]) -> list[Page]:
    """A page that was given twice would be a witness to its own errors."""
    distinct: dict[tuple[str, ...], Page] = {}
    for page in pages:
        distinct.setdefault(page.as_read, page)
    return list(distinct.values())


def compute_features(
    manuscript: Manuscript,
    witnesses: Witnesses,
    inputs: VoteInputs,
    jobs: int,
    progress: Progress = silent,
    proposals: Sequence[Proposals] = (),
    ctc_score: TextLogprobs | None = None,
) -> Features:
    """Propose candidates, score their lattice, and compute the features of the plausible ones."""
    beams, others = beams_of(manuscript), transcriptions_of(manuscript, inputs.transcriptions)
    methods, weights = method_votes(manuscript, proposals), inputs.weights
    proposed = (row for method in methods for row in method.offered)
    transcribed = (row for other in others for row in other.changes)
    scored = decode(
        manuscript.stream,
        witnesses,
        [*beams.lm_gains, *transcribed, *proposed],
        partial(ctc_gains_of, manuscript, score=ctc_score) if ctc_score else None,
        inputs.profile_stats,
        inputs.ablation,
        jobs,
        progress,
    )
    progress(Stage.COMPUTING_FEATURES, 0, 1)
    rows = plausible_changes(scored)
    candidates, ctc_gains = scored.lattice.candidates.where(rows), scored.ctc_gains[rows]
    of_words, of_candidates = features_of(scored, rows, jobs)
    # The trees were trained without images and see CTC scores only through the lattice,
    # so the rest of that evidence is added here.
    surprise = np.nan_to_num(ctc_gains + of_candidates["generic_cost"])
    # Nor did they see a missing word with its ink, whose letters each add to the surprise.
    most = np.where(candidates.source & INSERTED > 0, 30, 10)
    logit_offset = weights.ink * np.clip(surprise, -20, most) + weights.beam_lm * beams.gains(
        candidates
    )
    if inputs.profile_stats:
        logit_offset += inputs.profile_stats.logit_offsets(manuscript.stream, candidates)
        recalibration = _recalibration(
            inputs.profile_stats, witnesses.corpus, inputs.classifier or shipped_classifier(), jobs
        )
        # A profile has no images, so it says nothing of how the classifier does with CTC scores.
        logit_offset += np.where(
            np.isnan(ctc_gains), recalibration_features(of_candidates) @ recalibration, 0
        )
    verdicts = np.zeros((len(rows), len(others)), np.int8)
    for number, other in enumerate(others):
        verdicts[:, number] = other.verdicts(manuscript, candidates)
    barred = vetoed(manuscript, candidates, of_candidates, ctc_gains)
    return Features(
        candidates, of_words, of_candidates, ctc_gains, logit_offset, verdicts, barred, methods
    )


def _recalibration(stats: ProfileStats, index: Index, classifier: Classifier, jobs: int) -> Array:
    """Classify the profile's lines as if uncorrected, and fit the recalibration to the mistakes."""
    read = stats.manuscript
    features = compute_features(read, gather(read, index, jobs), CORPUS_ALONE, jobs)
    _, right = label(read.stream, read.words, features.candidates, stats.written)
    return fit_recalibration(
        recalibration_features(features.of_candidates),
        classifier.logits(features.of_candidates),
        right,
    )


def decide(
    features: Features, classifier: Classifier, least: float, weights: Weights, jobs: int = 1
) -> Outcome:
    """Classify the candidates and choose the changes. `least` is the minimum confidence."""
    candidates, of_words, of_candidates, ctc_gains, logit_offset, verdicts, barred, methods = (
        features
    )
    logits = classifier.logits(of_candidates, jobs) + logit_offset
    logits = pooled_with_lattice(logits, of_candidates)
    if verdicts.size:
        logits += opinion_features(verdicts, probability(logits)) @ classifier.of_transcriptions
    probabilities = classifier.predict(of_words, of_candidates, candidates, logits, jobs)
    if methods:
        # Methods that share a model share its mistakes, so only the strongest counts.
        votes = np.array(
            [method.support(candidates, probabilities.candidates) for method in methods]
        )
        backing, opposing = votes.max(0)
        logits += weights.method_for * backing - weights.method_against * opposing
        probabilities = classifier.predict(of_words, of_candidates, candidates, logits, jobs)
    chosen = choose(candidates, probabilities, least, weights.caution, barred)
    named = tuple((method.source, method.name) for method in methods)
    return Outcome(
        candidates, probabilities, chosen, of_candidates["piece_fit_gain"], ctc_gains, named
    )
