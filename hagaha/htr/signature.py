"""The graphical features of a hand, as one vector: the directions of its edges, and their turns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, gaussian_filter1d, zoom

Picture = NDArray[np.float32]

_BODY = 16
"""Lines are scaled until a letter such as ה is this high, so that the size of a scan is no feature."""
_DIRECTIONS = 8
_STEPS = ((0, 3), (3, 0), (0, 7))
"""Down and across, the distances at which the directions of two edges are paired."""


def signature_of(lines: Iterable[NDArray[Any]]) -> Picture | None:
    """A unit vector for grey line images with bright ink; None if they hold no writing."""
    counts = [_counts(body) for line in lines if (body := _body(line)) is not None]
    if not counts:
        return None
    parts = [np.sum(part, axis=0) for part in zip(*counts, strict=True)]
    shares = np.concatenate([part / max(part.sum(), 1e-9) for part in parts])
    return np.sqrt(shares / len(parts)).astype(np.float32)


def _body(line: NDArray[Any]) -> Picture | None:
    """The rows that the letters' bodies fill, found by their upright strokes."""
    strokes = gaussian_filter1d(np.square(np.diff(line, axis=1)).mean(axis=1), 1.5)
    if strokes.max() < 1e-5:
        return None
    peak = int(strokes.argmax())
    faint = np.flatnonzero(strokes < 0.4 * strokes[peak])
    top = max(faint[faint < peak], default=0)
    bottom = min(faint[faint > peak], default=len(line))
    if bottom - top < 6:
        return None
    return zoom(line[top:bottom].astype(np.float32), _BODY / (bottom - top), order=1)


def _counts(body: Picture) -> list[NDArray[Any]]:
    down, across = (gaussian_filter(body, 0.8, order=order) for order in ((1, 0), (0, 1)))
    strength = np.hypot(down, across)
    turn = np.arctan2(down, across) / (2 * np.pi)
    direction = np.rint(turn * _DIRECTIONS).astype(np.intp) % _DIRECTIONS
    rows, columns = body.shape
    zone = 4 * np.arange(rows)[:, None] // rows
    placed = zone * _DIRECTIONS + direction
    counts = [np.bincount(placed.ravel(), (strength**2).ravel(), 4 * _DIRECTIONS)]
    for dy, dx in _STEPS:
        first, second = np.s_[: rows - dy, : max(columns - dx, 0)], np.s_[dy:, dx:]
        pairs = direction[first] * _DIRECTIONS + direction[second]
        weights = strength[first] * strength[second]
        counts.append(np.bincount(pairs.ravel(), weights.ravel(), _DIRECTIONS**2))
    return counts
