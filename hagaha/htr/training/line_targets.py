"""What the line finder should learn from a page's baselines, which say nothing of the letters' size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import affine_transform, map_coordinates, uniform_filter1d

from hagaha.htr.baselines import Polyline
from hagaha.htr.lines.maps import BODY, STRIDE, Map, predict, ridge
from hagaha.htr.lines.scan import Pose, Pyramid
from hagaha.htr.lines.sizes import measure, working_scale

_SIZES_TRACED = (4.6, 14.5)


def targets_of(
    image: Image.Image, baselines: Sequence[Polyline], negative: bool, model: Any
) -> tuple[Map, Map, list[Polyline]]:
    """The network's input, the targets of `loss_of`, and the middles of the lines in the input.

    The sizes are those that `model` sees, so it keeps them and learns only where lines are.
    """
    scan = Pyramid(image)
    run, rise = np.sum([points[-1] - points[0] for points in baselines], axis=0)
    pose = Pose(float(np.arctan2(rise, run)), negative=negative)
    level = [(points - np.divide(scan.size, 2)) @ pose.matrix for points in baselines]
    scale = working_scale(scan, measure(scan, pose, model).body or _guessed_body(level))
    pixels = scan.upright(scale, pose)
    maps = predict(pixels, model)
    lines = [p[np.argsort(p[:, 0])] * scale + np.divide(pixels.shape[::-1], 2) for p in level]
    drop = _drop(pixels, lines)
    rows, columns = maps.line.shape
    xs, ys = np.arange(columns) * STRIDE[0] + 0.5, np.arange(rows)[:, None] * STRIDE[1] + 0.5
    targets = np.stack([0 * maps.line, maps.writing, np.log(maps.body / BODY), 0 * maps.line + 1])
    middles = []
    for points in lines:
        span = (xs >= points[0, 0]) & (xs <= points[-1, 0])
        offsets = (ys - np.interp(xs[span], *points.T)).astype(np.float32)
        near = np.abs(offsets - drop * BODY) < BODY / 2
        seen = maps.body[:, span][near & (maps.writing[:, span] > 0.5)]
        body = float(np.median(seen)) if len(seen) else BODY
        offsets -= drop * body
        line, writing, size, weight = own = targets[:, :, span]
        band = np.abs(offsets) < body
        writing[band], size[band] = 1, np.log(body / BODY)
        if _SIZES_TRACED[0] < body < _SIZES_TRACED[1]:
            np.maximum(line, ridge(offsets, body), out=line)
        else:
            weight[band] = 0
        targets[:, :, span] = own
        middles.append(np.add(points, (0, drop * body)))
    return pixels, targets, middles


def zoomed(pixels: Map, targets: Map, zoom: float) -> tuple[Map, Map]:
    """The same sample at another size, since the finder meets a page at several."""
    shape = np.ceil(np.multiply(pixels.shape, zoom)).astype(int)
    cells = -(-shape // STRIDE[::-1])

    def scaled(layer: Map, size: NDArray[np.int_]) -> Map:
        return affine_transform(layer, np.eye(2) / zoom, 0, tuple(size), order=1, mode="nearest")

    targets = np.stack([scaled(layer, cells) for layer in targets])
    targets[2] += np.log(zoom)
    return scaled(pixels, shape), targets.clip(max=1)


def _guessed_body(baselines: Sequence[Polyline]) -> float:
    steps = np.abs(np.diff([points[:, 1].mean() for points in baselines]))
    leading = np.median(steps) if len(steps) else np.ptp(baselines[0][:, 0]) / 12
    return max(float(leading) / 2.2, 1)


def _drop(pixels: Map, baselines: Sequence[Polyline]) -> float:
    """How many bodies below the baselines the letters' middle is, whether they stand or hang."""
    offsets, darkness = np.linspace(-1.3, 1.3, 53), np.zeros(53)
    for points in baselines:
        xs = np.arange(points[0, 0], points[-1, 0], 2)
        ys = np.interp(xs, *points.T) + BODY * offsets[:, None] - 0.5
        darkness += map_coordinates(pixels, np.broadcast_arrays(ys, xs), order=1).sum(axis=1)
    return float(offsets[10 + uniform_filter1d(darkness, 21)[10:-10].argmax()])
