"""Opening page images, in the one pixel frame that recognition, crops and display share."""

from pathlib import Path
from typing import IO

from PIL import Image

from hagaha.errors import InputError
from hagaha.io.images import check_pixels, opened, upright
from hagaha.page import Page


def open_image(path: Path, *, max_pixels: int | None = None) -> Image.Image:
    """The image in mode L or RGB, turned upright as its EXIF data says.

    The limit is `max_pixels`, else the environment's HAGAHA_MAX_PIXELS, else 180 million.
    """
    with opened(path, str(path)) as image:
        check_pixels(image.size, str(path), max_pixels)
        return upright(image)


def check_size(source: IO[bytes], label: str) -> None:
    """Refuse, from its header alone, an image that `open_image` would find too large."""
    with opened(source, label) as image:
        check_pixels(image.size, label)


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
