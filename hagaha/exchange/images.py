"""Page images from the web, each fetched once and kept in a folder."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from hagaha.errors import InputError, OutputError
from hagaha.formats.writing import leaf_name
from hagaha.io.download import Downloader, StatusError
from hagaha.io.home import home
from hagaha.progress import Progress, silent

MAX_BYTES = 512 * 2**20

_SUFFIXES = {"JPEG": ".jpg", "MPO": ".jpg", "JPEG2000": ".jp2", "TIFF": ".tif"} | {
    name: f".{name.lower()}" for name in ("PNG", "WEBP", "BMP", "GIF")
}


def cache_folder() -> Path:
    return home() / "cache" / "images"


def fetch_image(
    downloader: Downloader,
    addresses: Sequence[str],
    name: str,
    folder: Path,
    progress: Progress = silent,
) -> Path:
    """The next address is tried only after a refusal: a busy server is no reason for a worse copy."""
    place = folder / hashlib.sha256("\n".join(addresses).encode()).hexdigest()[:32]
    if kept := next(place.glob("[!.]*"), None):
        return kept
    unchecked = place / ".unchecked"
    for url in addresses:
        try:
            downloader.file(url, unchecked, limit=MAX_BYTES, progress=progress)
            break
        except StatusError:
            if url == addresses[-1]:
                raise
    try:
        return unchecked.replace(place / leaf_name(name, _suffix(unchecked, url)))
    except OSError as error:
        raise OutputError(f"{place}: cannot write: {error.strerror or error}") from None
    finally:
        unchecked.unlink(missing_ok=True)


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
