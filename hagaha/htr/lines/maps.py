"""What the line finder's network takes and gives, and the loss that it is trained with.

For each cell of `STRIDE` pixels it gives three maps: the middle of a line's letter bodies, where
they are of about the size `BODY`; writing of a much wider range of sizes; and the log of its size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter
from torch.nn import functional

from hagaha.htr.device import device_of, mixed_precision

Map = NDArray[np.float32]

BODY = 8.5
"""The height in pixels of a letter such as ה at which lines are found best."""
STRIDE = (4, 2)
"""Across and down."""
KIND = "hagaha_line_finder"
"""The key in a model's metadata that tells it from kraken's own segmenters."""

_WINDOW = 33
_NOISE = 0.025
_STRIP_PIXELS = 400_000
_OVERLAP = 48


@dataclass(frozen=True, slots=True, eq=False)
class Maps:
    """`line` and `writing` are probabilities, and `body` is in the pixels of the input."""

    line: Map
    writing: Map
    body: Map


def is_line_finder(model: Any) -> bool:
    return KIND in model.user_metadata


def contrast(grey: Map) -> Map:
    """How much darker than its surroundings each pixel is, in their standard deviations.

    Uneven light and dark parchment drop out, and a negative only changes the sign.
    """
    darker = uniform_filter(grey, _WINDOW) - grey
    spread = np.sqrt(np.maximum(uniform_filter(darker * darker, _WINDOW), 0))
    return darker / (spread + np.float32(_NOISE))


def logits_of(pixels: torch.Tensor, model: Any) -> torch.Tensor:
    """From pictures by height by width to pictures by maps by rows by columns."""
    batch = pixels[:, None].to(device_of(model), memory_format=torch.channels_last)
    with mixed_precision(model):
        return model.nn(batch)[0].float().cpu()


def predict(pixels: Map, model: Any) -> Maps:
    """The maps of a `contrast` picture, made in strips to bound the memory used."""
    height, width = pixels.shape
    rows = max(_STRIP_PIXELS // width // STRIDE[1] * STRIDE[1], 4 * _OVERLAP)
    parts = []
    with torch.inference_mode():
        for top in range(0, height, rows):
            start = max(top - _OVERLAP, 0)
            strip = np.ascontiguousarray(pixels[start : top + rows + _OVERLAP])
            logits = logits_of(torch.from_numpy(strip)[None], model)[0]
            parts.append(logits[:, (top - start) // STRIDE[1] :][:, : rows // STRIDE[1]])
        line, writing, size = torch.cat(parts, 1)
        body = BODY * size.clamp(-1.5, 1.5).exp()
        return Maps(line.sigmoid().numpy(), writing.sigmoid().numpy(), body.numpy())


def loss_of(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """`targets` has the three maps, and then the weight of each cell in the first."""
    line, writing, size, weight = targets.unbind(1)
    entropy = functional.binary_cross_entropy_with_logits
    error = functional.smooth_l1_loss(logits[:, 2], size, reduction="none", beta=0.05)
    return (
        3 * entropy(logits[:, 0], line, weight)
        + 0.4 * entropy(logits[:, 1], writing)
        + 1.5 * (error * writing).mean()
    )


def ridge(offsets: Map, body: float) -> Map:
    """The first map's target at these distances from the middle of a line."""
    return np.clip(1.5 - np.abs(offsets) / (0.27 * body), 0, 1)
