"""Other views of a line image, on which a recogniser makes other mistakes."""

from collections.abc import Callable

import torch
from torch.nn import functional


def _stretched(pixels: torch.Tensor, factor: float) -> torch.Tensor:
    size = pixels.shape[1], round(pixels.shape[2] * factor)
    return functional.interpolate(pixels[None], size, mode="bilinear", antialias=True)[0]


def _contrasted(pixels: torch.Tensor) -> torch.Tensor:
    paper, ink = pixels.quantile(0.3), pixels.quantile(0.9)
    return ((pixels - paper) / (ink - paper).clamp(min=0.2)).clamp(0, 1)


def _sharpened(pixels: torch.Tensor) -> torch.Tensor:
    blurred = functional.avg_pool2d(pixels, 3, 1, 1, count_include_pad=False)
    return (2 * pixels - blurred).clamp(0, 1)


def _thickened(pixels: torch.Tensor) -> torch.Tensor:
    return 0.65 * pixels + 0.35 * functional.max_pool2d(pixels, 3, 1, 1)


_VIEWS: dict[str, Callable[[torch.Tensor], torch.Tensor]] = {
    "plain": lambda pixels: pixels,
    "contrast": _contrasted,
    "sharp": _sharpened,
    "thick": _thickened,
    "thin": lambda pixels: 1 - _thickened(1 - pixels),
    "wide": lambda pixels: _stretched(pixels, 1.15),
    "narrow": lambda pixels: _stretched(pixels, 0.88),
}


def enhanced(pixels: torch.Tensor, view: str) -> torch.Tensor:
    """`pixels` is a network's input, ink bright. Its height stays, and its width may change."""
    return _VIEWS[view](pixels)
