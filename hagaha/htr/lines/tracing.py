"""From the network's maps to pieces of lines."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hagaha.htr.baselines import Polyline
from hagaha.htr.lines.maps import STRIDE, Map, Maps

_FAINTEST = 0.3
_BLANK = 0.38
"""Of the strokes that the lines have on average."""
_STEEPEST = 1.3
"""In rows of the map for each column."""


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """The middle of a line's letters, or of a piece of it, as close points from left to right.

    `bodies` has the letters' height at each point, and `strengths` the network's probability.
    `blank` says where there is little ink, so that the trace may be cut.
    """

    points: Polyline
    bodies: NDArray[np.float64]
    strengths: NDArray[np.float64]
    blank: NDArray[np.bool_]

    @property
    def left(self) -> float:
        return float(self.points[0, 0])

    @property
    def right(self) -> float:
        return float(self.points[-1, 0])

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def length(self) -> float:
        """The width less the gaps between the pieces."""
        return float(np.minimum(np.diff(self.points[:, 0]), self.body).sum())

    @property
    def body(self) -> float:
        return float(self.bodies.mean())

    @property
    def strength(self) -> float:
        return float(self.strengths.mean())

    def y_at(self, xs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.interp(xs, self.points[:, 0], self.points[:, 1])

    def part(self, which: slice | NDArray[np.bool_]) -> "Trace":
        return Trace(
            self.points[which], self.bodies[which], self.strengths[which], self.blank[which]
        )

    def followed_by(self, other: "Trace") -> "Trace":
        """A step from one to the other becomes a ramp, along which letters are still legible."""
        joint = (self.right + other.left) / 2
        ramp = abs(other.points[0, 1] - self.points[-1, 1]) / 2
        own = self.part(self.points[:, 0] <= max(joint - ramp, self.left))
        rest = other.part(other.points[:, 0] >= min(joint + ramp + 1e-6, other.right))
        return Trace(
            np.vstack([own.points, rest.points]),
            np.hstack([own.bodies, rest.bodies]),
            np.hstack([own.strengths, rest.strengths]),
            np.hstack([own.blank, rest.blank]),
        )

    def transformed(self, matrix: NDArray[np.float64]) -> "Trace":
        """Turned or mirrored, and again from left to right."""
        turned = replace(self, points=self.points @ matrix.T)
        return turned if turned.width >= 0 else turned.part(slice(None, None, -1))


def traces_of(maps: Maps, pixels: Map) -> list[Trace]:
    """Follow each ridge of the line map from column to column, for as long as it does not fork."""
    columns, rows, heights = _peaks(maps.line)
    if len(columns) < 2:
        return []
    places = columns * (len(maps.line) + 10.0) + heights
    after, before = (_nearest(places, step * (len(maps.line) + 10.0)) for step in (1, -1))
    linked = np.flatnonzero((after >= 0) & (before[after] == np.arange(len(places))))
    links = coo_array((np.ones(len(linked)), (linked, after[linked])), (len(places),) * 2)
    labels = connected_components(links, directed=False)[1]
    # Letters, unlike ruling and stains, change from one pixel to the next along the line.
    strokes = np.abs(pixels - np.roll(pixels, 2, axis=1))
    ink = uniform_filter(strokes, (7, 4))[:: STRIDE[1], :: STRIDE[0]][rows, columns]
    strengths, bodies = maps.line[rows, columns].astype(float), maps.body[rows, columns]
    blank = ink < _BLANK * np.average(ink, weights=strengths**4)
    traces = []
    for chain in np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1]):
        # The network runs on for a while along ruling, and fills in a line that was left empty.
        inked = np.flatnonzero(~blank[chain])
        if len(inked) < 2:
            continue
        chain = chain[max(inked[0] - 1, 0) : inked[-1] + 2]
        if len(chain) >= 3 and strengths[chain].max() > 0.55 and blank[chain].mean() < 0.55:
            points = np.column_stack([columns[chain], _smoothed(heights[chain])]) * STRIDE + 0.5
            traces.append(
                Trace(points, bodies[chain].astype(float), strengths[chain], blank[chain])
            )
    return traces


def slope_of(traces: list[Trace]) -> float:
    """The angle at which most of the writing runs."""
    if not traces:
        return 0.0
    run, rise = np.array([trace.points[-1] - trace.points[0] for trace in traces]).T
    return float(np.quantile(np.arctan2(rise, run), 0.5, weights=run**2, method="inverted_cdf"))


def _peaks(line: Map) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Each column's maxima in order: the column, the row, and the row to a fraction."""
    smooth = np.pad(gaussian_filter1d(line, 0.7, axis=0), ((1, 1), (0, 0))).T
    above, own, below = smooth[:, :-2], smooth[:, 1:-1], smooth[:, 2:]
    found = (own > above) & (own >= below) & (line.T > _FAINTEST)
    columns, rows = np.nonzero(found)
    above, own, below = above[found], own[found], below[found]
    return columns, rows, rows + (below - above) / (2 * (2 * own - above - below) + 1e-6)


def _nearest(places: NDArray[np.float64], step: float) -> NDArray[np.intp]:
    """For each peak the one that continues it in the column `step` away, or -1."""
    wanted = places + step
    upper = np.clip(np.searchsorted(places, wanted), 1, len(places) - 1)
    best = upper - (wanted - places[upper - 1] < places[upper] - wanted)
    return np.where(np.abs(places[best] - wanted) < _STEEPEST, best, -1)


def _smoothed(heights: NDArray[np.float64]) -> NDArray[np.float64]:
    """About the straight fit, which keeps the slope at the ends."""
    xs = np.arange(len(heights)) - (len(heights) - 1) / 2
    straight = heights.mean() + xs * (xs @ heights) / (xs @ xs + 60)
    return straight + gaussian_filter1d(heights - straight, 5, mode="reflect")
