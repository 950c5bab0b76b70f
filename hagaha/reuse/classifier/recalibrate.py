"""How the judge leans on one manuscript: which kinds of change it makes too readily, or too rarely."""

import numpy as np

from hagaha.compiled import Array
from hagaha.reuse.classifier.edit_features import KINDS
from hagaha.reuse.classifier.model import Columns, probability

_RIDGE = 6.0
"""Keeps a few lines from moving the judge far. Chosen on the training pages."""
_NEWTON_STEPS = 8


def traits_of(rivals: Columns) -> Array:
    signs = [
        rivals[name]
        for name in (*KINDS, "line_start", "line_end", "exact", "same_family", "old_marked")
    ]
    lattice = (rivals["logprob"] + 2) / 3
    return np.stack([np.ones(len(lattice)), lattice, *np.minimum(signs, 1)], axis=1)


def leaning_of(traits: Array, logits: Array, right: Array) -> Array:
    """The weight of each trait in a logistic regression of the judge's mistakes."""
    weights = np.zeros(traits.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = probability(logits + traits @ weights)
        curvature = (traits.T * (chance * (1 - chance))) @ traits + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, traits.T @ (right - chance) - _RIDGE * weights)
    return weights
