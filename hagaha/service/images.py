"""Converting page images for browsers, and cropping lines and words from them."""

import hashlib
import io
import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from PIL import Image

from hagaha.errors import InputError
from hagaha.htr.images import frame_of, open_image
from hagaha.io import images
from hagaha.io.files import write_file
from hagaha.service.config import Config
from hagaha.service.problems import ApiError, not_found
from hagaha.service.tables.material import PageRow
from hagaha.service.upright import Upright

LONGEST_SIDE = 5000
_LARGEST_CROP = (2400, 600)

# A scan can take a gigabyte to decode, and a page's lines are all asked for at the same moment.
_converting = threading.Lock()
_decoding = threading.Lock()


def upright_size(path: Path) -> tuple[int, int] | None:
    """The size that `open_image` gives, from the file's header where Pillow will read that."""
    try:
        with images.opened(path, str(path)) as image:
            images.check_pixels(image.size, str(path))
            return images.upright_size(image)
    except InputError:
        return None


def frame(declared: tuple[int, int] | None, path: Path) -> tuple[int, int] | None:
    """The size of a page with this image, in the coordinates that the recogniser takes it to have."""
    pixels = upright_size(path)
    return frame_of(declared, pixels) if pixels else declared


def with_headroom(box: Sequence[int]) -> tuple[float, ...]:
    """Outlines often cut the tops of letters. The browser (review/line.js) counts on this share."""
    left, top, right, bottom = box
    return left, top - (bottom - top) / 5, right, bottom


def page_file(config: Config, page: PageRow) -> Path:
    if page.image is None:
        raise not_found("image")
    upright = Upright.of(page.header)
    path = _cached_file(config, page.image, upright)
    if not path.exists():
        with _converting:
            if not path.exists():
                write_file(path, _converted(config.data / page.image, upright))
    return path


def cached_files(config: Config, page: PageRow) -> set[Path]:
    """The page's converted images, from before and after it was found to be turned."""
    ways = (Upright(), Upright.of(page.header))
    return {_cached_file(config, page.image, way) for way in ways} if page.image else set()


def _cached_file(config: Config, image: str, upright: Upright) -> Path:
    name = image + (str(upright.scan) if any(upright.scan) else "")
    return config.cache / f"{hashlib.sha256(name.encode()).hexdigest()[:32]}.jpg"


def check_whole(path: Path) -> None:
    """Refuse an image that is cut off or damaged behind its header."""
    with images.opened(path, str(path)) as image:
        images.check_pixels(image.size, str(path))
        image.draft(None, (1, 1))
        image.load()


def crop(config: Config, page: PageRow, box: Sequence[float] | None) -> bytes:
    if box is None:
        raise not_found("image")
    return _crop(page_file(config, page), page.width, page.height, tuple(box))


def with_margin(box: Sequence[int]) -> tuple[float, ...]:
    """A word's box is often an estimate, so its snippet shows some of its neighbours."""
    left, top, right, bottom = box
    height = bottom - top
    return left - height, top - height / 10, right + height, bottom + height / 10


def _converted(path: Path, upright: Upright) -> bytes:
    try:
        image = open_image(path)
    except InputError as error:
        message = str(error).replace(str(path), path.name)
        raise ApiError(422, "refused", message) from None
    image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    return _jpeg(upright.image(image))


@lru_cache(maxsize=1024)
def _crop(path: Path, width: int | None, height: int | None, box: tuple[float, ...]) -> bytes:
    with _decoding:
        image = _decoded(path)
    across, down = image.width / (width or image.width), image.height / (height or image.height)
    left, top, right, bottom = (x * by for x, by in zip(box, (across, down) * 2, strict=True))
    wide, high = max(right - left, 1), max(bottom - top, 1)
    scale = min(1, _LARGEST_CROP[0] / wide, _LARGEST_CROP[1] / high)
    size = max(round(wide * scale), 1), max(round(high * scale), 1)
    # Unlike a plain crop this never makes the box at full size, and keeps its shape at the edges.
    extent = (left, top, left + wide, top + high)
    return _jpeg(
        image.transform(
            size, Image.Transform.EXTENT, extent, Image.Resampling.BILINEAR, fillcolor="white"
        )
    )


@lru_cache(maxsize=4)
def _decoded(path: Path) -> Image.Image:
    with Image.open(path) as image:
        image.load()
        return image


def _jpeg(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=88)
    return buffer.getvalue()
