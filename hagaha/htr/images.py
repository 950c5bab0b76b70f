"""Opening page images, in the one pixel frame that recognition, crops and display share."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from hagaha.errors import InputError, LimitError
from hagaha.page import Page

MAX_PIXELS = 180_000_000
MAX_PIXELS_VARIABLE = "HAGAHA_MAX_PIXELS"

_pillow_limit = threading.Lock()


def open_image(path: Path, *, max_pixels: int | None = None) -> Image.Image:
    """The image in mode L or RGB, turned upright as its EXIF data says.

    The limit is `max_pixels`, else the environment's HAGAHA_MAX_PIXELS, else 180 million.
    """
    with _opened(path, str(path), max_pixels) as image:
        return _plain(ImageOps.exif_transpose(image))


def check_size(source: IO[bytes], label: str) -> None:
    """Refuse, from its header alone, an image that `open_image` would find too large."""
    with _opened(source, label, None):
        pass


@contextmanager
def _opened(source: Path | IO[bytes], label: str, max_pixels: int | None) -> Iterator[Image.Image]:
    limit = max_pixels or _configured_limit()
    # Pillow's own limit is one global, which would overrule a higher one of ours.
    with _pillow_limit:
        pillows, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            with Image.open(source) as image:
                if image.width * image.height > limit:
                    raise LimitError(
                        f"{label}: {image.width} x {image.height} pixels is over the limit of "
                        f"{limit:,}; set {MAX_PIXELS_VARIABLE} to raise it"
                    )
                yield image
        except UnidentifiedImageError:
            raise InputError(f"{label}: not an image in a known format") from None
        except (OSError, ValueError, SyntaxError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{label}: cannot read the image: {cause}") from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillows


def page_image(page: Page) -> Image.Image:
    if page.image is None:
        label = page.source.label if page.source else page.name
        raise InputError(f"{label}: the page has no image; put the image beside the file")
    return open_image(page.image)


def frame_of(declared: tuple[int, int] | None, pixels: tuple[int, int]) -> tuple[int, int]:
    """The image's size in its page's coordinates.

    A declared size of the image's shape means other units, or a scan that was scaled. One of
    another shape is a mistake, and the coordinates are then taken for pixels.
    """
    if declared and min(declared) > 0:
        across, down = declared[0] / pixels[0], declared[1] / pixels[1]
        if abs(across / down - 1) < 0.02:
            return declared
    return pixels


def _configured_limit() -> int:
    setting = os.environ.get(MAX_PIXELS_VARIABLE) or str(MAX_PIXELS)
    if not setting.isdecimal():
        raise InputError(f"{MAX_PIXELS_VARIABLE}: {setting!r} is not a number of pixels")
    return int(setting)


def _plain(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):
        # Pillow's conversion clips at 255, which turns a 16-bit scan white.
        values = np.asarray(image, np.float32)
        return Image.fromarray((values * (255 / (values.max() or 1))).clip(0, 255).astype(np.uint8))
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA"))
    mode = "L" if image.mode in ("1", "L") else "RGB"
    return image if image.mode == mode else image.convert(mode)
