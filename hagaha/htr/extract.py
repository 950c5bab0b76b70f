"""Cutting a page's lines out of its image, the way the model at hand was trained to see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from PIL import Image, ImageOps
from torch.nn import functional

from hagaha.formats.scan import Scan, scan_of
from hagaha.htr import seams
from hagaha.htr.images import frame_of, page_image
from hagaha.htr.line_geometry import SMALLEST, Points, line_geometry
from hagaha.htr.seams import Outlines
from hagaha.htr.straighten import Polyline, along_and_below, masked, rounded, straightened
from hagaha.htr.vgsl import Convolutional
from hagaha.page import Line, Page

PADDING = 16
"""The blank pixels that kraken puts at both ends of a scaled line."""
WIDEST = 200
"""A line more than this many times as wide as high is a sliver, and would fill the memory."""
OVERSAMPLING = 2
"""A line of a large scan is first reduced, to no less than this many times the network's height."""
LARGEST_COPIED = 25_000_000
"""kraken's older extractor copies its image for every line; beyond these pixels it gets a patch."""


@dataclass(frozen=True, slots=True, eq=False)
class LineImage:
    """A network's input, ink bright, and the kind of outline that it was cut along.

    `ends` holds the x on the page of its two ends inside the padding, unless it runs down the page.
    """

    pixels: torch.Tensor
    ends: tuple[int, int] | None
    outline: Outlines

    def cuts(self, fractions: Sequence[float]) -> tuple[int, ...]:
        """The x on the page of places given as fractions of the width of `pixels`."""
        if self.ends is None:
            return ()
        width = self.pixels.shape[2]
        inside = PADDING, max(width - PADDING, PADDING + 1)
        return tuple(map(round, np.interp(np.multiply(fractions, width), inside, self.ends)))


def line_images(page: Page, model: Any) -> list[LineImage | None]:
    """One image for each of the page's lines; None where there is no usable outline or no ink.

    As in kraken, the page decides between boxes and baselines, and the image is never binarised:
    the model's labels `seg_type` and `one_channel_mode` are often wrong.
    """
    image = page_image(page)
    scale = image.width / frame_of(page.size, image.size)[0]
    cutter = _Cutter(page, image, model)
    found: list[LineImage | None] = []
    for polygon, baseline in line_geometry(page, image.size, scale):
        pixels = cutter.pixels(polygon, baseline)
        if pixels is None:
            found.append(None)
            continue
        run, rise = baseline[-1] - baseline[0]
        left, right = round(polygon[:, 0].min() / scale), round(polygon[:, 0].max() / scale)
        ends = None if abs(rise) > abs(run) else (left, right) if run > 0 else (right, left)
        outline = cutter.outlines or seams.kind_of(polygon.astype(float), baseline.astype(float))
        found.append(LineImage(pixels, ends, outline))
    return found


class _Cutter:
    """How one page is cut for one model. `outlines` is None where the page's own are followed."""

    def __init__(self, page: Page, image: Image.Image, model: Any) -> None:
        scan, learned = scan_of(page.provenance), seams.trained_on(model.user_metadata)
        self._image, self._model = image, model
        self._ours, self._scan = scan is not None, scan or Scan()
        self.outlines: Outlines | None = None
        if self._ours:
            self.outlines = learned or "seams"
        elif learned in (None, "boxes") and all(map(_is_box, page.lines)):
            self.outlines = "boxes"
        _, channels, height, width = model.input
        self._mode = "RGB" if channels == 3 else "L"
        # Some older networks take a line's rows as channels.
        self._height: int = max(height, channels)
        self._usual = isinstance(model, Convolutional) and height > 1 and not width
        self._legacy: bool = model.user_metadata.get("legacy_polygons", True)

    def pixels(self, polygon: Points, baseline: Points) -> torch.Tensor | None:
        if len(polygon) < 3 or len(baseline) < 2 or np.ptp(polygon, axis=0).min() < SMALLEST:
            return None
        box = self._image.crop((*polygon.min(axis=0).tolist(), *polygon.max(axis=0).tolist()))
        if len(set(box.convert("L").getextrema())) == 1:
            return None
        boxes = self.outlines == "boxes"
        crop = box if boxes and not self._ours else self._cut(polygon, baseline)
        if not crop or not SMALLEST <= crop.width <= WIDEST * crop.height:
            return None
        if self._usual and not boxes:
            return _network_input(crop.convert(self._mode), self._height)
        from hagaha.htr import kraken_lines

        return kraken_lines.network_input(crop, self._model, PADDING, boxes)

    def _cut(self, polygon: Points, baseline: Points) -> Image.Image | None:
        if self._ours or (self._usual and not self._legacy):
            patch, corner = self._surroundings(polygon, baseline)
            return self._warp(patch, 1.0 * (polygon - corner), 1.0 * (baseline - corner))
        from hagaha.htr import kraken_lines

        # kraken's rounding depends on where a line lies, so it gets the whole image if it can.
        if not self._legacy or self._image.width * self._image.height <= LARGEST_COPIED:
            return kraken_lines.cut(self._image, polygon, baseline, self._legacy)
        patch, corner = self._surroundings(polygon, baseline)
        return kraken_lines.cut(patch, polygon - corner, baseline - corner, legacy=True)

    def _surroundings(self, polygon: Points, baseline: Points) -> tuple[Image.Image, Points]:
        """The image around a line, and where its top left corner is."""
        points, margin = np.vstack([polygon, baseline]), np.ptp(polygon, axis=0).min() // 2 + 2
        corner = np.maximum(points.min(axis=0) - margin, 0)
        far = np.minimum(points.max(axis=0) + margin, self._image.size)
        return self._image.crop((*corner.tolist(), *far.tolist())), corner

    def _warp(self, patch: Image.Image, polygon: Polyline, baseline: Polyline) -> Image.Image:
        patch = patch.convert(self._mode)
        if not self._ours and len(baseline) > 2:
            polygon = rounded(polygon)
        straight = along_and_below(polygon, baseline)
        factor = int(np.ptp(straight[:, 1]) / (OVERSAMPLING * max(self._height, 48)))
        if factor > 1:
            patch, straight = patch.reduce(factor), straight / factor
            polygon, baseline = (polygon + 0.5) / factor, (baseline + 0.5) / factor - 0.5
        if self._scan.negative:
            patch = ImageOps.invert(patch)
        start, end = straight.min(axis=0), straight.max(axis=0)
        if self.outlines == "seams":
            room = np.array([0, (end - start)[1] * seams.ROOM / seams.BAND])
            crop = seams.seam_masked(straightened(patch, baseline, start - room, end + room))
        else:
            crop = straightened(masked(patch, polygon), baseline, start, end)
        # The baseline's direction has set left and right; in a mirror image that swaps up and down.
        if self._scan.mirrored:
            crop = ImageOps.flip(crop)
        return crop.crop(crop.getbbox())


def _is_box(line: Line) -> bool:
    return not line.baseline and all(len(set(v)) <= 2 for v in zip(*line.polygon, strict=True))


def _network_input(crop: Image.Image, height: int) -> torch.Tensor:
    """Scaled, padded with white and inverted, as kraken does it."""
    size = max(crop.width * height // crop.height, 1), height
    values = np.atleast_3d(np.array(crop.resize(size, Image.Resampling.LANCZOS)))
    ink = 1 - torch.from_numpy(values).permute(2, 0, 1) / 255
    return functional.pad(ink, (PADDING, PADDING))
