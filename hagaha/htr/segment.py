"""Finding a page's lines with a kraken segmenter."""

from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import torch
from kraken.lib.dataset import ImageInputTransforms
from kraken.lib.segmentation import vectorize_lines
from numpy.typing import NDArray
from PIL import Image

from hagaha.errors import InputError, ModelError
from hagaha.htr.baselines import Baseline
from hagaha.htr.device import device_of
from hagaha.htr.images import page_image
from hagaha.htr.layout import arrange
from hagaha.htr.network import load_model, quiet_kraken
from hagaha.htr.outline import outline
from hagaha.page import Page

BLLA = Path(str(files("kraken") / "blla.mlmodel"))
WIDEST = 1.5
"""An image wider than this many heights is given blank space below, to bound the memory used."""


def segment(page: Page, *, model: Path | None = None, device: str = "cpu") -> Page:
    """The page with the lines and regions found on its image, in reading order and without text.

    `model` is a kraken baseline segmenter; the default is blla, which comes with kraken.
    """
    path = model or BLLA
    segmenter = _cached_segmenter(path, device, path.stat().st_mtime_ns if path.is_file() else 0)
    image = page_image(page)
    if min(image.size) < 16:
        raise InputError(f"{page.image}: {image.width} x {image.height} pixels is too small a page")
    with quiet_kraken():
        baselines, grey = _baselines(image, segmenter)
        lines, regions = outline(arrange(baselines), grey, image.size)
    return replace(page, lines=lines, regions=regions, size=image.size)


def load_segmenter(path: Path, device: str = "cpu") -> Any:
    model = load_model(path, "segmentation", device)
    if not model.user_metadata.get("class_mapping", {}).get("baselines"):
        raise ModelError(f"{path}: this segmenter finds regions only, not lines")
    return model


@lru_cache(maxsize=2)
def _cached_segmenter(path: Path, device: str, modified: int) -> Any:
    """`modified` keeps a file that was trained anew from being taken for the old one."""
    return load_segmenter(path, device)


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


def _baselines(image: Image.Image, segmenter: Any) -> tuple[list[Baseline], NDArray[np.uint8]]:
    """The baselines, and the grey image in whose pixels they are given."""
    pixels, size = segmenter_input(image, segmenter)
    baselines = find_baselines(pixels, size[1], segmenter)
    return baselines, np.asarray(image.convert("L").resize(size, Image.Resampling.LANCZOS))
