"""From a manuscript's words to the weighed lattice of its readings."""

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
    MENDED,
    TRANSCRIPTION,
    UNCHANGED,
    Candidates,
    propose,
)
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.lattice.expansions import expands
from hagaha.reuse.lattice.near_words import known_words, near_words
from hagaha.reuse.lattice.noise import Noise, calibrate, first_guess, misreading_costs
from hagaha.reuse.lattice.paths import Lattice, Model, best_path, posteriors
from hagaha.reuse.lattice.profile_stats import ProfileStats
from hagaha.reuse.lattice.support import support_of
from hagaha.reuse.lattice.word_model import Vocabulary, usage_of, vocabulary_of
from hagaha.reuse.manuscript import Stream
from hagaha.reuse.witnesses.gather import Witnesses

ROUNDS = 2
_HOPELESS = -10.0
_INK_SHARE = 0.6


class Weighing(NamedTuple):
    """`first_logprobs` are from before the manuscript's own noise and habits were known, and `path`
    is the lattice's best reading. `ctc_gains` are NaN where there is no image."""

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


class Aids(NamedTuple):
    """What else is known: readings that beams and other transcriptions offer, the CTC gain of any
    candidates, and a profile's lessons."""

    offered: Candidates
    ink: Callable[[Candidates], Array] | None
    lessons: ProfileStats | None


def weigh(
    stream: Stream,
    witnesses: Witnesses,
    aids: Aids,
    method: Ablation,
    jobs: int,
    progress: Progress,
) -> Weighing:
    progress(Stage.SCORING_CANDIDATES, 0, ROUNDS + 1)
    taught = aids.lessons.text if aids.lessons else np.empty(0, np.int64)
    lattice, vocabulary = _lattice(stream, witnesses, aids.offered, taught, method, jobs)
    taught = np.searchsorted(vocabulary.words, taught)
    parts, size = witnesses.corpus.parts, len(vocabulary.words)
    usage = partial(usage_of, vocabulary, parts.lexicon.counts)

    noise = first_guess(stream)
    costs = misreading_costs(stream, lattice.candidates, noise, jobs)
    counts = _genuine_counts(lattice, costs, size) * method.habits
    model = Model(
        parts.word_ngrams, vocabulary, usage(counts, taught[:0]), lattice.ids[lattice.offsets[:-1]]
    )
    logprobs = first = posteriors(lattice, model, costs, jobs)
    ctc_gains = np.full(len(costs), np.nan)
    for done in range(ROUNDS):
        progress(Stage.SCORING_CANDIDATES, done + 1, ROUNDS + 1)
        spared = UNCHANGED | TRANSCRIPTION | (0 if done else BEAM)
        alive = (logprobs > _HOPELESS) | (lattice.candidates.source & spared > 0)
        lattice, logprobs, first = lattice.where(alive), logprobs[alive], first[alive]
        candidates = lattice.candidates
        ctc_gains = aids.ink(candidates) if aids.ink and not done else ctc_gains[alive]
        if method.calibration:
            known = aids.lessons.slips if aids.lessons else None
            noise = calibrate(stream, candidates, np.exp(logprobs), known)
        costs = misreading_costs(stream, candidates, noise, jobs)
        costs -= _INK_SHARE * np.nan_to_num(costs + ctc_gains)
        if method.habits:
            path = _likeliest(lattice, logprobs)
            text = np.append(lattice.ids[path][lattice.ids[path] > 0], taught)
            model = model._replace(
                usage=usage(np.bincount(text, minlength=size).astype(float), text),
                counted=np.repeat(lattice.ids[path], candidates.width[path], 0),
            )
        logprobs = posteriors(lattice, model, costs, jobs)
    path = _likeliest(lattice, logprobs)
    return Weighing(
        stream, witnesses, lattice, model, noise, costs, ctc_gains, first, logprobs, path
    )


def _lattice(
    stream: Stream,
    witnesses: Witnesses,
    offered: Candidates,
    taught: Array,
    method: Ablation,
    jobs: int,
) -> tuple[Lattice, Vocabulary]:
    index, found = witnesses.corpus, witnesses.found
    known = known_words(index.parts.lexicon, np.append(stream.words, taught))
    near = near_words(
        known, index.parts.neighbours if method.far_neighbours else None, stream.words, jobs
    )
    candidates = propose(stream, found, known, near, offered, jobs)
    unwanted = expands(stream.words, witnesses.full, candidates)
    if not method.mending:
        unwanted |= candidates.source == MENDED
    candidates = candidates.where(~unwanted)
    words, ids = distinct_of(np.concatenate([candidates.phrase.ravel(), taught, [0]]))
    ids = ids[: candidates.phrase.size].reshape(-1, SPAN)
    offsets = np.searchsorted(candidates.first, np.arange(len(stream.words) + 1))
    lattice = Lattice(candidates, ids, offsets, support_of(candidates, found, jobs))
    return lattice, vocabulary_of(words, index, stream.words, found)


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
