"""From a manuscript's words to the weighed lattice of its readings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.store import Index
from hagaha.progress import Progress
from hagaha.reuse.align import Alignments
from hagaha.reuse.calibrate import Noise, calibrate, first_guess, misreading_costs
from hagaha.reuse.candidates import BEAM, UNCHANGED, Candidates, propose
from hagaha.reuse.channel import SPAN
from hagaha.reuse.language import Vocabulary, usage_of, vocabulary_of
from hagaha.reuse.lattice import Lattice, Model, best_path, posteriors
from hagaha.reuse.lessons import Lessons
from hagaha.reuse.near import known_words, near_words
from hagaha.reuse.stream import Stream
from hagaha.reuse.support import support_of

ROUNDS = 3
_HOPELESS = -11.0
_INK_SHARE = 0.6
_STAGE = "Weighing readings"


class Weighing(NamedTuple):
    """`first_logprobs` are from before the manuscript's own noise and habits were known, and `path`
    is the lattice's best reading. `ctc_gains` are NaN where there is no image."""

    stream: Stream
    witnesses: Alignments
    lattice: Lattice
    model: Model
    noise: Noise
    costs: Array
    ctc_gains: Array
    first_logprobs: Array
    logprobs: Array
    path: Array


def weigh(
    stream: Stream,
    witnesses: Alignments,
    beams: Candidates,
    ink: Callable[[Candidates], Array] | None,
    lessons: Lessons | None,
    index: Index,
    jobs: int,
    progress: Progress,
) -> Weighing:
    progress(_STAGE, 0, ROUNDS + 2)
    taught = lessons.text if lessons else np.empty(0, np.int64)
    lattice, vocabulary = _lattice(stream, witnesses, beams, taught, index, jobs)
    size, corpus_counts = len(vocabulary.words), index.parts.lexicon.counts
    noise = first_guess(stream)
    costs = misreading_costs(stream, lattice.candidates, noise, jobs)
    usage = usage_of(
        vocabulary, corpus_counts, _genuine_counts(lattice, costs, size), np.empty(0, int)
    )
    model = Model(index.parts.word_ngrams, vocabulary, usage, lattice.ids[lattice.offsets[:-1]])
    logprobs = first_logprobs = posteriors(lattice, model, costs, jobs)
    ctc_gains = np.full(len(costs), np.nan)
    for done in range(ROUNDS):
        progress(_STAGE, done + 1, ROUNDS + 2)
        spared = UNCHANGED | (0 if done else BEAM)
        alive = (logprobs > _HOPELESS) | (lattice.candidates.source & spared > 0)
        lattice, logprobs, first_logprobs = (
            lattice.where(alive),
            logprobs[alive],
            first_logprobs[alive],
        )
        ctc_gains = ink(lattice.candidates) if ink and not done else ctc_gains[alive]

        noise = calibrate(
            stream, lattice.candidates, np.exp(logprobs), lessons.slips if lessons else None
        )
        costs = misreading_costs(stream, lattice.candidates, noise, jobs)
        costs = np.where(
            np.isnan(ctc_gains), costs, (1 - _INK_SHARE) * costs - _INK_SHARE * ctc_gains
        )
        path = _likeliest(lattice, logprobs)
        text = np.append(
            lattice.ids[path][lattice.ids[path] > 0], np.searchsorted(vocabulary.words, taught)
        )
        usage = usage_of(
            vocabulary, corpus_counts, np.bincount(text, minlength=size).astype(float), text
        )
        counted = np.repeat(lattice.ids[path], lattice.candidates.width[path], 0)
        model = model._replace(usage=usage, counted=counted)
        logprobs = posteriors(lattice, model, costs, jobs)
    progress(_STAGE, ROUNDS + 2, ROUNDS + 2)
    path = _likeliest(lattice, logprobs)
    return Weighing(
        stream, witnesses, lattice, model, noise, costs, ctc_gains, first_logprobs, logprobs, path
    )


def _lattice(
    stream: Stream, witnesses: Alignments, beams: Candidates, taught: Array, index: Index, jobs: int
) -> tuple[Lattice, Vocabulary]:
    known = known_words(index.parts.lexicon, np.append(stream.words, taught))
    near = near_words(known, index.parts.neighbours, stream.words, jobs)
    candidates = propose(stream, witnesses, known, near, beams, jobs)
    words, ids = np.unique(
        np.concatenate([candidates.phrase.ravel(), taught, [0]]), return_inverse=True
    )
    offsets = np.searchsorted(candidates.first, np.arange(len(stream.words) + 1))
    lattice = Lattice(
        candidates,
        ids[: candidates.phrase.size].reshape(-1, SPAN),
        offsets,
        support_of(candidates, witnesses, jobs),
    )
    return lattice, vocabulary_of(words, index, stream.words, witnesses)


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
