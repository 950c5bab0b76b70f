"""The outlines of lines that a person draws, moves, splits and joins, on the upright page.

A line's *ends* lie halfway up its polygon. So people point at the middle of the letters, and need
not know whether a page's baselines run under the letters or over them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median

from hagaha.formats.geometry import bounds
from hagaha.page import Point

SHORTEST = 8
"""In pixels. The recogniser takes no shorter line."""
_LINES_ON_A_PAGE = 40
_NEIGHBOURS = 5


@dataclass(frozen=True, slots=True)
class Band:
    """A strip of this `height` around `axis`, with its baseline `drop` below that.

    Points are complex numbers, and the axis runs rightwards. `leftwards` is the baseline's direction.
    """

    axis: tuple[complex, ...]
    height: float
    drop: float = 0.0
    leftwards: bool = False

    @classmethod
    def of(cls, polygon: Sequence[Point], baseline: Sequence[Point]) -> "Band | None":
        """None if the line has no extent."""
        points, box = [complex(*point) for point in baseline], bounds(polygon)
        if box and (not points or points[0] == points[-1]):
            y = (box.top + box.bottom) / 2
            points = [complex(box.left, y), complex(box.right, y)]
        if not points or points[0] == points[-1]:
            return None
        leftwards = points[0].real > points[-1].real
        base = cls(tuple(points[::-1] if leftwards else points), 0, 0, leftwards)
        corners = [base.local(complex(*point)) for point in polygon]
        sides = [(a, b, (a.conjugate() * b).imag) for a, b in pairwise(corners + corners[:1])]
        area = sum(cross for _, _, cross in sides) / 2
        if abs(area) < 1:
            height = base.length / 16
            rise = -height / 4
        else:
            height = abs(area) / (max(c.real for c in corners) - min(c.real for c in corners))
            centre = sum((a + b).imag * cross for a, b, cross in sides) / (6 * area)
            path = [base.local(point) for point in base.axis]
            level = sum((a + b).imag / 2 * (b - a).real for a, b in pairwise(path)) / base.length
            rise = centre - level
        return cls(tuple(p + rise * base.down for p in base.axis), height, -rise, leftwards)

    @property
    def length(self) -> float:
        return abs(self.axis[-1] - self.axis[0])

    @property
    def down(self) -> complex:
        return (self.axis[-1] - self.axis[0]) / self.length * 1j

    @property
    def middle(self) -> complex:
        return self.at(self.length / 2)

    @property
    def ends(self) -> list[Point]:
        return [(round(p.real), round(p.imag)) for p in (self.axis[0], self.axis[-1])]

    def local(self, point: complex) -> complex:
        """How far the point lies along the line, and below it."""
        return (point - self.axis[0]) / (self.down / 1j)

    def at(self, along: float) -> complex:
        """The point of the axis so far along, or its nearer end."""
        for a, b in pairwise(self.axis):
            start, end = self.local(a).real, self.local(b).real
            if along <= end and start < end:
                return a + (b - a) * max(along - start, 0) / (end - start)
        return self.axis[-1]

    def distance(self, point: complex) -> float:
        return abs(point - self.at(self.local(point).real))

    def overlaps(self, other: "Band") -> bool:
        """Whether the two lie on the same writing."""
        reach = min(self.height, other.height) / 2
        return min(self.distance(other.middle), other.distance(self.middle)) < reach

    def between(self, first: complex, last: complex) -> "Band":
        """With new ends. It keeps its bends, unless an end has left the line."""
        first, last = sorted((first, last), key=lambda point: point.real)
        start, end = self.local(first), self.local(last)
        stays = all(
            abs(self.local(self.at(p.real)).imag - p.imag) < self.height / 4 for p in (start, end)
        )
        low, high = start.real + self.height, end.real - self.height
        bends = [p for p in self.axis[1:-1] if stays and low < self.local(p).real < high]
        return replace(self, axis=(first, *bends, last))

    def joined(self, other: "Band") -> "Band | None":
        """None unless the two are parts of one row."""
        left, right = sorted((self, other), key=lambda band: band.axis[0].real)
        longer = max(left, right, key=lambda band: band.length)
        near = min(right.axis[0], left.axis[-1], key=lambda point: point.real)
        step = right.axis[0] - left.at(left.local(near).real)
        if abs((step / longer.down).real) > 0.6 * longer.height:
            return None
        beyond = (p for p in right.axis if left.local(p).real > left.length)
        return replace(longer, axis=(*left.axis, *beyond))

    def outline(self, size: tuple[int, int]) -> tuple[list[Point], list[Point]]:
        """The polygon and the baseline, within a page of this size."""

        def below(depth: float) -> list[Point]:
            moved = (point + depth * self.down for point in self.axis)
            return [
                (min(max(round(p.real), 0), size[0] - 1), min(max(round(p.imag), 0), size[1] - 1))
                for p in moved
            ]

        polygon = below(-self.height / 2) + below(self.height / 2)[::-1]
        return polygon, below(self.drop)[:: -1 if self.leftwards else 1]


def drawn(first: complex, last: complex, others: Sequence[Band], size: tuple[int, int]) -> Band:
    """A straight line that is outlined as the nearest of the others are."""
    axis = tuple(sorted((first, last), key=lambda point: point.real))
    near = sorted(others, key=lambda band: band.distance((first + last) / 2))[:_NEIGHBOURS]
    if not near:
        height = size[1] / _LINES_ON_A_PAGE
        return Band(axis, height, height / 4)
    return Band(
        axis,
        median(band.height for band in near),
        median(band.drop for band in near),
        fmean(band.leftwards for band in near) > 0.5,
    )


def comes_before(band: Band, other: Band) -> bool:
    """Whether it is read before its neighbour: it is above that, or to its right in one row."""
    place = other.local(band.middle)
    if abs(place.imag) < other.height / 2:
        return place.real > other.length / 2
    return place.imag < 0
