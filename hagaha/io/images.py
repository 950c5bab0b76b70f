"""Decoding image files within the pixel limit."""

import os
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from hagaha.errors import InputError, LimitError

MAX_PIXELS = 180_000_000
MAX_PIXELS_VARIABLE = "HAGAHA_MAX_PIXELS"

DAMAGE = (
    *(OSError, ValueError, SyntaxError, TypeError, LookupError, EOFError),
    *(ArithmeticError, AttributeError, RuntimeError, struct.error),
)
"""What Pillow's decoders raise on a damaged file."""

_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_KEPT = ("transparency", "dpi", "icc_profile")
_pillow_limit = threading.RLock()


@contextmanager
def decoding(label: str) -> Iterator[None]:
    """Within it, Pillow has no limit of its own, and its errors name the file."""
    # Pillow's own limit is one global, which would overrule a higher one of ours.
    with _pillow_limit, warnings.catch_warnings(action="ignore"):
        pillows, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        except UnidentifiedImageError:
            raise InputError(f"{label}: not an image in a known format") from None
        except DAMAGE as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{label}: cannot read the image: {cause}") from error
        except MemoryError:
            raise LimitError(f"{label}: the image does not fit in memory") from None
        finally:
            Image.MAX_IMAGE_PIXELS = pillows


@contextmanager
def opened(source: Path | IO[bytes], label: str) -> Iterator[Image.Image]:
    """The file with only its header read. Call `check_pixels` before decoding it."""
    with decoding(label):
        # Given a path, Pillow maps an uncompressed TIFF into memory, and garbles a turned one.
        stream = source.open("rb") if isinstance(source, Path) else nullcontext(source)
        with stream as file, Image.open(file) as image:
            yield image


def check_pixels(size: tuple[int, int], label: str, max_pixels: int | None = None) -> None:
    limit = max_pixels or pixel_limit()
    if size[0] * size[1] > limit:
        raise LimitError(
            f"{label}: {size[0]} x {size[1]} pixels is over the limit of "
            f"{limit:,}; set {MAX_PIXELS_VARIABLE} to raise it"
        )


def pixel_limit() -> int:
    setting = os.environ.get(MAX_PIXELS_VARIABLE) or str(MAX_PIXELS)
    # The error gives the limit with commas, so it may come back with them.
    digits = re.sub("[,_]", "", setting.strip())
    if not re.fullmatch("[1-9][0-9]{0,17}", digits):
        raise InputError(f"{MAX_PIXELS_VARIABLE}: {setting!r} is not a number of pixels")
    return int(digits)


def upright_size(image: Image.Image) -> tuple[int, int]:
    """The size that `upright` gives."""
    # For a TIFF, Pillow gives the turned size itself.
    sideways = image.format != "TIFF" and _orientation(image) in (5, 6, 7, 8)
    return (image.height, image.width) if sideways else image.size


def _orientation(image: Image.Image) -> int:
    """Damaged EXIF data turns nothing, and costs no image."""
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except DAMAGE:
        return 1


def upright(image: Image.Image) -> Image.Image:
    """Decoded to mode L or RGB, and turned as its EXIF data says."""
    # Loading turns a TIFF. `exif_transpose` would fail on any tag that it cannot write back.
    image.load()
    turn = None if image.format == "TIFF" else _TURNS.get(_orientation(image))
    image = image.copy() if turn is None else image.transpose(turn)
    image.info = {key: value for key, value in image.info.items() if key in _KEPT}
    if image.mode.startswith(("I", "F")):
        # Pillow's conversion clips at 255, which turns a 16-bit scan white.
        values = np.asarray(image, np.float32)
        return Image.fromarray((values * (255 / (values.max() or 1))).clip(0, 255).astype(np.uint8))
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA"))
    mode = "L" if image.mode in ("1", "L") else "RGB"
    return image if image.mode == mode else image.convert(mode)
