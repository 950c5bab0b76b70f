"""Letter shapes as distance fields, which can be bent and thickened cheaply."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, gaussian_filter
from skimage.morphology import skeletonize

BODY = 40
"""The height of a letter such as ה in a glyph's field, in pixels."""
MARGIN = 8
ALEF_LAMED = "\ufb4f"
_ZONES = 4


@dataclass(frozen=True, slots=True, eq=False)
class Glyph:
    """`field` is the signed distance to the outline, positive in the ink.

    `baseline` is the row of the field that letters stand on, and `stroke` half the width of the
    thick strokes, in its pixels. The other lengths are in letter bodies. `lefts` and `rights` say
    where the ink begins and ends in each horizontal zone of the body, for setting letters closely.
    """

    field: NDArray[np.float32]
    baseline: float
    width: float
    height: float
    stroke: float
    lefts: tuple[float, ...]
    rights: tuple[float, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Face:
    """Each character's shapes in one font or hand, the usual one first. `stroke` is as a glyph's."""

    glyphs: dict[str, tuple[Glyph, ...]]
    stroke: float

    @classmethod
    def of(cls, glyphs: dict[str, tuple[Glyph, ...]]) -> "Face":
        return cls(glyphs, float(np.median([shapes[0].stroke for shapes in glyphs.values()])))

    def centre_lines(self) -> "Face":
        """The same letters with strokes of no width, to be written with any pen."""
        return Face({c: tuple(map(_centre_line, shapes)) for c, shapes in self.glyphs.items()}, 0.0)


def glyph_of(ink: NDArray[np.bool_], baseline: float) -> Glyph:
    rows, columns = np.nonzero(ink)
    ink = ink[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    padded, row = np.pad(ink, MARGIN), float(baseline - rows.min() + MARGIN)
    inside, outside = distance_transform_edt(padded), distance_transform_edt(~padded)
    field = np.where(padded, inside - 0.5, 0.5 - outside).astype(np.float32)
    limits = np.clip(np.linspace(row - BODY, row, _ZONES + 1), 0, None).astype(int)
    zones = [
        (np.flatnonzero(padded[max(top - 3, 0) : bottom + 3].any(axis=0)) - MARGIN) / BODY
        for top, bottom in pairwise(limits)
    ]
    width = ink.shape[1] / BODY
    return Glyph(
        field,
        row,
        width,
        ink.shape[0] / BODY,
        float(np.quantile(field[padded], 0.9)),
        tuple(float(zone[0]) if len(zone) else width / 2 for zone in zones),
        tuple(float(zone[-1]) if len(zone) else width / 2 for zone in zones),
    )


def _centre_line(glyph: Glyph) -> Glyph:
    skeleton = skeletonize(gaussian_filter(glyph.field, 1.0) > -0.7)
    if not skeleton.any():
        return glyph
    field = gaussian_filter(-distance_transform_edt(~skeleton), 0.7).astype(np.float32)
    return replace(glyph, field=field + 0.4, stroke=0.0)
