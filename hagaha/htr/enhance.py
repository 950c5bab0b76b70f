"""Test-time augmentations ("views") of a line image, on which a recogniser makes different errors."""

from collections.abc import Callable

import torch
from torch.nn import functional


def _contrasted(pixels: torch.Tensor) -> torch.Tensor:
    paper, ink = pixels.quantile(0.3), pixels.quantile(0.9)
    return ((pixels - paper) / (ink - paper).clamp(min=0.2)).clamp(0, 1)


def _thinned(pixels: torch.Tensor) -> torch.Tensor:
    return 0.65 * pixels - 0.35 * functional.max_pool2d(-pixels, 3, 1, 1)


def _widened(pixels: torch.Tensor) -> torch.Tensor:
    size = pixels.shape[1], round(1.15 * pixels.shape[2])
    return functional.interpolate(pixels[None], size, mode="bilinear")[0]


_VIEWS: dict[str, Callable[[torch.Tensor], torch.Tensor]] = {
    "plain": lambda pixels: pixels,
    "contrast": _contrasted,
    "thin": _thinned,
    "wide": _widened,
}


def enhanced(pixels: torch.Tensor, view: str) -> torch.Tensor:
    """`pixels` is a network's input, ink bright. Its height stays, and its width may change."""
    return _VIEWS[view](pixels)
