"""Train the weighted vote's forests on the train/ pages of the real manuscripts.

python -m scripts.train_vote ../shared              writes hagaha/reuse/data/judge.npz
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
    Verdict,
    choose,
    probability,
    with_rivals,
)
from hagaha.reuse.classifier.trees import Forest, forest_of
from hagaha.settings import Settings
from hagaha.text.codes import spell
from scripts.tables import show
from scripts.vote_samples import FOLDS, Sample, samples

_DEPTH = 6
_TREES = {"rivals": 300, "words": 100}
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
    weights = [
        _SOURCE_WEIGHTS[s.source] * _STATE_WEIGHTS.get(s.state, _OTHER_STATES) for s in training
    ]
    usable = [(s.folds != without_fold) & (s.word_labels != UNKNOWN) for s in training]
    of_rivals = _forest(
        [s.ballot.of_rivals for s in training],
        [s.rival_labels for s in training],
        [rows[s.ballot.rivals.first] for s, rows in zip(training, usable, strict=True)],
        weights,
        _TREES["rivals"],
    )
    words = [
        with_rivals(b.of_words, b.of_rivals, b.rivals, probability(of_rivals.logits(b.of_rivals)))
        for b in (s.ballot for s in training)
    ]
    labels = [s.word_labels for s in training]
    return Classifier(of_rivals, _forest(words, labels, usable, weights, _TREES["words"]))


def _forest(
    tables: list[Columns], labels: list[Array], rows: list[Array], weights: list[float], trees: int
) -> Forest:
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
    return forest_of(lightgbm.train(_PARAMETERS, dataset, trees).dump_model(), _DEPTH)


def cross_validated(everything: Sequence[Sample]) -> list[Verdict]:
    """Each word judged by forests that never saw its page, in any state."""
    verdicts = [Verdict(np.zeros(len(s.folds)), np.zeros(len(s.rival_labels))) for s in everything]
    for fold in range(FOLDS):
        judge = train(everything, fold)
        for sample, verdict in zip(everything, verdicts, strict=True):
            ballot, held = sample.ballot, sample.folds == fold
            found = judge.verdict(ballot.of_words, ballot.of_rivals, ballot.rivals)
            verdict.stays[held] = found.stays[held]
            verdict.rivals[held[ballot.rivals.first]] = found.rivals[held[ballot.rivals.first]]
    return verdicts


def reading(sample: Sample, chosen: Array) -> list[str]:
    _, _, words, stream = sample.manuscript
    keys = [word.key for word in words]
    for first, width, phrase, _ in zip(*sample.ballot.rivals.where(chosen), strict=True):
        keys[first : first + width] = [" ".join(map(spell, phrase.tolist()))] + [""] * (width - 1)
    return [
        " ".join(keys[start:end])
        for start, end in zip(stream.lines, stream.lines[1:], strict=False)
    ]


def scores(
    everything: Sequence[Sample],
    verdicts: Sequence[Verdict],
    least: float = Settings().min_confidence,
    caution: float = CAUTION,
) -> dict[tuple[str, str], dict[str, Any]]:
    """By manuscript and state."""
    lines: dict[tuple[str, str], tuple[list[str], list[str], list[str]]] = {}
    for sample, verdict in zip(everything, verdicts, strict=True):
        after, truths, before = lines.setdefault((sample.source, sample.state), ([], [], []))
        after += reading(sample, choose(sample.ballot.rivals, verdict, least, caution))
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
