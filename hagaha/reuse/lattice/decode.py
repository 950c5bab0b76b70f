"""Building the lattice of a manuscript's candidate readings, and scoring it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.tables import distinct_of
from hagaha.progress import Progress, Stage
from hagaha.reuse.ablation import Ablation
from hagaha.reuse.lattice.candidates import (
    BEAM,
    CROPPED,
    MARKED,
    MENDED,
    TRANSCRIPTION,
    UNCHANGED,
    Candidates,
    Row,
    candidates_of,
)
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.lattice.expansions import expands
from hagaha.reuse.lattice.near_words import known_words, near_words
from hagaha.reuse.lattice.noise import Noise, calibrate, first_guess, misreading_costs
from hagaha.reuse.lattice.omissions import Gaps, gaps_of, missing_words
from hagaha.reuse.lattice.paths import Lattice, Model, best_path, posteriors
from hagaha.reuse.lattice.profile_stats import ProfileStats
from hagaha.reuse.lattice.propose import propose
from hagaha.reuse.lattice.support import support_of
from hagaha.reuse.lattice.word_model import Vocabulary, usage_of, vocabulary_of
from hagaha.reuse.manuscript import Stream
from hagaha.reuse.witnesses.gather import Witnesses
from hagaha.text.codes import MARK

ROUNDS = 2
_PRUNED_BELOW = -10.0
_KEPT_ABOVE = -3.0
_CTC_WEIGHT = 0.6


class ScoredLattice(NamedTuple):
    """The lattice with each candidate's log posterior (`logprobs`), and its best `path`.

    `first_logprobs` are from before the manuscript's own error rates and word counts were
    estimated. `ctc_gains` are NaN where there is no image.
    """

    stream: Stream
    witnesses: Witnesses
    lattice: Lattice
    model: Model
    noise: Noise
    costs: Array
    ctc_gains: Array
    first_logprobs: Array
    logprobs: Array
    path: Array
    gaps: Gaps


def decode(
    stream: Stream,
    witnesses: Witnesses,
    offered: list[Row],
    ctc_gains_of: Callable[[Candidates], Array] | None,
    stats: ProfileStats | None,
    ablation: Ablation,
    jobs: int,
    progress: Progress,
) -> ScoredLattice:
    """Build and score the lattice, then re-estimate error rates and word counts `ROUNDS` times.

    `offered` are candidates from beams, other transcriptions and language-model methods.
    `ctc_gains_of` gives any candidates' CTC gains, and `stats` come from a profile.
    """
    progress(Stage.SCORING_CANDIDATES, 0, ROUNDS + 1)
    profile_words = stats.text if stats else np.empty(0, np.int64)
    gaps = gaps_of(stream, witnesses.found)
    given = candidates_of(sorted(offered + missing_words(stream, witnesses.found, gaps)))
    lattice, vocabulary = _lattice(stream, witnesses, given, profile_words, ablation, jobs)
    profile_words = np.searchsorted(vocabulary.words, profile_words)
    parts, size = witnesses.corpus.parts, len(vocabulary.words)
    usage = partial(usage_of, vocabulary, parts.lexicon.counts)

    noise = first_guess(stream)
    costs = misreading_costs(stream, lattice.candidates, noise, jobs)
    counts = _genuine_counts(lattice, costs, size) * ablation.habits
    model = Model(
        parts.word_ngrams,
        vocabulary,
        usage(counts, profile_words[:0]),
        lattice.ids[lattice.offsets[:-1]],
    )
    logprobs = first = posteriors(lattice, model, costs, jobs)
    ctc_gains = np.full(len(costs), np.nan)
    for done in range(ROUNDS):
        progress(Stage.SCORING_CANDIDATES, done + 1, ROUNDS + 1)
        spared = UNCHANGED | TRANSCRIPTION | CROPPED | (0 if done else BEAM)
        alive = (logprobs > _PRUNED_BELOW) | (lattice.candidates.source & spared > 0)
        # A clean page's error rates rule out nearly everything, its lone errors too.
        alive |= first > _KEPT_ABOVE
        lattice, logprobs, first = lattice.where(alive), logprobs[alive], first[alive]
        candidates = lattice.candidates
        ctc_gains = ctc_gains_of(candidates) if ctc_gains_of and not done else ctc_gains[alive]
        if ablation.calibration:
            known = stats.errors if stats else None
            noise = calibrate(stream, candidates, np.exp(logprobs), known)
        costs = misreading_costs(stream, candidates, noise, jobs)
        costs -= _CTC_WEIGHT * np.nan_to_num(costs + ctc_gains)
        if ablation.habits:
            path = _likeliest(lattice, logprobs)
            text = np.append(lattice.ids[path][lattice.ids[path] > 0], profile_words)
            model = model._replace(
                usage=usage(np.bincount(text, minlength=size).astype(float), text),
                counted=np.repeat(lattice.ids[path], candidates.width[path], 0),
            )
        logprobs = posteriors(lattice, model, costs, jobs)
    path = _likeliest(lattice, logprobs)
    return ScoredLattice(
        stream, witnesses, lattice, model, noise, costs, ctc_gains, first, logprobs, path, gaps
    )


def _lattice(
    stream: Stream,
    witnesses: Witnesses,
    offered: Candidates,
    profile_words: Array,
    ablation: Ablation,
    jobs: int,
) -> tuple[Lattice, Vocabulary]:
    index, found = witnesses.corpus, witnesses.found
    known = known_words(index.parts.lexicon, np.append(stream.words, profile_words))
    near = near_words(
        known, index.parts.neighbours if ablation.far_neighbours else None, stream.words, jobs
    )
    candidates = propose(stream, found, known, near, offered, jobs)
    unwanted = expands(stream.words, witnesses.full, candidates)
    if MARK not in stream.symbols:
        # A transcription with no mark at all leaves them out on purpose.
        unwanted |= candidates.source & MARKED > 0
    if not ablation.mending:
        unwanted |= candidates.source == MENDED
    candidates = candidates.where(~unwanted)
    words, ids = distinct_of(np.concatenate([candidates.phrase.ravel(), profile_words, [0]]))
    ids = ids[: candidates.phrase.size].reshape(-1, SPAN)
    offsets = np.searchsorted(candidates.first, np.arange(len(stream.words) + 1))
    lattice = Lattice(candidates, ids, offsets, support_of(candidates, found, jobs))
    # Witnesses tell what a word stands for, also if it is an abbreviation that has lost its mark.
    text, marked = stream.words.copy(), candidates.where(candidates.source & MARKED > 0)
    np.maximum.at(text, marked.first, marked.phrase[:, 0])
    return lattice, vocabulary_of(words, index, text, found)


def _likeliest(lattice: Lattice, logprobs: Array) -> Array:
    first, width = lattice.candidates[:2]
    return best_path(first, width, np.exp(logprobs) * width, len(lattice.offsets) - 1)


def _genuine_counts(lattice: Lattice, costs: Array, size: int) -> Array:
    """The counts of the words as read, less what misreadings of commoner words would account for."""
    candidates = lattice.candidates
    read = lattice.ids[lattice.offsets[:-1], 0]
    counts = np.bincount(read, minlength=size).astype(float)
    single = (
        (candidates.source & UNCHANGED == 0) & (candidates.width == 1) & (lattice.ids[:, 1] == 0)
    )
    misread = read[candidates.first[single]]
    due = np.bincount(misread, counts[lattice.ids[single, 0]] * np.exp(-costs[single]), size)
    return np.maximum(counts - 2 * due / np.maximum(counts, 1) - 1, 0)
