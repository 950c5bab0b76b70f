"""Decoding image files within the pixel limit."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from hagaha.errors import InputError, LimitError

MAX_PIXELS = 180_000_000
MAX_PIXELS_VARIABLE = "HAGAHA_MAX_PIXELS"

_pillow_limit = threading.Lock()


@contextmanager
def opened(source: Path | IO[bytes], label: str) -> Iterator[Image.Image]:
    """The file with only its header read. Call `check_pixels` before decoding it."""
    # Pillow's own limit is one global, which would overrule a higher one of ours.
    with _pillow_limit:
        pillows, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            # Given a path, Pillow maps an uncompressed TIFF into memory, and garbles a turned one.
            stream = source.open("rb") if isinstance(source, Path) else nullcontext(source)
            with stream as file, Image.open(file) as image:
                yield image
        except UnidentifiedImageError:
            raise InputError(f"{label}: not an image in a known format") from None
        except (OSError, ValueError, SyntaxError, TypeError, KeyError, EOFError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{label}: cannot read the image: {cause}") from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillows


def check_pixels(size: tuple[int, int], label: str, max_pixels: int | None = None) -> None:
    limit = max_pixels or pixel_limit()
    if size[0] * size[1] > limit:
        raise LimitError(
            f"{label}: {size[0]} x {size[1]} pixels is over the limit of "
            f"{limit:,}; set {MAX_PIXELS_VARIABLE} to raise it"
        )


def pixel_limit() -> int:
    setting = os.environ.get(MAX_PIXELS_VARIABLE) or str(MAX_PIXELS)
    if not setting.isdecimal():
        raise InputError(f"{MAX_PIXELS_VARIABLE}: {setting!r} is not a number of pixels")
    return int(setting)


def upright(image: Image.Image) -> Image.Image:
    """Decoded to mode L or RGB, and turned as its EXIF data says."""
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        # Pillow's conversion clips at 255, which turns a 16-bit scan white.
        values = np.asarray(image, np.float32)
        return Image.fromarray((values * (255 / (values.max() or 1))).clip(0, 255).astype(np.uint8))
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA"))
    mode = "L" if image.mode in ("1", "L") else "RGB"
    return image if image.mode == mode else image.convert(mode)
