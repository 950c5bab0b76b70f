"""The pages of a PDF or a multi-page TIFF, as images."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import IO

from PIL import ExifTags, Image, ImageChops

from hagaha.errors import InputError, LimitError
from hagaha.formats.pdf import Renderer
from hagaha.io.images import DAMAGE, check_pixels, decoding, upright

Leaf = Callable[[str], Image.Image]
"""Decodes one page; it takes the page's name for error messages."""

MAX_PAGES = 10_000

_THUMBNAIL_OR_MASK = 0b101
_LONGEST_JPEG_SIDE = 65_500

_renderer, _one_at_a_time = Renderer(), threading.Lock()


@contextmanager
def pdf_leaves(source: Path | bytes, label: str) -> Iterator[list[Leaf]]:
    with _one_at_a_time:
        pages = _renderer.open(source, label)
        try:
            _check_pages(pages, label)
            yield [partial(_renderer.page, number) for number in range(pages)]
        finally:
            _renderer.close(label)


@contextmanager
def tiff_leaves(source: Path | bytes, label: str) -> Iterator[list[Leaf]]:
    """None for a TIFF of one page, which can be used as it is. Thumbnails are not pages."""
    # One opening serves all pages, since finding a page means reading the headers before it.
    with ExitStack() as files:
        frames = []
        with suppress(InputError), decoding(label):
            stream: IO[bytes] = (
                io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")
            )
            image = Image.open(files.enter_context(stream))
            frames = list(islice(_tiff_frames(image), MAX_PAGES + 1))
        _check_pages(len(frames), label)
        yield [] if frames == [0] else [partial(_tiff_page, image, frame) for frame in frames]


def encoded(image: Image.Image) -> tuple[bytes, str]:
    """The image's file and its suffix: PNG for black and white, and otherwise a fine JPEG."""
    if image.mode == "RGB":
        red, green, blue = image.split()
        if not any(ImageChops.difference(red, other).getbbox() for other in (green, blue)):
            image = red
    packed = io.BytesIO()
    if image.getcolors(2) or max(image.size) > _LONGEST_JPEG_SIDE:
        image.save(packed, "PNG", compress_level=3)
        return packed.getvalue(), ".png"
    image.save(packed, "JPEG", quality=95, subsampling=0)
    return packed.getvalue(), ".jpg"


def _check_pages(pages: int, label: str) -> None:
    if pages > MAX_PAGES:
        raise LimitError(f"{label}: over the limit of {MAX_PAGES:,} pages")


def _tiff_frames(image: Image.Image) -> Iterator[int]:
    # A page may have a thumbnail and a mask. Frames beyond that are counted, so that they are refused.
    for frame in count():
        try:
            image.seek(frame)
            kind = image.getexif().get(ExifTags.Base.NewSubfileType, 0)
            if frame >= 3 * MAX_PAGES or not kind & _THUMBNAIL_OR_MASK:
                yield frame
        except EOFError:
            return
        except DAMAGE:
            # Kept, so that decoding it reports where the file breaks off.
            yield frame
            return


def _tiff_page(image: Image.Image, frame: int, label: str) -> Image.Image:
    with decoding(label):
        # After a failure Pillow believes that it is at the frame, and would give the one before.
        image.seek(0 if frame else image.tell())
        image.seek(frame)
        check_pixels(image.size, label)
        return upright(image)
