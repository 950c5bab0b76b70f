"""Masking a line along seams, for the models that learned on kraken's polygons.

kraken's polygon follows the path of least contrast above a line and below it. The same kind of path
is found here on the straightened line, in a few milliseconds.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from shapely import LineString, MultiPoint, Polygon

from hagaha.compiled import kernel
from hagaha.htr.straighten import Polyline, along_and_below

Outlines = Literal["bands", "seams", "boxes"]

TRAINED_ON = "hagaha_outlines"
"""The key in a model's metadata for the kind of `Outlines` that it learned on."""
BAND = 2.1
"""The height of our bands, in letter bodies."""
ROOM = 0.45
"""How far a seam may stray beyond the band on either side, in letter bodies."""

# Fine-tunes of the starter were stored before there was a mark. Its first layer tells them.
_STARTER = "[1,48,0,1 Cr{C_0}5,5,16,2,2 "
_BODY = 16
"""The rows that the letters' body has while seams are sought."""
_PULL = 0.2
"""What a body's distance from the letters costs a seam, as a share of the mean contrast."""
_MARGIN = 0.1
"""The room between a seam and the mask, in letter bodies."""
_SLACK = 0.15
"""How far a seam may move as it is reduced to a few straight pieces, in letter bodies."""
_SOLID = 0.95
"""A polygon that fills less of its convex hull than this was drawn along seams."""


def trained_on(metadata: Mapping[str, Any]) -> Outlines | None:
    """None for a model that was not trained here."""
    noted: Outlines | None = metadata.get(TRAINED_ON)
    return noted or ("bands" if metadata.get("vgsl", "").startswith(_STARTER) else None)


def kind_of(polygon: Polyline, baseline: Polyline) -> Outlines:
    """Bands and rectangles are convex once straightened; a seam winds round the letters."""
    straight = along_and_below(polygon, baseline)
    return (
        "seams"
        if Polygon(straight).area < _SOLID * MultiPoint(straight).convex_hull.area
        else "bands"
    )


def seam_masked(strip: Image.Image) -> Image.Image:
    """`strip` is a straightened band with `ROOM` above and below. Beyond its seams it turns black."""
    rows = round(_BODY * (BAND + 2 * ROOM))
    size = max(round(strip.width * rows / strip.height), 2), rows
    small = np.asarray(strip.convert("L").resize(size, Image.Resampling.BILINEAR), np.float64)
    contrast = np.hypot(*np.gradient(small))
    air, columns = (rows - _BODY) // 2, np.linspace(0, size[0] - 1, strip.width)
    depths = []
    for side in (contrast[:air][::-1], contrast[-air:]):
        pull = _PULL * contrast.mean() * np.arange(air) / _BODY
        seam = _cheapest_path(np.ascontiguousarray(side.T + pull))
        # kraken keeps a seam within one standard deviation of its mean.
        seam = seam.clip(seam.mean() - seam.std(), seam.mean() + seam.std())
        xs, ys = np.array(LineString(list(enumerate(seam))).simplify(_SLACK * _BODY).coords).T
        reach = np.interp(columns, xs, ys) + 0.5 + (0.5 + _MARGIN) * _BODY
        depths.append(reach * strip.height / rows)
    below = np.arange(strip.height)[:, None] + 0.5 - strip.height / 2
    mask = Image.fromarray((below >= -depths[0]) & (below <= depths[1]))
    return Image.composite(strip, Image.new(strip.mode, strip.size), mask)


@kernel
def _cheapest_path(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each column, the row of a path that moves by at most one row a step. Alters `costs`."""
    columns, rows = costs.shape
    for column in range(1, columns):
        for row in range(rows):
            costs[column, row] += costs[column - 1, max(row - 1, 0) : row + 2].min()
    path = np.empty(columns)
    first, last = 0, rows
    for column in range(columns - 1, -1, -1):
        row = first + int(costs[column, first:last].argmin())
        path[column] = row
        first, last = max(row - 1, 0), row + 2
    return path
