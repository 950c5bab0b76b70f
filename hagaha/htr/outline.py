"""From arranged baselines to a page's lines and regions, with their polygons.

A line's polygon is a band around its letters, whose height is measured on the image. kraken's seam
polygons take seconds a page and cut off the descenders that tell ך from ד and ן from ו.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from shapely import LineString, MultiPoint

from hagaha.htr.baselines import Baseline, Polyline
from hagaha.htr.layout import Block
from hagaha.page import Line, Point, Region, RegionKind

Grey = NDArray[np.uint8]
Band = tuple[Polyline, Polyline]
"""A line's polygon and its baseline."""
OutlinedBlock = tuple[RegionKind, list[Band]]
AIR = 0.55
"""The room left for ascenders, descenders and points, in letter heights on either side."""


def outline(
    blocks: Sequence[Block], grey: Grey, size: tuple[int, int]
) -> tuple[tuple[Line, ...], tuple[Region, ...]]:
    """`blocks` are in the pixels of `grey`, a scaled copy of a page whose own size is `size`."""
    scale = np.divide(size, grey.shape[::-1])
    outlined = []
    for block in blocks:
        top, bottom = _letter_body(block, grey)
        baselines = _to_the_ink(block, grey, top, bottom) if block.measures else block.lines
        bands = [band(baseline.points, top, bottom) for baseline in baselines]
        outlined.append((block.kind, [(edge * scale, base * scale) for edge, base in bands]))
    return lines_and_regions(outlined, size)


def band(baseline: Polyline, top: float, bottom: float) -> Band:
    """Around letters that begin and end so far below the baseline."""
    air = AIR * (bottom - top)
    points = np.array(LineString(baseline).simplify(air / 4).coords)
    down = _down(points)
    return np.vstack([points + (top - air) * down, points[::-1] + (bottom + air) * down]), points


def lines_and_regions(
    blocks: Sequence[OutlinedBlock], size: tuple[int, int]
) -> tuple[tuple[Line, ...], tuple[Region, ...]]:
    def on_page(points: Polyline) -> tuple[Point, ...]:
        pixels = np.clip(np.rint(points), 0, np.subtract(size, 1)).astype(int)
        return tuple((x, y) for x, y in pixels.tolist())

    lines: list[Line] = []
    regions: list[Region] = []
    for kind, bands in blocks:
        key = f"r{len(regions) + 1}"
        for polygon, baseline in bands:
            lines.append(
                Line(f"l{len(lines) + 1}", "", (), on_page(polygon), on_page(baseline), key)
            )
        corners = np.vstack([polygon for polygon, _ in bands])
        hull = MultiPoint(corners).convex_hull.exterior.coords[:-1]
        regions.append(Region(key, on_page(np.array(hull)), kind))
    return tuple(lines), tuple(regions)


def _down(points: Polyline) -> NDArray[np.float64]:
    run, rise = points[-1] - points[0]
    return np.array([-rise, run]) / np.hypot(run, rise)


def _strip(line: Baseline, offsets: NDArray[np.float64], grey: Grey) -> tuple[Polyline, Grey]:
    """A point for each pixel along the line, and the image at the offsets below these points."""
    along = np.cumsum([0, *np.hypot(*np.diff(line.points, axis=0).T)])
    points = np.column_stack([np.interp(np.arange(along[-1]), along, v) for v in line.points.T])
    places = points + offsets[:, None, None] * _down(line.points)
    return points, map_coordinates(grey, [places[..., 1], places[..., 0]], order=0, mode="nearest")


def _letter_body(block: Block, grey: Grey) -> tuple[float, float]:
    """How far below the baselines the letters begin and end, whether they stand or hang."""
    offsets = np.linspace(-1, 1, 101) * block.leading
    darkness = -np.hstack([_strip(line, offsets, grey)[1] for line in block.lines]).mean(axis=1)
    peak = 30 + int(darkness[30:68].argmax())
    start = max(peak - 36, 0)
    first = start + int(darkness[start:peak].argmin())
    between = darkness[first : peak + 1 + int(darkness[peak : peak + 36].argmin())]
    dark = offsets[first + np.flatnonzero(between >= between.min() + 0.45 * np.ptp(between))]
    lacking = max(0.2 * block.leading - (dark[-1] - dark[0]), 0)
    return dark[0] - lacking / 2, dark[-1] + lacking / 2


def _to_the_ink(block: Block, grey: Grey, top: float, bottom: float) -> list[Baseline]:
    """A column's lines, each lengthened as far within the column as there is writing on it."""
    from skimage.filters import threshold_otsu

    strips = [_strip(measure, np.linspace(top, bottom, 16), grey) for measure in block.measures]
    threshold = threshold_otsu(np.hstack([strip for _, strip in strips]))
    lines, air = [], (bottom - top) / 4
    for line, measure, (points, strip) in zip(block.lines, block.measures, strips, strict=True):
        inked = points[(strip <= threshold).mean(axis=0) > 0.3, 0]
        left = min(inked.min(initial=np.inf) - air, line.left)
        lines.append(measure.between(left, max(inked.max(initial=-np.inf) + air, line.right)))
    return lines
