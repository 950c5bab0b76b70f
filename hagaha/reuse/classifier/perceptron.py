"""A perceptron with two hidden layers. torch trains it, and is not needed to run it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel


class Perceptron(NamedTuple):
    """Features are clipped to `low` and `high`. A layer has a row for each input, and then its bias."""

    names: Array
    low: Array
    high: Array
    first: Array
    second: Array
    output: Array

    def logits(self, columns: Mapping[str, Array], jobs: int = 1) -> Array:
        """The log-odds for each row of the feature columns."""
        table = np.array([columns[name] for name in self.names.tolist()], np.float32)
        table.clip(self.low[:, None], self.high[:, None], out=table)
        logits = np.zeros(table.shape[1], np.float32)
        layers = (self.first, self.second, self.output)
        in_ranges(_logits, len(logits), jobs, table, *layers, logits, step=1024)
        return logits


@kernel
def _logits(
    start: int, stop: int, table: Array, first: Array, second: Array, output: Array, logits: Array
) -> None:
    # BLAS would sum in an order that depends on the threads, and so would the result.
    rows = np.ascontiguousarray(table[:, start:stop].T)
    one, two = np.empty_like(first[0]), np.empty_like(second[0])
    for row in range(len(rows)):
        _layer(rows[row], first, one, 0.0)
        _layer(one, second, two, 0.0)
        _layer(two, output, logits[start + row : start + row + 1], -np.inf)


@inner
def _layer(inputs: Array, weights: Array, outputs: Array, floor: float) -> None:
    for j in range(len(outputs)):
        outputs[j] = weights[len(inputs), j]
    for i in range(len(inputs)):
        value = inputs[i]
        if value != 0:
            for j in range(len(outputs)):
                outputs[j] += value * weights[i, j]
    for j in range(len(outputs)):
        outputs[j] = max(outputs[j], floor)
