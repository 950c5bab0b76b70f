"""The geometry of a page's columns: where a line could stand without an outline, and the ink there."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from hagaha.htr.images import frame_of, page_image
from hagaha.htr.line_geometry import line_geometry
from hagaha.page import Line, Page, Point

MOST_MISSING = 3
"""Lines in a row. A wider gap parts two columns."""
_FEWEST_LINES = 3
_SHORTEST = 3
"""A column's width, in line distances."""
_SAMPLES = 20
"""To a line distance, where ink is measured."""
_UNBOUNDED = (2**30, 2**30)
"""A file may declare too small a page, and the image is opened only if need be."""

Floats = NDArray[np.float64]


class Gap(NamedTuple):
    """Room for one line, which would have the number `position` in the page.

    `line` has the shape of a long neighbour, and no key. `middle` holds the ends of its middle line,
    `shift` leads there from that neighbour's, and `down` is one line distance.
    It is `inside` a column, or else above the first line or below the last.
    """

    position: int
    line: Line
    inside: bool
    middle: Floats
    shift: Floats
    down: Floats


class Columns:
    """`below` gives, by their numbers, the next line down from each main line that has one."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._outlines = line_geometry(page, _UNBOUNDED, 1)
        self._shapes = np.array(
            [
                shapely.make_valid(shapely.Polygon(p if len(p) > 2 else None))
                for p, _ in self._outlines
            ],
            object,
        )
        aside = {region.key for region in page.regions if region.kind in ("margin", "header")}
        self.main = [n for n, line in enumerate(page.lines) if line.region not in aside]
        self.below: dict[int, int] = {}
        self.tops: list[int] = []
        self.bottoms: list[int] = []
        regions: dict[str | None, list[int]] = {}
        for number in self.main:
            if self._shapes[number].area and len(self._outlines[number][1]) > 1:
                regions.setdefault(page.lines[number].region, []).append(number)
        self.gaps: list[Gap] = []
        taken = list(self._shapes)
        for numbers in regions.values():
            for gap in self._gaps_among(numbers) if len(numbers) >= _FEWEST_LINES else ():
                middle = shapely.LineString(gap.middle)
                if shapely.length(shapely.intersection(middle, taken)).sum() < middle.length / 2:
                    self.gaps.append(gap)
                    taken.append(middle.buffer(np.hypot(*gap.down) / 2, cap_style="flat"))
        self.gaps.sort(key=lambda gap: gap.position)

    def overlapping(self) -> Iterator[tuple[int, int]]:
        """The pairs of lines of which the smaller lies mostly inside the other."""
        pairs = shapely.STRtree(self._shapes).query(self._shapes, "intersects").T
        for first, second in sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist()):
            one, other = self._shapes[[first, second]]
            if one.intersection(other).area > 0.7 * min(one.area, other.area):
                yield first, second

    def ink(self, gap: Gap) -> float:
        """The share of the gap's length that has at least half the contrast of the neighbour's."""
        here, beside = (self._contrasts(m, gap.down) for m in (gap.middle, gap.middle - gap.shift))
        return float((here > max(np.median(beside) / 2, 2)).mean())

    @cached_property
    def _grey(self) -> tuple[NDArray[np.uint8], float]:
        image = page_image(self._page)
        scale = image.width / frame_of(self._page.size, image.size)[0]
        return np.asarray(image.convert("L")), scale

    def _contrasts(self, middle: Floats, down: Floats) -> Floats:
        """The spread of grey along the line, in windows one line distance long."""
        grey, scale = self._grey
        windows = max(round(np.hypot(*(middle[1] - middle[0])) / np.hypot(*down)), 1)
        along = np.linspace(middle[0], middle[1], windows * _SAMPLES)
        places = scale * (along + np.linspace(-0.12, 0.12, 5)[:, None, None] * down)
        xs, ys = np.clip(places, 0, np.subtract(grey.shape[::-1], 1)).astype(int).transpose(2, 0, 1)
        return grey[ys, xs].reshape(-1, windows, _SAMPLES).std(axis=2).mean(axis=0)

    def _gaps_among(self, numbers: list[int]) -> Iterator[Gap]:
        ends = np.array([self._outlines[n][1][[0, -1]] for n in numbers], float)
        run = (ends[:, 1] - ends[:, 0]).sum(axis=0)
        if not run.any():
            return
        along = run / np.hypot(*run)
        down = np.array([-along[1], along[0]])
        # On a mirrored scan the lines follow each other the other way.
        down *= -1 if np.median(np.diff(ends.mean(axis=1) @ down)) < 0 else 1
        (left, right), depths = np.sort(ends @ along).T, ends.mean(axis=1) @ down
        widths = right - left
        heights = shapely.area(self._shapes[numbers]) / np.maximum(widths, 1)
        steps: dict[int, tuple[int, float]] = {}
        for n, depth in enumerate(depths):
            shared = np.minimum(right, right[n]) - np.maximum(left, left[n])
            under = (shared > np.minimum(widths, widths[n]) / 2) & (depths > depth + heights[n] / 3)
            if under.any():
                nearest = int(np.where(under, depths, np.inf).argmin())
                steps[n] = nearest, depths[nearest] - depth
        if len(steps) < _FEWEST_LINES - 1:
            return
        distance = float(np.quantile([step for _, step in steps.values()], 0.4, method="lower"))
        steps = {n: s for n, s in steps.items() if s[1] < (MOST_MISSING + 1.5) * distance}
        followers = {lower for lower, _ in steps.values()}

        def gap(n: int, offset: float, inside: bool) -> Iterator[Gap]:
            near = (
                (abs(depths - depths[n]) < 4.5 * distance) & (left < right[n]) & (right > left[n])
            )
            long = near & (widths >= 0.95 * widths[near].max(initial=0))
            # A column's first and last outlines are often drawn taller than the others.
            usual = long & (heights <= 1.1 * heights[long].min(initial=np.inf))
            model = int(np.where(usual, abs(depths - depths[n] - offset), np.inf).argmin())
            if usual.any() and widths[model] >= _SHORTEST * distance:
                shift = (depths[n] + offset - depths[model]) * down
                centre = shapely.get_coordinates(self._shapes[numbers[model]].centroid)[0]
                middle = ends[model] + ((centre - ends[model].mean(axis=0)) @ down) * down + shift
                line = self._moved(numbers[model], shift)
                yield Gap(numbers[n] + (offset > 0), line, inside, middle, shift, distance * down)

        for n, number in enumerate(numbers):
            if n not in followers:
                self.tops.append(number)
                yield from gap(n, -distance, False)
            if n not in steps:
                self.bottoms.append(number)
                yield from gap(n, distance, False)
                continue
            lower, step = steps[n]
            self.below[number] = numbers[lower]
            parts = int(step / distance + 0.4)
            for part in range(1, parts):
                yield from gap(n, step * part / parts, True)

    def _moved(self, number: int, shift: Floats) -> Line:
        def moved(points: object) -> tuple[Point, ...]:
            pixels = np.rint(np.reshape(np.array(points), (-1, 2)) + shift).clip(0)
            return tuple((x, y) for x, y in pixels.astype(int).tolist())

        line = self._page.lines[number]
        polygon = moved(self._outlines[number][0])
        return Line("", "", (), polygon, moved(line.baseline), line.region)
