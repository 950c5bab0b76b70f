"""Measuring, cutting and joining baselines: arrays of (x, y) points, x rising unless upright."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Polyline = NDArray[np.float64]
STEEPEST = 0.6
"""A baseline with a greater slope is not a horizontal line of text."""


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    points: Polyline

    @property
    def left(self) -> float:
        return float(self.points[:, 0].min())

    @property
    def right(self) -> float:
        return float(self.points[:, 0].max())

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        return self.y_at(self.middle) if self.level else float(self.points[:, 1].mean())

    @property
    def level(self) -> bool:
        return bool(np.ptp(self.points[:, 1]) < STEEPEST * self.width)

    def y_at(self, x: float) -> float:
        return float(np.interp(x, self.points[:, 0], self.points[:, 1]))

    def overlap(self, left: float, right: float) -> float:
        return min(self.right, right) - max(self.left, left)

    def between(self, left: float, right: float) -> "Baseline":
        """The baseline cut, or continued level, to run from `left` to `right`."""
        inner = self.points[(self.points[:, 0] > left) & (self.points[:, 0] < right)]
        return Baseline(np.vstack([(left, self.y_at(left)), inner, (right, self.y_at(right))]))

    def joined(self, other: "Baseline", clearance: float) -> "Baseline":
        """With those points of `other` that lie more than `clearance` beyond either end."""
        xs = other.points[:, 0]
        before = other.points[xs < self.left - clearance]
        after = other.points[xs > self.right + clearance]
        return Baseline(np.vstack([before, self.points, after]))

    def rotated(self, angle: float) -> "Baseline":
        cos, sin = np.cos(angle), np.sin(angle)
        return Baseline(self.points @ np.array([[cos, sin], [-sin, cos]]))

    def rightwards(self) -> "Baseline":
        return Baseline(self.points[np.argsort(self.points[:, 0])]) if self.level else self


def skew(lines: Sequence[Baseline]) -> float:
    """The angle at which most of the writing runs."""
    level = [line.rightwards() for line in lines if line.level]
    if not level:
        return 0.0
    run, rise = np.array([line.points[-1] - line.points[0] for line in level]).T
    return float(np.quantile(np.arctan2(rise, run), 0.5, weights=run, method="inverted_cdf"))


def drop(upper: Baseline, lower: Baseline) -> float:
    """How far `lower` lies below `upper`, where they overlap or come closest."""
    x = (max(upper.left, lower.left) + min(upper.right, lower.right)) / 2
    return lower.y_at(x) - upper.y_at(x)
