"""Recalibrating the classifier to one manuscript, by kind of change, from its corrected lines."""

import numpy as np

from hagaha.compiled import Array
from hagaha.reuse.classifier.edit_features import KINDS
from hagaha.reuse.classifier.model import Columns, probability

_RIDGE = 6.0
"""Keeps a few lines from moving the classifier far. Chosen on the training pages."""
_NEWTON_STEPS = 20


def recalibration_features(candidates: Columns) -> Array:
    """A row for each candidate: a constant, its lattice score, and indicators of its kind."""
    indicators = [
        candidates[name]
        for name in (*KINDS, "line_start", "line_end", "exact", "same_family", "old_marked")
    ]
    lattice = (candidates["logprob"] + 2) / 3
    return np.stack([np.ones(len(lattice)), lattice, *np.minimum(indicators, 1)], axis=1)


def fit_recalibration(features: Array, logits: Array, right: Array) -> Array:
    """The weights of a ridge logistic regression of `right` on `features`, offset by `logits`."""
    weights = np.zeros(features.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = probability(logits + features @ weights)
        curvature = (features.T * (chance * (1 - chance))) @ features + _RIDGE * np.eye(
            len(weights)
        )
        step = np.linalg.solve(curvature, features.T @ (right - chance) - _RIDGE * weights)
        # Where the classifier is sure and wrong the curvature is tiny, and a full step diverges.
        weights += step / max(2 * np.abs(step).max(), 1)
    return weights
