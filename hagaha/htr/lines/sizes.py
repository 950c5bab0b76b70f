"""Estimating the size of the writing, and tracing it at that size and at others that it has."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hagaha.htr.lines.maps import BODY, Maps, predict
from hagaha.htr.lines.scan import Pose, Pyramid
from hagaha.htr.lines.tracing import Trace, slope_of, traces_of

_PYRAMID = (40e3, 160e3, 640e3, 2.5e6)
"""The pixels of each level."""
_TINY_LEVELS = (2.5e3, 10e3)
"""For a scan of a line or two."""
_MOST_PIXELS = 6e6
_MOST_ENLARGED = 2.5
_PLAINLY_WRITTEN = 0.04
"""With this share of a scan on the middles of lines, no other size or pose is tried."""
_OTHER_POSES = (
    Pose(np.pi / 2),
    Pose(negative=True),
    Pose(np.pi / 2, negative=True),
    Pose(np.pi / 4),
    Pose(-np.pi / 4),
)
_LEVEL_ENOUGH = np.radians(4)
_SMALL, _LARGE = 0.72 * BODY, 1.6 * BODY
_FINER, _COARSER = 1.75, 0.42


@dataclass(frozen=True, slots=True)
class Survey:
    """`cover` is the share of the scan on the middles of lines, and `body` is in its pixels."""

    pose: Pose
    cover: float = 0.0
    body: float = 0.0


def survey(scan: Pyramid, model: Any) -> Survey:
    """The size and the direction of the writing; the network cannot tell its top from its foot."""
    best = plain = measure(scan, Pose(), model)
    for pose in _OTHER_POSES:
        if best.cover >= _PLAINLY_WRITTEN:
            return best
        other = measure(scan, pose, model)
        if other.cover > max(best.cover, 2.5 * plain.cover, 0.004):
            best = other
    if best.cover >= _PLAINLY_WRITTEN / 4:
        return best
    return max(best, _climb(scan, best.pose, _PYRAMID[-1:], model), key=lambda found: found.cover)


def measure(scan: Pyramid, pose: Pose, model: Any) -> Survey:
    """The writing that is roughly level in `pose`."""
    found = _climb(scan, pose, _PYRAMID[:-1], model)
    if found.cover < _PLAINLY_WRITTEN:
        large = _climb(scan, pose, _TINY_LEVELS, model)
        return large if large.cover > max(_PLAINLY_WRITTEN, 2 * found.cover) else found
    return found


def trace_scan(scan: Pyramid, found: Survey, model: Any) -> list[Trace]:
    """The pieces of all lines in upright coordinates: the text's, and smaller and larger ones."""
    if not found.cover:
        return []
    scale = working_scale(scan, found.body)
    finer = working_scale(scan, BODY / scale / _FINER)
    text, maps = _traced(scan, scale, found.pose, model)
    sizes = maps.body[maps.writing > 0.6]
    small, large = [], []
    if (sizes < _SMALL).sum() > 150 and finer > 1.25 * scale:
        small = _traced(scan, finer, found.pose, model)[0]
    if (sizes > _LARGE).sum() > 100:
        large = _traced(scan, scale * _COARSER, found.pose, model)[0]
    return _without_doubles(
        [n for n in large if n.body * scale > _LARGE and n.strength > 0.7],
        [n for n in text if n.body * scale >= _SMALL],
        [n for n in small if n.body * scale < 1.2 * _SMALL],
        [n for n in text if n.body * scale < _SMALL],
        [n for n in large if n.body * scale > 1.3 * BODY],
    )


def working_scale(scan: Pyramid, body: float) -> float:
    return min(BODY / body, scan.scale_for(_MOST_PIXELS), _MOST_ENLARGED)


def _climb(scan: Pyramid, pose: Pose, levels: tuple[float, ...], model: Any) -> Survey:
    best = Survey(pose)
    for scale in sorted({min(scan.scale_for(pixels), _MOST_ENLARGED) for pixels in levels}):
        traces, maps = _traced(scan, scale, pose, model)
        sure = [n for n in traces if n.strength > 0.65 and n.width > 4 * n.body]
        cover = sum(n.width * n.body / 2 for n in sure) / (scan.size[0] * scan.size[1])
        if cover > best.cover:
            bodies = np.hstack([trace.bodies for trace in sure])
            body = float(np.quantile(bodies, 0.5, weights=bodies, method="inverted_cdf"))
            slope = slope_of(sure)
            angle = pose.angle + (slope if abs(slope) > _LEVEL_ENOUGH else 0)
            best = Survey(replace(pose, angle=angle), cover, body)
        writing = maps.body[maps.writing > 0.5]
        if best.cover >= _PLAINLY_WRITTEN and len(writing) and np.median(writing) > 5:
            break
    return best


def _traced(scan: Pyramid, scale: float, pose: Pose, model: Any) -> tuple[list[Trace], Maps]:
    pixels = scan.upright(scale, pose)
    maps, centre = predict(pixels, model), np.divide(pixels.shape[::-1], 2)
    return [
        replace(trace, points=(trace.points - centre) / scale, bodies=trace.bodies / scale)
        for trace in traces_of(maps, pixels)
    ], maps


def _without_doubles(*ranks: list[Trace]) -> list[Trace]:
    """Where traces lie on the same letters, that of the earlier rank stays, or else the longer."""
    kept: list[Trace] = []
    boxes = np.empty((sum(map(len, ranks)), 4))
    for trace in (n for rank in ranks for n in sorted(rank, key=lambda n: -n.width)):
        xs, ys = trace.points.T
        left, right, top, bottom = boxes[: len(kept)].T
        near = (left < xs[-1]) & (right > xs[0]) & (top < ys.max()) & (bottom > ys.min())
        taken = np.zeros(len(xs), bool)
        for other in (kept[number] for number in np.flatnonzero(near)):
            close = np.abs(other.y_at(xs) - ys) < 0.42 * (other.body + trace.body)
            taken |= close & (xs >= other.left) & (xs <= other.right)
        if taken.mean() < 0.5:
            reach = 1.5 * trace.body
            boxes[len(kept)] = xs[0], xs[-1], ys.min() - reach, ys.max() + reach
            kept.append(trace)
    return kept
