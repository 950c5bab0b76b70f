"""Making a usable polygon and baseline of whatever geometry a page's lines came with."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from shapely import MultiPoint

from hagaha.formats.scan import scan_of
from hagaha.page import Page, Point

SMALLEST = 5
"""kraken refuses a baseline of fewer pixels."""

Points = NDArray[np.int64]


def line_geometry(page: Page, size: tuple[int, int], scale: float) -> list[tuple[Points, Points]]:
    """Each line's polygon and baseline inside the image, the one made from the other if need be."""

    def scaled(points: Sequence[Point]) -> tuple[Point, ...]:
        return tuple((round(x * scale), round(y * scale)) for x, y in points)

    drawn = [scaled(line.baseline) for line in page.lines if len(line.baseline) > 1]
    # To kraken a baseline that runs leftwards is upside down, but other tools draw Hebrew ones so.
    leftwards = 2 * sum(points[0][0] > points[-1][0] for points in drawn) > len(drawn)
    leftwards &= scan_of(page.provenance) is None
    outlines = []
    for line in page.lines:
        polygon, baseline = (
            _inside(scaled(line.polygon), size),
            _inside(scaled(line.baseline), size),
        )
        if leftwards and len(baseline) and baseline[0, 0] > baseline[-1, 0]:
            baseline = baseline[::-1]
        if len(polygon) < 3 and len(baseline) > 1:
            polygon = _inside(_band(baseline, _leading(drawn)), size)
        elif len(polygon) >= 3 and (len(baseline) < 2 or np.ptp(baseline, 0).max() < SMALLEST):
            baseline = _inside(_axis(polygon), size)
        outlines.append((polygon, baseline))
    return outlines


def _inside(points: Sequence[Point] | NDArray[Any], size: tuple[int, int]) -> Points:
    clipped = np.clip(np.array(points, np.int64).reshape(-1, 2), 0, np.subtract(size, 1))
    return np.array([point for point, _ in groupby(clipped.tolist())], np.int64).reshape(-1, 2)


def _leading(baselines: Sequence[Sequence[Point]]) -> float:
    """The usual distance from one line to the next; for a lone line, a guess from its length."""
    steps = np.abs(np.diff([np.mean(points, axis=0)[1] for points in baselines]))
    if (steps > SMALLEST).any():
        return float(np.median(steps[steps > SMALLEST]))
    return float(np.ptp(baselines[0], axis=0).max()) / 12


def _band(baseline: Points, leading: float) -> NDArray[np.float64]:
    down = np.array([0, leading])
    return np.vstack([baseline - 0.75 * down, baseline[::-1] + 0.3 * down])


def _axis(polygon: Points) -> NDArray[np.float64]:
    """A line through the polygon from left to right, at the slope of its tightest rectangle."""
    rectangle = MultiPoint(polygon).minimum_rotated_rectangle
    slope = 0.0
    if rectangle.geom_type == "Polygon":
        sides = np.diff(rectangle.exterior.coords[:3], axis=0)
        run, rise = max(sides, key=lambda side: abs(side[0]) / np.hypot(*side))
        slope = rise / run
    xs = np.array([polygon[:, 0].min(), polygon[:, 0].max()])
    return np.column_stack([xs, rectangle.centroid.y + slope * (xs - rectangle.centroid.x)])
