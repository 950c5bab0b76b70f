"""Running a segmenter of kraken's own kind, such as blla. Importing kraken takes seconds."""

from typing import Any

import numpy as np
import torch
from kraken.lib.dataset import ImageInputTransforms
from kraken.lib.segmentation import vectorize_lines
from PIL import Image

from hagaha.htr.baselines import Baseline
from hagaha.htr.device import device_of
from hagaha.htr.layout import arrange
from hagaha.htr.network import quiet_kraken
from hagaha.htr.outline import outline
from hagaha.page import Line, Region

WIDEST = 1.5
"""An image wider than this many heights is given blank space below, to bound the memory used."""


def kraken_lines(image: Image.Image, segmenter: Any) -> tuple[tuple[Line, ...], tuple[Region, ...]]:
    with quiet_kraken():
        pixels, size = segmenter_input(image, segmenter)
        baselines = find_baselines(pixels, size[1], segmenter)
        grey = np.asarray(image.convert("L").resize(size, Image.Resampling.LANCZOS))
        return outline(arrange(baselines), grey, image.size)


def segmenter_input(image: Image.Image, segmenter: Any) -> tuple[torch.Tensor, tuple[int, int]]:
    """The page as the network takes it, and the width and height that the image has in it."""
    batch, channels, height, width = segmenter.input
    canvas = image
    if image.width > WIDEST * image.height:
        shade = int(np.median(np.asarray(image.convert("L"))))
        canvas = Image.new("L", (image.width, round(image.width / WIDEST)), shade).convert(
            image.mode
        )
        canvas.paste(image)
    pixels = ImageInputTransforms(batch, height, width, channels, 0, valid_norm=False)(canvas)
    return pixels, (pixels.shape[2], max(round(pixels.shape[1] * image.height / canvas.height), 4))


def class_logits(pixels: torch.Tensor, segmenter: Any) -> torch.Tensor:
    """Classes by height by width, as large as `pixels`."""
    batch = pixels[None].to(device_of(segmenter), memory_format=torch.channels_last)
    logits, _ = segmenter.nn(batch)
    return torch.nn.functional.interpolate(logits.float(), pixels.shape[1:])[0].cpu()


def find_baselines(pixels: torch.Tensor, height: int, segmenter: Any) -> list[Baseline]:
    """The baselines of every class in the first `height` rows of `pixels`."""
    with torch.inference_mode():
        heatmaps = class_logits(pixels, segmenter).sigmoid().numpy()[:, :height]
    classes = segmenter.user_metadata["class_mapping"]
    ends = [classes["aux"]["_start_separator"], classes["aux"]["_end_separator"]]
    return [
        Baseline(np.array(points, float))
        for layer in sorted(set(classes["baselines"].values()))
        for points in vectorize_lines(heatmaps[[*ends, layer]])
    ]
