"""Rendering PDF pages in a child process, since PDFium cannot be interrupted within a page."""

import atexit
import faulthandler
import math
import os
import pickle
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from PIL import Image

from hagaha.errors import InputError, LimitError
from hagaha.io.images import MAX_PIXELS_VARIABLE, check_pixels, pixel_limit

DPI = 300
"""For a page that is not a scan, up to `LONGEST_SIDE` pixels."""
LONGEST_SIDE = 6000
LEAST_SIDE = 2000
"""A scan is enlarged to this, because the image found may be the blurred ground of sharper text."""
MAX_SECONDS: float = 120
"""To open a file, and to render one page."""

_POINTS_AN_INCH = 72
_TIMED_OUT = 1
"""The exit code of `faulthandler`'s timer."""
_FAILED = 2


class RendererStoppedError(LimitError):
    """The rest of the document is not tried, as each page might take as long."""


class Renderer:
    """Holds one document at a time. The child is started when needed, and serves later ones too."""

    def __init__(self) -> None:
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        """By the id of the parent, since a forked worker must not share its parent's."""
        atexit.register(self._stop)

    def open(self, source: Path | bytes, label: str) -> int:
        """The number of pages."""
        return int(self._ask(source.absolute() if isinstance(source, Path) else source, label))

    def page(self, number: int, label: str) -> Image.Image:
        image: Image.Image = self._ask(number, label)
        return image

    def close(self, label: str) -> None:
        if os.getpid() in self._children:
            self._ask(None, label)

    def _ask(self, request: Path | bytes | int | None, label: str) -> Any:
        message = request, label, pixel_limit(), MAX_SECONDS
        child = self._child()
        assert child.stdin and child.stdout
        try:
            pickle.dump(message, child.stdin)
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                child.wait(5)
            self._stop()
            slow = f"over the limit of {MAX_SECONDS:g} seconds for rendering"
            cause = slow if child.returncode == _TIMED_OUT else "the PDF cannot be rendered"
            raise RendererStoppedError(
                f"{label}: {cause}; the rest is left out, so export its pages as images"
            ) from None
        except BaseException:
            self._stop()
            raise
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _child(self) -> "subprocess.Popen[bytes]":
        child = self._children.get(os.getpid())
        if child is None or child.poll() is not None:
            self._stop()
            child = self._children[os.getpid()] = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        return child

    def _stop(self) -> None:
        if child := self._children.pop(os.getpid(), None):
            with suppress(OSError), child:
                child.kill()


def serve() -> None:
    """The child's loop. It times itself, and so ends even if its parent was killed."""
    document: Any = None
    try:
        while True:
            request, label, pixels, seconds = pickle.load(sys.stdin.buffer)
            os.environ[MAX_PIXELS_VARIABLE] = str(pixels)
            faulthandler.dump_traceback_later(seconds, exit=True)
            answer: object = None
            try:
                if isinstance(request, int):
                    answer = _page(document, request, label)
                elif request is None:
                    document.close()
                else:
                    document = _document(request, label)
                    answer = len(document)
            except InputError as error:
                answer = error
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    finally:
        os._exit(_FAILED)


def _document(source: Path | bytes, label: str) -> Any:
    import pypdfium2

    try:
        return pypdfium2.PdfDocument(source)
    except (pypdfium2.PdfiumError, OSError) as error:
        locked = pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY
        if getattr(error, "err_code", None) in locked:
            cause = "the PDF is encrypted; save a copy without its password"
        else:
            cause = "not a PDF, or a damaged or empty one"
        raise InputError(f"{label}: {cause}") from None


def _page(document: Any, number: int, label: str) -> Image.Image:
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
