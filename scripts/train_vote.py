"""Train the weighted vote's classifier on the train/ pages of the real manuscripts.

python -m scripts.train_vote ../shared              writes the shipped classifier.npz
python -m scripts.train_vote ../shared --validate   prints cross-validated figures instead
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np

from hagaha.compiled import Array, cores
from hagaha.evaluation import compare
from hagaha.reuse.classifier.labels import UNKNOWN
from hagaha.reuse.classifier.model import (
    CAUTION,
    SHIPPED,
    Classifier,
    Columns,
    Probabilities,
    choose,
    probability,
    with_best_candidate,
)
from hagaha.reuse.classifier.trees import BoostedTrees, trees_of
from hagaha.settings import Settings
from hagaha.text.codes import spell
from scripts.tables import show
from scripts.vote_samples import FOLDS, Sample, samples

_DEPTH = 6
_TREES = {"candidates": 300, "words": 100}
_PARAMETERS = {
    "objective": "binary",
    "learning_rate": 0.09,
    "max_depth": _DEPTH,
    "num_leaves": 40,
    "min_data_in_leaf": 60,
    "feature_fraction": 0.25,
    "lambda_l2": 20,
    "max_bin": 63,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbose": -1,
}
_SOURCE_WEIGHTS = {"geneva": 0.5, "bnf": 1.2, "paris": 1.5}
_STATE_WEIGHTS = {"as read": 1.0, "made-up noise": 0.3}
_OTHER_STATES = 0.6


def train(training: Sequence[Sample], without_fold: int | None = None) -> Classifier:
    """Fit the candidates' trees, then the words' trees on their output, leaving out one fold if
    given.
    """
    weights = [
        _SOURCE_WEIGHTS[s.source] * _STATE_WEIGHTS.get(s.state, _OTHER_STATES) for s in training
    ]
    usable = [(s.folds != without_fold) & (s.word_labels != UNKNOWN) for s in training]
    of_candidates = _fit_trees(
        [s.features.of_candidates for s in training],
        [s.candidate_labels for s in training],
        [rows[s.features.candidates.first] for s, rows in zip(training, usable, strict=True)],
        weights,
        _TREES["candidates"],
    )
    words = [
        with_best_candidate(
            b.of_words,
            b.of_candidates,
            b.candidates,
            probability(of_candidates.logits(b.of_candidates)),
        )
        for b in (s.features for s in training)
    ]
    labels = [s.word_labels for s in training]
    return Classifier(of_candidates, _fit_trees(words, labels, usable, weights, _TREES["words"]))


def _fit_trees(
    tables: list[Columns], labels: list[Array], rows: list[Array], weights: list[float], trees: int
) -> BoostedTrees:
    names = list(tables[0])
    table = np.hstack(
        [
            np.array([t[name][r] for name in names], np.float32)
            for t, r in zip(tables, rows, strict=True)
        ]
    )
    dataset = lightgbm.Dataset(
        table.T,
        np.concatenate([label[r] for label, r in zip(labels, rows, strict=True)]),
        weight=np.repeat(weights, [r.sum() for r in rows]),
        feature_name=names,
    )
    return trees_of(lightgbm.train(_PARAMETERS, dataset, trees).dump_model(), _DEPTH)


def cross_validated(everything: Sequence[Sample]) -> list[Probabilities]:
    """Each word classified by trees that never saw its page, in any state."""
    predictions = [
        Probabilities(np.zeros(len(s.folds)), np.zeros(len(s.candidate_labels))) for s in everything
    ]
    for fold in range(FOLDS):
        classifier = train(everything, fold)
        for sample, probabilities in zip(everything, predictions, strict=True):
            features, held = sample.features, sample.folds == fold
            found = classifier.predict(
                features.of_words, features.of_candidates, features.candidates
            )
            probabilities.stays[held] = found.stays[held]
            probabilities.candidates[held[features.candidates.first]] = found.candidates[
                held[features.candidates.first]
            ]
    return predictions


def corrected_lines(sample: Sample, chosen: Array) -> list[str]:
    _, _, words, stream = sample.manuscript
    keys = [word.key for word in words]
    for first, width, phrase, _ in zip(*sample.features.candidates.where(chosen), strict=True):
        keys[first : first + width] = [" ".join(map(spell, phrase.tolist()))] + [""] * (width - 1)
    return [
        " ".join(keys[start:end])
        for start, end in zip(stream.lines, stream.lines[1:], strict=False)
    ]


def scores(
    everything: Sequence[Sample],
    predictions: Sequence[Probabilities],
    least: float = Settings().min_confidence,
    caution: float = CAUTION,
) -> dict[tuple[str, str], dict[str, Any]]:
    """WER before and after, and words fixed and broken, by manuscript and state."""
    lines: dict[tuple[str, str], tuple[list[str], list[str], list[str]]] = {}
    for sample, probabilities in zip(everything, predictions, strict=True):
        after, truths, before = lines.setdefault((sample.source, sample.state), ([], [], []))
        after += corrected_lines(
            sample, choose(sample.features.candidates, probabilities, least, caution)
        )
        truths += sample.truths
        before += [line.original for line in sample.manuscript.lines]
    found = {key: compare(*texts).to_dict() for key, texts in lines.items()}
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
    everything = list(samples(arguments.shared, cores()))
    if arguments.validate:
        show(scores(everything, cross_validated(everything)))
    else:
        train(everything).save(SHIPPED)


if __name__ == "__main__":
    main()
