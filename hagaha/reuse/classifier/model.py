"""The vote's classifier: from features to probabilities, and the choice of changes."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import StoredFormatError
from hagaha.reuse.classifier.perceptron import Perceptron
from hagaha.reuse.classifier.trees import BoostedTrees
from hagaha.reuse.lattice.candidates import INSERTED, MARKED, Candidates
from hagaha.reuse.lattice.paths import best_path, covered

VERSION = 2
SHIPPED = Path(__file__).parent / "data" / "classifier.npz"
CAUTION = 1.5
"""A broken word is counted as this many fixed ones."""

_MODELS = ("trees", "perceptron", "of_words")
_TREES_SHARE = 0.6
_BIAS = 0.7
"""Log-odds by which, in cross-validation, the models underrate candidates on real recognisers' output."""
_LATTICE_SHARE = 0.25
_SUREST, _NEWTON_STEPS = 1 - 1e-6, 6
_OF_BEST_CANDIDATE = (
    "odds",
    "word_gain",
    "piece_fit_gain",
    "excess",
    "generic_cost",
    "weaker_side",
    "exact",
    "edits",
    "same_family",
    "adds_mark",
    "adds_words",
)

Columns = dict[str, Array]


class Probabilities(NamedTuple):
    """The probability that each word is right as read (`stays`), and that each candidate is."""

    stays: Array
    candidates: Array


class Classifier(NamedTuple):
    """Two models of whether a candidate is right, one of whether a word is right as read, and the
    weights of `opinion_features`."""

    trees: BoostedTrees
    perceptron: Perceptron
    of_words: BoostedTrees
    of_transcriptions: Array

    @classmethod
    def load(cls, path: Path) -> "Classifier":
        with np.load(path, allow_pickle=False) as stored:
            if stored["version"] != VERSION:
                raise StoredFormatError(f"{path}: vote version {stored['version']}, not {VERSION}")

            def fields(name: str, names: tuple[str, ...]) -> list[Array]:
                return [stored[f"{name}.{field}"] for field in names]

            return cls(
                BoostedTrees(*fields("trees", BoostedTrees._fields)),
                Perceptron(*fields("perceptron", Perceptron._fields)),
                BoostedTrees(*fields("of_words", BoostedTrees._fields)),
                stored["of_transcriptions"],
            )

    def save(self, path: Path) -> None:
        arrays = {
            f"{name}.{field}": array
            for name in _MODELS
            for field, array in getattr(self, name)._asdict().items()
        }
        np.savez_compressed(
            path, version=VERSION, of_transcriptions=self.of_transcriptions, **arrays
        )

    def logits(self, columns: Columns, jobs: int = 1) -> Array:
        """The log-odds that each candidate is right."""
        trees, perceptron = self.trees.logits(columns, jobs), self.perceptron.logits(columns, jobs)
        return _TREES_SHARE * trees + (1 - _TREES_SHARE) * perceptron + _BIAS

    def predict(
        self,
        words: Columns,
        columns: Columns,
        candidates: Candidates,
        logits: Array,
        jobs: int = 1,
    ) -> Probabilities:
        """The probabilities, lowered where those at one word sum to more than 1.

        `logits` are the candidates' own, plus any evidence that the models were not trained on.
        """
        of_candidates = probability(logits)
        stays = probability(
            self.of_words.logits(
                with_best_candidate(words, columns, candidates, of_candidates), jobs
            )
        )
        # The words' trees never saw the ink that makes a missing word certain.
        inserted = of_candidates * (candidates.source & INSERTED > 0)
        stays = np.minimum(stays, 1 - covered(candidates, inserted, len(stays)).clip(max=1))
        return exclusive(candidates, Probabilities(stays, of_candidates))


