"""Warping a line's image so that its baseline is straight and level."""

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from shapely import LineString
from torch.nn import functional

Polyline = NDArray[np.float64]


def masked(patch: Image.Image, polygon: Polyline) -> Image.Image:
    """Black outside the polygon, which is how kraken's models know a line's edge."""
    mask = Image.new("1", patch.size)
    ImageDraw.Draw(mask).polygon(polygon.astype(int).ravel().tolist(), fill=1)
    return Image.composite(patch, Image.new(patch.mode, patch.size), mask)


def rounded(polygon: Polyline) -> Polyline:
    """With its corners cut by Chaikin's rule, as kraken has the polygon of a bent baseline."""
    if len(polygon) > 50:
        polygon = np.array(LineString(polygon).simplify(2, preserve_topology=False).coords)
    quarters = np.diff(polygon, axis=0) / 4
    inner = np.hstack([polygon[:-1] + quarters, polygon[1:] - quarters]).reshape(-1, 2)
    return np.vstack([polygon[:1], inner, polygon[-1:]])


def along_and_below(points: Polyline, baseline: Polyline) -> Polyline:
    """Each point as its distance along the baseline, which goes on at both ends, and below it."""
    steps = np.diff(baseline, axis=0)
    lengths = np.hypot(*steps.T)
    run, rise = steps.T / lengths
    x, y = np.moveaxis(points[:, None] - baseline[:-1], 2, 0)
    along, below = x * run + y * rise, y * run - x * rise
    nearest = np.hypot(along - along.clip(0, lengths), below).argmin(axis=1)
    own = np.arange(len(points)), nearest
    return np.column_stack([(np.cumsum(lengths) - lengths)[nearest] + along[own], below[own]])


def straightened(
    patch: Image.Image, baseline: Polyline, start: Polyline, end: Polyline
) -> Image.Image:
    """The rectangle from `start` to `end`, which are given as `along_and_below` gives them."""
    along, below = (np.arange(a, b + 0.5) for a, b in zip(start, end, strict=True))
    # The direction is taken over a stretch, so that letters at a bend fan out and are not torn.
    reach = max(len(below) / 3, 1)
    ahead = _points_at(baseline, along + reach) - _points_at(baseline, along - reach)
    down = ahead[:, ::-1] * (-1, 1) / np.hypot(*ahead.T).clip(min=1e-6)[:, None]
    # grid_sample counts from -1 to 1 between the patch's edges.
    unit = 2 / np.array(patch.size)
    middle = torch.from_numpy((_points_at(baseline, along) + 0.5) * unit - 1).float()
    offsets = torch.from_numpy(below).float()[:, None, None]
    grid = middle + offsets * torch.from_numpy(down * unit).float()
    source = torch.from_numpy(np.atleast_3d(np.array(patch))).permute(2, 0, 1).float()
    warped = functional.grid_sample(source[None], grid[None], align_corners=False)[0]
    return Image.fromarray(warped.round().byte().permute(1, 2, 0).squeeze(2).numpy())


def _points_at(baseline: Polyline, distances: NDArray[np.float64]) -> Polyline:
    steps = np.diff(baseline, axis=0)
    lengths = np.hypot(*steps.T)
    starts = np.cumsum(lengths) - lengths
    piece = (np.searchsorted(starts, distances) - 1).clip(min=0)
    shares = (distances - starts[piece]) / lengths[piece]
    return np.asarray(baseline[piece] + steps[piece] * shares[:, None])
