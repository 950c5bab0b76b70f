"""Lengthening lines over ink that the network passed by, such as a first word in large letters."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates, uniform_filter1d

from hagaha.htr.lines.blocks import Stack
from hagaha.htr.lines.maps import Map
from hagaha.htr.lines.tracing import Trace

_LONGEST_GAP = 3
"""In letter bodies. Ink beyond a longer gap is more often a stain than a word."""


def lengthened(stack: Stack, others: list[Trace], pixels: Map, scale: float) -> Stack:
    """No line grows beyond its neighbours, or into `others`. `pixels` is upright, at `scale`."""

    def ink(points: NDArray[np.float64]) -> NDArray[np.float32]:
        xs, ys = (points * scale + np.divide(pixels.shape[::-1], 2) - 0.5).T
        rows = ys + np.linspace(-0.5, 0.5, 9)[:, None] * stack.body * scale
        strip = map_coordinates(pixels, np.broadcast_arrays(rows, xs), order=1)
        return uniform_filter1d(np.maximum(strip, 0).mean(axis=0), 3)

    taken = np.vstack([np.empty((0, 2)), *(line.points for line in others)])
    step, lines = stack.body / 4, []
    for number, line in enumerate(stack.lines):
        around = stack.lines[max(number - 3, 0) : number + 4]
        edges = np.median([(n.left, n.right) for n in around], axis=0)
        for end, way in ((0, -1), (-1, 1)):
            x, y = line.points[end]
            xs = np.arange(x + way * step, edges[end] + way * step, way * step)
            if len(xs) < 3:
                continue
            guide = max(around, key=lambda n: n.length)
            points = np.column_stack([xs, y + guide.y_at(xs) - guide.y_at(x)])
            inked = np.flatnonzero(ink(points) > 0.6 * np.median(ink(line.points)))
            near = np.diff(inked, prepend=0) * step <= _LONGEST_GAP * stack.body
            inked = inked[np.logical_and.accumulate(near)]
            if len(inked) < 3:
                continue
            points = points[: inked[-1] + 1][::way]
            reach = np.ptp(points[:, 0]) / 2, stack.body
            if not (np.abs(taken - points.mean(axis=0)) < reach).all(axis=1).any():
                ones = np.ones(len(points))
                more = Trace(points, line.body * ones, line.strength * ones, ones == 0)
                line = line.followed_by(more) if way > 0 else more.followed_by(line)
        lines.append(line)
    return Stack(lines)
