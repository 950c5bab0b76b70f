"""Train the weighted vote's classifier on the train/ pages of the manuscripts and the scribes.

python -m scripts.train_vote ../shared              writes the shipped classifier.npz
python -m scripts.train_vote ../shared --validate   prints figures, cross-validated by manuscript
"""

import argparse
import zlib
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import lightgbm
import numpy as np

from hagaha.compiled import Array, cores
from hagaha.evaluation import compare
from hagaha.reuse.classifier.labels import UNKNOWN
from hagaha.reuse.classifier.model import (
    SHIPPED,
    Classifier,
    Columns,
    probability,
    with_best_candidate,
)
from hagaha.reuse.classifier.recalibrate import fit_recalibration
from hagaha.reuse.classifier.second_opinion import opinion_features
from hagaha.reuse.classifier.trees import BoostedTrees, trees_of
from hagaha.reuse.inputs import Weights
from hagaha.reuse.output.tokens import Outcome
from hagaha.reuse.vote import decide
from hagaha.settings import DEFAULT_CONFIDENCE
from hagaha.text.codes import spell_phrase
from scripts.tables import show
from scripts.train_perceptron import fit_perceptron
from scripts.vote_samples import Sample, samples
from scripts.vote_texts import MANUSCRIPTS, texts

_FOLDS = (
    ("geneva", "samaritan"),
    ("bnf", "paris", "documents-hebrew"),
    ("naples", "venice", "tosefta-erfurt"),
)
"""The smaller scribes are dealt out by their names."""
_DEPTH = 7
_TREES = 900
"""For the candidates. The words get a fifth as many, and the perceptron an epoch for every 75."""
_PARAMETERS = {
    "objective": "binary",
    "learning_rate": 0.06,
    "max_depth": _DEPTH,
    "num_leaves": 56,
    "min_data_in_leaf": 60,
    "feature_fraction": 0.2,
    "lambda_l2": 30,
    "max_bin": 63,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbose": -1,
}
_SOURCE_WEIGHTS = {"geneva": 1.0, "bnf": 1.5, "paris": 1.5, "naples": 1.0, "venice": 0.8}
_STATE_WEIGHTS = {
    "as read": 1.0,
    "a page alone": 0.6,
    "correct": 0.7,
    "damaged": 0.7,
    "unusual": 0.3,
}
_OTHER_STATES = 0.4
_LONE_ERROR_WEIGHT = 4.0
"""Lone errors are too few to shape the trees by their number, and the correct texts have some unlabelled."""
_REAL_SECOND = 10
"""The one real second transcription counts about as much as all the made-up ones."""
_ONE_IN = 6
"""Of the rows that the lattice gets plainly right, one in so many stands for them all."""


class Rows(NamedTuple):
    names: list[str]
    table: Array
    labels: Array
    weights: Array


