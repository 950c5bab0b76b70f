"""The learned half of the weighted vote: from the evidence to probabilities, and a choice."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import StoredFormatError
from hagaha.reuse.classifier.trees import Forest
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.lattice.paths import best_path, covered

VERSION = 1
SHIPPED = Path(__file__).parent / "data" / "classifier.npz"
CAUTION = 2.5
"""A broken word is counted as this many fixed ones."""

_OF_BEST_RIVAL = (
    "odds",
    "word_gain",
    "piece_fit_gain",
    "excess",
    "generic_cost",
    "weaker_side",
    "exact",
    "edits",
    "same_family",
)

Columns = dict[str, Array]


class Verdict(NamedTuple):
    """The probability of each word as it was read, and of each rival reading."""

    stays: Array
    rivals: Array


class Classifier(NamedTuple):
    """One forest asks whether a rival reading is right, the other whether a word as read is."""

    of_rivals: Forest
    of_words: Forest

    @classmethod
    def load(cls, path: Path) -> "Classifier":
        with np.load(path, allow_pickle=False) as stored:
            if stored["version"] != VERSION:
                raise StoredFormatError(f"{path}: vote version {stored['version']}, not {VERSION}")
            return cls(
                *(Forest(*(stored[f"{f}.{a}"] for a in Forest._fields)) for f in cls._fields)
            )

    def save(self, path: Path) -> None:
        arrays = {
            f"{name}.{field}": array
            for name, forest in self._asdict().items()
            for field, array in forest._asdict().items()
        }
        np.savez_compressed(path, version=VERSION, **arrays)

    def verdict(
        self,
        words: Columns,
        columns: Columns,
        rivals: Candidates,
        nudge: Array | float = 0.0,
        jobs: int = 1,
    ) -> Verdict:
        """`nudge` is added to each rival's log-odds: evidence that the forests were not trained on."""
        of_rivals = probability(self.of_rivals.logits(columns, jobs) + nudge)
        stays = probability(
            self.of_words.logits(with_rivals(words, columns, rivals, of_rivals), jobs)
        )
        total = np.maximum(stays + covered(rivals, of_rivals, len(stays)), 1.0)
        last = rivals.first + rivals.width - 1
        return Verdict(stays / total, of_rivals / np.maximum(total[rivals.first], total[last]))


@cache
def shipped_classifier() -> Classifier:
    return Classifier.load(SHIPPED)


def probability(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(logits.astype(np.float64), -30, 30)))


def with_rivals(words: Columns, columns: Columns, rivals: Candidates, of_rivals: Array) -> Columns:
    """The words' columns, and those of each word's likeliest rival."""
    size = len(words["stays"])
    best = np.full(size, len(of_rivals))
    rows = np.repeat(np.arange(len(of_rivals)), rivals.width)
    places = rivals.first[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    order = np.argsort(-of_rivals[rows], kind="stable")
    contested, likeliest = np.unique(places[order], return_index=True)
    best[contested] = rows[order[likeliest]]
    return (
        words
        | {f"rival_{name}": np.append(columns[name], -99)[best] for name in _OF_BEST_RIVAL}
        | {"rival": np.append(of_rivals, 0)[best], "rivals": covered(rivals, of_rivals, size)}
    )


def choose(rivals: Candidates, verdict: Verdict, least: float, caution: float = CAUTION) -> Array:
    """The rivals, none overlapping, that are expected to fix the most words beyond those they break."""
    size = len(verdict.stays)
    stays = np.append(0, np.cumsum(verdict.stays))
    broken = stays[rivals.first + rivals.width] - stays[rivals.first]
    fixed = verdict.rivals * np.maximum(np.count_nonzero(rivals.phrase, axis=1), rivals.width)
    gains = fixed - caution * broken
    worth = np.flatnonzero((gains > 0) & (verdict.rivals >= least))
    first = np.append(np.arange(size), rivals.first[worth])
    order = np.argsort(first, kind="stable")
    width = np.append(np.ones(size, int), rivals.width[worth])[order]
    path = order[
        best_path(first[order], width, np.append(np.zeros(size), gains[worth])[order], size)
    ]
    return worth[path[path >= size] - size]
