"""Cutting a page's lines out of its image, the way the model at hand was trained to see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import torch
from kraken.binarization import nlbin
from kraken.containers import BaselineLine, Segmentation
from kraken.lib.dataset import ImageInputTransforms
from kraken.lib.segmentation import extract_polygons
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.spatial import QhullError
from shapely import MultiPoint

from hagaha.htr.images import frame_of, page_image
from hagaha.htr.network import quiet_kraken
from hagaha.page import Page, Point

PADDING = 16
"""The blank pixels that kraken puts at both ends of a scaled line."""
SMALLEST = 5
"""kraken refuses a baseline of fewer pixels."""
WIDEST = 200
"""A line more than this many times as wide as high is a sliver, and would fill the memory."""

Points = NDArray[np.int64]


@dataclass(frozen=True, slots=True, eq=False)
class LineImage:
    """A network's input, ink bright, and the x on the page of its two ends inside the padding."""

    pixels: torch.Tensor
    left: int
    right: int

    def page_x(self, fraction: float) -> int:
        """The x on the page of a place given as a fraction of the width of `pixels`."""
        width = self.pixels.shape[2]
        inner = (fraction * width - PADDING) / max(width - 2 * PADDING, 1)
        return round(self.left + min(max(inner, 0), 1) * (self.right - self.left))


def line_images(page: Page, model: Any) -> list[LineImage | None]:
    """One image for each of the page's lines; None where there is no usable outline or no ink."""
    image = page_image(page)
    batch, channels, height, width = model.input
    boxes = model.seg_type != "baselines"
    transform = ImageInputTransforms(batch, height, width, channels, (PADDING, 0), boxes)
    if channels != 3:
        image = image.convert("L")
    if model.one_channel_mode == "1" and not image.convert("L").getcolors(2):
        image = nlbin(image)
    found: list[LineImage | None] = []
    scale = image.width / frame_of(page.size, image.size)[0]
    with quiet_kraken():
        for polygon, baseline in _outlines(page, image.size, scale):
            crop = _cut(image, polygon, baseline, boxes, model.use_legacy_polygons)
            if crop is None:
                found.append(None)
                continue
            ends = polygon[:, 0].min(), polygon[:, 0].max()
            left, right = ends if boxes or baseline[0, 0] <= baseline[-1, 0] else ends[::-1]
            found.append(LineImage(transform(crop), round(left / scale), round(right / scale)))
    return found


def _outlines(page: Page, size: tuple[int, int], scale: float) -> list[tuple[Points, Points]]:
    """Each line's polygon and baseline inside the image, the one made from the other if need be."""

    def scaled(points: Sequence[Point]) -> tuple[Point, ...]:
        return tuple((round(x * scale), round(y * scale)) for x, y in points)

    drawn = [scaled(line.baseline) for line in page.lines if len(line.baseline) > 1]
    # To kraken a baseline that runs leftwards is upside down, but some tools draw Hebrew ones so.
    leftwards = 2 * sum(points[0][0] > points[-1][0] for points in drawn) > len(drawn)
    outlines = []
    for line in page.lines:
        polygon, baseline = (
            _inside(scaled(line.polygon), size),
            _inside(scaled(line.baseline), size),
        )
        if leftwards and len(baseline) and baseline[0, 0] > baseline[-1, 0]:
            baseline = baseline[::-1]
        if len(polygon) < 3 and len(baseline) > 1:
            polygon = _inside(_band(baseline, _leading(drawn)), size)
        elif len(polygon) >= 3 and (len(baseline) < 2 or np.ptp(baseline, 0).max() < SMALLEST):
            baseline = _inside(_axis(polygon), size)
        outlines.append((polygon, baseline))
    return outlines


def _inside(points: Sequence[Point] | NDArray[Any], size: tuple[int, int]) -> Points:
    clipped = np.clip(np.array(points, np.int64).reshape(-1, 2), 0, np.subtract(size, 1))
    return np.array([point for point, _ in groupby(clipped.tolist())], np.int64).reshape(-1, 2)


def _leading(baselines: Sequence[Sequence[Point]]) -> float:
    """The usual distance from one line to the next; for a lone line, a guess from its length."""
    steps = np.abs(np.diff([np.mean(points, axis=0)[1] for points in baselines]))
    if (steps > SMALLEST).any():
        return float(np.median(steps[steps > SMALLEST]))
    return float(np.ptp(baselines[0], axis=0).max()) / 12


def _band(baseline: Points, leading: float) -> NDArray[np.float64]:
    down = np.array([0, leading])
    return np.vstack([baseline - 0.75 * down, baseline[::-1] + 0.3 * down])


def _axis(polygon: Points) -> NDArray[np.float64]:
    """A line through the polygon from left to right, at the slope of its tightest rectangle."""
    rectangle = MultiPoint(polygon).minimum_rotated_rectangle
    slope = 0.0
    if rectangle.geom_type == "Polygon":
        sides = np.diff(rectangle.exterior.coords[:3], axis=0)
        run, rise = max(sides, key=lambda side: abs(side[0]) / np.hypot(*side))
        slope = rise / run
    xs = np.array([polygon[:, 0].min(), polygon[:, 0].max()])
    return np.column_stack([xs, rectangle.centroid.y + slope * (xs - rectangle.centroid.x)])


def _cut(
    image: Image.Image, polygon: Points, baseline: Points, boxes: bool, legacy: bool
) -> Image.Image | None:
    if len(polygon) < 3 or np.ptp(polygon, axis=0).min() < SMALLEST:
        return None
    # kraken's older extractor copies the whole image that it is given, for every line.
    points = np.vstack([polygon, baseline])
    corner = points.min(axis=0)
    patch = image.crop((*corner.tolist(), *(points.max(axis=0) + 1).tolist()))
    if not np.ptp(np.asarray(patch.convert("L"))):
        return None
    crop: Image.Image | None
    if boxes:
        crop = _on_paper(patch, polygon - corner)
    else:
        crop = _straightened(patch, polygon - corner, baseline - corner, legacy)
    return crop if crop and SMALLEST <= crop.width <= WIDEST * crop.height else None


def _on_paper(patch: Image.Image, polygon: Points) -> Image.Image:
    mask = Image.new("L", patch.size)
    ImageDraw.Draw(mask).polygon(polygon.ravel().tolist(), fill=255)
    shade = int(np.quantile(np.asarray(patch), 0.75))
    paper = Image.new("L", patch.size, shade).convert(patch.mode)
    return Image.composite(patch, paper, mask).crop(mask.getbbox())


def _straightened(
    patch: Image.Image, polygon: Points, baseline: Points, legacy: bool
) -> Image.Image | None:
    line = BaselineLine(id="line", baseline=baseline.tolist(), boundary=polygon.tolist())
    segmentation = Segmentation(
        type="baselines",
        imagename="",
        text_direction="horizontal-rl",
        script_detection=False,
        lines=[line],
    )
    try:
        return next(extract_polygons(patch, segmentation, legacy=legacy))[0]
    except (ValueError, QhullError):
        return None