def train(
    everything: Sequence[Sample], without: Collection[str] = (), trees: int = _TREES
) -> Classifier:
    """Fit the candidates' models, and on their output the words' trees and the transcriptions' weights.

    The sources `without` are left out, and so are the texts into which their errors were put.
    """
    training = [s for s in everything if s.source not in without and s.errors_of not in without]
    alone = [s for s in training if not s.features.verdicts.size]
    rows = _rows_of(
        alone,
        [s.features.of_candidates for s in alone],
        [s.candidate_labels for s in alone],
        [(s.candidate_labels == 0) & (s.features.of_candidates["logprob"] < -4) for s in alone],
        error=1,
    )
    whole, perceptron = _fit_trees(rows, trees), fit_perceptron(*rows, max(trees // 75, 1))
    # All the trees know their own training rows too well. The first are about as often wrong there as
    # the whole is on new pages, which is what the later models must expect.
    first = BoostedTrees(whole.names, *(array[: trees // 5] for array in whole[1:]))
    logits = Classifier(first, perceptron, first, np.zeros(0)).logits
    words = [
        with_best_candidate(
            f.of_words, f.of_candidates, f.candidates, probability(logits(f.of_candidates))
        )
        for f in (s.features for s in alone)
    ]
    labels = [s.word_labels for s in alone]
    easy = [(label == 1) & (w["candidates"] < 0.02) for label, w in zip(labels, words, strict=True)]
    of_transcriptions = _fit_opinions([s for s in training if s.features.verdicts.size], logits)
    of_words = _fit_trees(_rows_of(alone, words, labels, easy, error=0), trees // 5)
    return Classifier(whole, perceptron, of_words, of_transcriptions)


def _fit_opinions(seconded: Sequence[Sample], logits: Callable[[Columns], Array]) -> Array:
    if not seconded:
        return np.zeros(0)
    seconded = [s for s in seconded for _ in range(1 if s.errors_of else _REAL_SECOND)]
    offsets = [logits(s.features.of_candidates) for s in seconded]
    opinions = [
        opinion_features(s.features.verdicts, probability(offset))
        for s, offset in zip(seconded, offsets, strict=True)
    ]
    labels = [s.candidate_labels for s in seconded]
    return fit_recalibration(*map(np.concatenate, (opinions, offsets, labels)))


def _rows_of(
    training: Sequence[Sample],
    tables: list[Columns],
    labels: list[Array],
    easy: list[Array],
    error: int,
) -> Rows:
    """`error` is the label that an error of the machine's gives."""
    names, random = list(tables[0]), np.random.default_rng(0)
    parts, kept, weights = [], [], []
    for sample, table, label, plain in zip(training, tables, labels, easy, strict=True):
        rows = np.flatnonzero(
            (label != UNKNOWN) & (~plain | (random.random(len(label)) < 1 / _ONE_IN))
        )
        weight = _SOURCE_WEIGHTS.get(sample.source, 1.0) * _STATE_WEIGHTS.get(
            sample.state, _OTHER_STATES
        )
        parts.append(np.array([table[name][rows] for name in names], np.float32))
        kept.append(label[rows])
        lone = (label[rows] == error) & (sample.state == "lone errors")
        weights.append(
            weight * np.where(plain[rows], _ONE_IN, np.where(lone, _LONE_ERROR_WEIGHT, 1))
        )
    return Rows(names, np.hstack(parts).T, np.concatenate(kept), np.concatenate(weights))


def _fit_trees(rows: Rows, trees: int) -> BoostedTrees:
    dataset = lightgbm.Dataset(
        rows.table,
        rows.labels,
        weight=rows.weights,
        feature_name=rows.names,
        params={"bin_construct_sample_cnt": 40_000},
    )
    return trees_of(lightgbm.train(_PARAMETERS, dataset, trees).dump_model(), _DEPTH)


def _fold_of(source: str) -> int:
    named = (n for n, fold in enumerate(_FOLDS) if source in fold)
    return next(named, zlib.crc32(source.encode()) % len(_FOLDS))


def cross_validated(everything: Sequence[Sample], trees: int = _TREES) -> list[Outcome]:
    """Each sample decided by a classifier that never saw its manuscript, in any state."""
    sources = {sample.source for sample in everything}
    classifiers = [
        train(everything, {source for source in sources if _fold_of(source) == fold}, trees)
        for fold in range(len(_FOLDS))
    ]
    return [
        decide(s.features, classifiers[_fold_of(s.source)], DEFAULT_CONFIDENCE, Weights())
        for s in everything
    ]


def corrected_lines(sample: Sample, outcome: Outcome) -> list[str]:
    _, _, words, stream = sample.manuscript
    keys = [word.key for word in words]
    for first, width, phrase, _ in zip(*outcome.candidates.where(outcome.chosen), strict=True):
        keys[first : first + width] = [spell_phrase(phrase.tolist(), keys[first])] + [""] * (
            width - 1
        )
    return [
        " ".join(keys[start:end])
        for start, end in zip(stream.lines, stream.lines[1:], strict=False)
    ]


def scores(
    everything: Sequence[Sample], outcomes: Sequence[Outcome]
) -> dict[tuple[str, str], dict[str, Any]]:
    """WER before and after, and words fixed and broken, by manuscript or kind of scribe, and state."""
    lines: dict[tuple[str, str], tuple[list[str], list[str], list[str]]] = {}
    for sample, outcome in zip(everything, outcomes, strict=True):
        correct = sample.source in MANUSCRIPTS or sample.state == "correct"
        source = sample.source.split("-S")[0] if correct else "scribes"
        after, truths, before = lines.setdefault((source, sample.state), ([], [], []))
        after += corrected_lines(sample, outcome)
        truths += sample.truths
        before += [line.original for line in sample.manuscript.lines]
    found = {key: compare(*three).to_dict() for key, three in lines.items()}
    return {
        key: {name: row[name] for name in ("wer_before", "wer", "fixed", "broke")}
        for key, row in found.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("shared", type=Path)
    parser.add_argument("--validate", action="store_true")
    arguments = parser.parse_args()
    everything = list(samples(arguments.shared, texts(arguments.shared), cores()))
    if arguments.validate:
        show(scores(everything, cross_validated(everything)))
    else:
        train(everything).save(SHIPPED)


if __name__ == "__main__":
    main()
