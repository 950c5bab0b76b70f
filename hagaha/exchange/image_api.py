"""The addresses at which a IIIF Image API service, version 1 to 3, gives a whole image."""

import json
import math
from dataclasses import dataclass
from typing import Any

_FULL_SIZES = {"1": ("full",), "2": ("full", "max"), "3": ("max",)}
_MOST_REDUCED = 2


@dataclass(frozen=True, slots=True)
class ImageService:
    base: str
    version: str

    @property
    def info(self) -> str:
        return f"{self.base}/info.json"

    def full_size(self) -> list[str]:
        return [self._address(size) for size in _FULL_SIZES[self.version]]

    def reduced(self, info: bytes) -> list[str]:
        """The largest sizes below the full one that this `info.json` allows, the larger first."""
        try:
            about = json.loads(info)
            width, height = pixels(about, "width"), pixels(about, "height")
            scale = _largest_scale(about, width, height)
            listed = {(pixels(n, "width"), pixels(n, "height")) for n in about.get("sizes") or ()}
        except (ValueError, TypeError, AttributeError, ZeroDivisionError, RecursionError):
            return []
        largest = math.floor(width * scale), math.floor(height * scale)
        sizes = [
            n for n in {largest, *listed} if min(n) > 0 and n[0] <= largest[0] and n[0] < width
        ]
        # These are the canonical forms, the only ones that a server of static files has.
        return [
            self._address(f"{w},{h}" if self.version == "3" else f"{w},")
            for w, h in sorted(sizes, reverse=True)[:_MOST_REDUCED]
        ]

    def _address(self, size: str) -> str:
        return f"{self.base}/full/{size}/0/{'native' if self.version == '1' else 'default'}.jpg"


def pixels(node: dict[str, Any], key: str) -> int:
    """0 if it is not stated. Some manifests give their numbers as strings."""
    try:
        value = int(node.get(key, 0))
    except (ValueError, TypeError, OverflowError):
        return 0
    return value if 0 < value < 2**53 else 0


def _largest_scale(about: dict[str, Any], width: int, height: int) -> float:
    """Version 2 states its limits in the profile, and version 3 at the top."""
    limits, profile = dict(about), about.get("profile")
    for part in profile if isinstance(profile, list) else [profile]:
        limits |= part if isinstance(part, dict) else {}
    max_width = pixels(limits, "maxWidth")
    scale = min(
        1,
        (max_width or width) / width,
        (pixels(limits, "maxHeight") or max_width or height) / height,
    )
    if 0 < (area := pixels(limits, "maxArea")) < width * height:
        # Asked for a width, the server may round the height up.
        scale = min(scale, math.sqrt(area / (width * height)) - 1 / height)
    return scale
