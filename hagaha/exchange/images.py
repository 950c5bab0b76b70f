"""Page images from the web, each fetched once and kept in a folder."""

import hashlib
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hagaha.errors import InputError, LimitError, OutputError
from hagaha.exchange.manifest import Canvas
from hagaha.formats.writing import leaf_name
from hagaha.io.download import Downloader, StatusError
from hagaha.io.home import home
from hagaha.progress import Progress, silent

log = logging.getLogger("hagaha")

MAX_BYTES = 512 * 2**20
CACHE_BYTES = 5 * 2**30
THUMBNAIL_SIDE = 1000
"""A reduced copy whose longer side has fewer pixels than this is a thumbnail."""

_IN_USE_SECONDS = 24 * 3600
_INFO_BYTES = 2**20
_SUFFIXES = {"JPEG": ".jpg", "MPO": ".jpg", "JPEG2000": ".jp2", "TIFF": ".tif"} | {
    name: f".{name.lower()}" for name in ("PNG", "WEBP", "BMP", "GIF")
}


class ThumbnailError(InputError):
    """The server has nothing better than a thumbnail for us."""


def is_refusal(error: Exception) -> bool:
    """Whether the server withholds the thing from us, as against lacking it or failing."""
    return isinstance(error, ThumbnailError) or (
        isinstance(error, StatusError) and error.status in (401, 403)
    )


def cache_folder() -> Path:
    return home() / "cache" / "images"


def trim_cache(started: float) -> None:
    """Delete the least recently used images until the cache is within `CACHE_BYTES`.

    Those used since a day before this run `started` stay: it, or another, has yet to read them.
    """
    places = []
    for place in cache_folder().glob("*"):
        with suppress(OSError):
            size = sum(file.stat().st_size for file in place.iterdir())
            places.append((place.stat().st_mtime, size, place))
    total = sum(size for _, size, _ in places)
    for used, size, place in sorted(places):
        if total <= CACHE_BYTES or used > started - _IN_USE_SECONDS:
            break
        shutil.rmtree(place, ignore_errors=True)
        total -= size


def fetch_image(
    downloader: Downloader, canvas: Canvas, folder: Path, progress: Progress = silent
) -> Path:
    """Only a refusal or a thumbnail leads to the next address: a busy server is waited for."""
    place = folder / hashlib.sha256("\n".join(canvas.images).encode()).hexdigest()[:32]
    try:
        path = _kept(place, canvas) or _download(downloader, canvas, place, progress)
    except OSError as error:
        raise OutputError(f"{place}: cannot write: {error.strerror or error}") from None
    if _is_reduced(side := _side(path), canvas):
        log.warning(
            "canvas %s: the server gives only %d of its %d pixels a side, so it may be read worse",
            *(canvas.name, side, canvas.side),
        )
    return path


def _kept(place: Path, canvas: Canvas) -> Path | None:
    for path in place.glob("[!.]*"):
        with suppress(InputError):
            if not _is_thumbnail(_side(path), canvas):
                with suppress(OSError):
                    os.utime(place)
                return path
        path.unlink()
    return None


def _download(downloader: Downloader, canvas: Canvas, place: Path, progress: Progress) -> Path:
    unchecked = place / ".unchecked"
    refusals: list[StatusError] = []
    thumbnails: list[int] = []
    for url, is_substitute in _addresses(downloader, canvas):
        try:
            downloader.file(url, unchecked, limit=MAX_BYTES, progress=progress)
            suffix, side = _suffix(unchecked, url), _side(unchecked)
            if not _is_thumbnail(side, canvas, is_substitute):
                return unchecked.replace(place / leaf_name(canvas.name, suffix))
            thumbnails.append(side)
        except StatusError as error:
            refusals.append(error)
        finally:
            unchecked.unlink(missing_ok=True)
    if thumbnails:
        raise ThumbnailError(f"the server gives only a thumbnail, {max(thumbnails)} pixels long")
    raise next((error for error in refusals if is_refusal(error)), refusals[-1])


def _addresses(downloader: Downloader, canvas: Canvas) -> Iterator[tuple[str, bool]]:
    """Best first, each with whether it stands in for a full size that was not to be had."""
    service = canvas.service
    full = service.full_size() if service else list(canvas.images)
    yield from ((url, False) for url in full)
    if service:
        try:
            reduced = service.reduced(downloader.read(service.info, _INFO_BYTES))
        except (StatusError, LimitError):
            reduced = []
        yield from (
            (url, True) for url in dict.fromkeys([*reduced, *canvas.images]) if url not in full
        )


def _is_reduced(side: int, canvas: Canvas) -> bool:
    # Presentation 2 has a small image's canvas made twice its size.
    return 2 * (side + 1) < canvas.side


def _is_thumbnail(side: int, canvas: Canvas, is_substitute: bool = False) -> bool:
    return side < THUMBNAIL_SIDE and (_is_reduced(side, canvas) if canvas.side else is_substitute)


def _side(path: Path) -> int:
    from hagaha.io.images import opened

    with opened(path, str(path)) as image:
        return max(image.size)


def _suffix(path: Path, url: str) -> str:
    """A login page, or an image that is cut short, must not be kept as if it were the image."""
    from hagaha.io.images import check_pixels, opened

    with opened(path, url) as image:
        if image.format not in _SUFFIXES:
            raise InputError(f"{url}: not an image in a known format")
        check_pixels(image.size, url)
        image.draft(None, (1, 1))
        image.load()
        return _SUFFIXES[image.format]
