"""The pages of a PDF or a multi-page TIFF, as images."""

import io
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

from PIL import ExifTags, Image, ImageChops

from hagaha.errors import InputError, LimitError
from hagaha.io.images import DAMAGE, check_pixels, decoding, pixel_limit, upright

Leaf = Callable[[str], Image.Image]
"""Decodes one page; it takes the page's name for error messages."""

DPI = 300
"""For a page that is not a scan, up to `LONGEST_SIDE` pixels."""
LONGEST_SIDE = 6000
LEAST_SIDE = 2000
"""A scan is enlarged to this, because the image found may be the blurred ground of sharper text."""
MAX_PAGES = 10_000

_POINTS_AN_INCH = 72
_THUMBNAIL_OR_MASK = 0b101
_LONGEST_JPEG_SIDE = 65_500

# PDFium must never run in two threads at once, even on different files.
_pdfium = threading.Lock()


@contextmanager
def pdf_leaves(source: Path | bytes, label: str) -> Iterator[list[Leaf]]:
    import pypdfium2

    with _pdfium:
        try:
            document = pypdfium2.PdfDocument(source)
        except (pypdfium2.PdfiumError, OSError) as error:
            locked = pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY
            if getattr(error, "err_code", None) in locked:
                cause = "the PDF is encrypted; save a copy without its password"
            else:
                cause = "not a PDF, or a damaged or empty one"
            raise InputError(f"{label}: {cause}") from None
        with closing(document):
            _check_pages(len(document), label)
            yield [partial(_pdf_page, document, number) for number in range(len(document))]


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


def _pdf_page(document: Any, number: int, label: str) -> Image.Image:
    import pypdfium2

    try:
        with closing(document[number]) as page:
            return page.render(scale=_scale(page, label)).to_pil().convert("RGB")
    except (pypdfium2.PdfiumError, ValueError, ZeroDivisionError):
        raise InputError(f"{label}: the page is damaged") from None


def _scale(page: Any, label: str) -> float:
    """Pixels a point. Scanning software states any page size, so a scan's own pixels decide."""
    import pypdfium2

    width, height = page.get_size()
    scans = []
    for picture in page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE]):
        pixels = picture.get_px_size()
        check_pixels(pixels, label)
        left, bottom, right, top = picture.get_bounds()
        if (area := (right - left) * (top - bottom)) >= width * height / 2:
            scans.append(math.sqrt(math.prod(pixels) / area))
    side = max(width, height)
    printed = min(DPI / _POINTS_AN_INCH, LONGEST_SIDE / side)
    wanted = max(*scans, LEAST_SIDE / side) if scans else printed
    # Each side is rounded up to whole pixels, which must not add one or pass the limit.
    most = math.sqrt(pixel_limit() / (width * height)) - 1 / min(width, height)
    return min(wanted, most) * (1 - 1e-6)