def exclusive(candidates: Candidates, independent: Probabilities) -> Probabilities:
    """The probabilities with the odds at each word lowered alike, until they sum to at most 1.

    Scaling the probabilities instead would let a doubtful rival take a third from a sure reading.
    """
    stays, changes = (part.clip(max=_SUREST) for part in independent)
    first, last = candidates.first, candidates.first + candidates.width - 1

    def lowered(chance: Array, factor: Array) -> Array:
        return np.asarray(chance / (chance + (1 - chance) * factor))

    for _ in range(_NEWTON_STEPS):
        excess = (stays + covered(candidates, changes, len(stays)) - 1).clip(0)
        slope = stays * (1 - stays) + covered(candidates, changes * (1 - changes), len(stays))
        factor = np.exp(np.minimum(excess / (slope + 1e-9), 1))
        stays = lowered(stays, factor)
        changes = lowered(changes, np.maximum(factor[first], factor[last]))
    total = np.maximum(stays + covered(candidates, changes, len(stays)), 1.0)
    return Probabilities(stays / total, changes / np.maximum(total[first], total[last]))


@cache
def shipped_classifier() -> Classifier:
    return Classifier.load(SHIPPED)


def probability(logits: Array) -> Array:
    """The logistic function."""
    return 1 / (1 + np.exp(-np.clip(logits.astype(np.float64), -30, 30)))


def pooled_with_lattice(logits: Array, columns: Columns) -> Array:
    """The log-odds, moved towards the lattice's own in a long text with many garbled words.

    There the lattice has thousands of errors from which to learn this recogniser, and the classifier
    has seen few recognisers so bad. In short or clean texts the lattice mistakes the scribe for one.
    """
    noisy = np.interp(columns["garbled_overall"], np.log([0.03, 0.1]), [0, 1])
    long = np.interp(columns["words_read"], np.log([2000, 5000]), [0, 1])
    of_lattice = np.exp(columns["logprob"]).clip(0.0025, 0.95)
    shift = np.log(of_lattice / (1 - of_lattice)) - logits
    return np.asarray(logits + _LATTICE_SHARE * noisy * long * shift)


def with_best_candidate(
    words: Columns, columns: Columns, candidates: Candidates, of_candidates: Array
) -> Columns:
    """The words' columns, and those of each word's likeliest candidate."""
    size = len(words["stays"])
    best = np.full(size, len(of_candidates))
    rows = np.repeat(np.arange(len(of_candidates)), candidates.width)
    places = candidates.first[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    order = np.argsort(-of_candidates[rows], kind="stable")
    contested, likeliest = np.unique(places[order], return_index=True)
    best[contested] = rows[order[likeliest]]
    return (
        words
        | {f"candidate_{name}": np.append(columns[name], -99)[best] for name in _OF_BEST_CANDIDATE}
        | {
            "candidate": np.append(of_candidates, 0)[best],
            "candidates": covered(candidates, of_candidates, size),
        }
    )


def choose(
    candidates: Candidates,
    probabilities: Probabilities,
    least: float,
    caution: float = CAUTION,
    vetoed: Array | bool = False,
) -> Array:
    """The non-overlapping candidates that maximise expected words fixed less words broken.

    A broken word counts `caution` times, and no candidate less probable than `least` is chosen.
    A word that lacks only its mark or a neighbour is broken too by a change of its letters.
    """
    size, adding = len(probabilities.stays), candidates.source & (MARKED | INSERTED) > 0
    letters_right = probabilities.stays + covered(
        candidates, probabilities.candidates * adding, size
    )
    stays = np.append(0, np.cumsum(letters_right))
    broken = stays[candidates.first + candidates.width] - stays[candidates.first]
    broken[adding] = probabilities.stays[candidates.first[adding]]
    # A word that is wrongly split makes as many errors as a right split mends.
    words = np.maximum(np.count_nonzero(candidates.phrase, axis=1), candidates.width)
    gains = words * (probabilities.candidates - caution * broken / candidates.width)
    worth = np.flatnonzero(
        (gains > 0) & (probabilities.candidates >= least) & np.logical_not(vetoed)
    )
    first = np.append(np.arange(size), candidates.first[worth])
    order = np.argsort(first, kind="stable")
    width = np.append(np.ones(size, int), candidates.width[worth])[order]
    path = order[
        best_path(first[order], width, np.append(np.zeros(size), gains[worth])[order], size)
    ]
    return worth[path[path >= size] - size]
