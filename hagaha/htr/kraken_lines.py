"""kraken's own cutting and scaling of lines, for the models that must read exactly as in kraken.

Importing this module takes seconds.
"""

from typing import Any

import torch
from kraken.containers import BaselineLine, Segmentation
from kraken.lib.dataset import ImageInputTransforms
from kraken.lib.segmentation import extract_polygons
from PIL import Image
from scipy.spatial import QhullError

from hagaha.htr.line_geometry import Points
from hagaha.htr.network import quiet_kraken


def cut(patch: Image.Image, polygon: Points, baseline: Points, legacy: bool) -> Image.Image | None:
    line = BaselineLine(id="line", baseline=baseline.tolist(), boundary=polygon.tolist())
    segmentation = Segmentation(
        type="baselines",
        imagename="",
        text_direction="horizontal-rl",
        script_detection=False,
        lines=[line],
    )
    try:
        with quiet_kraken():
            return next(extract_polygons(patch, segmentation, legacy=legacy))[0]
    except (ValueError, QhullError):
        return None


def network_input(
    crop: Image.Image, model: Any, padding: int, centred: bool
) -> torch.Tensor | None:
    """`centred` is the normalisation that kraken gives to boxes: the ink's middle is made level."""
    batch, channels, height, width = model.input
    transform = ImageInputTransforms(batch, height, width, channels, (padding, 0), centred)
    try:
        with quiet_kraken():
            pixels: torch.Tensor = transform(crop)
    except ValueError:  # Too little ink to find its middle, or too narrow to scale.
        return None
    return pixels
