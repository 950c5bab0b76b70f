"""The inputs of a command, among which may be IIIF manifests. `read_pages` itself fetches nothing."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hagaha.errors import DownloadError, HagahaError, InputError
from hagaha.exchange import manifest
from hagaha.exchange.iiif import fetch_manifest, fetch_pages
from hagaha.exchange.images import cache_folder, trim_cache
from hagaha.formats.detect import HEAD_SIZE
from hagaha.io.download import Downloader
from hagaha.io.files import read_file
from hagaha.page import Page
from hagaha.progress import Progress, silent

log = logging.getLogger("hagaha")

_ADDRESS = re.compile("^(https?):/+", re.IGNORECASE)
_MANIFEST = re.compile(
    rb'iiif\.io\\?/api\\?/presentation|"@?type"\s*:\s*"(?:sc:)?(?:Manifest|Collection|Canvas)"'
)


def is_address(given: str) -> bool:
    return bool(_ADDRESS.match(given))


def is_manifest(given: str) -> bool:
    """An address, or a file that is a manifest. What lies in a folder or an archive never is."""
    if is_address(given):
        return True
    try:
        head = read_file(Path(given), HEAD_SIZE) if Path(given).is_file() else b""
    except (InputError, OSError):
        return False
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return head.startswith(b"{") and b'"hagaha-page"' not in head and bool(_MANIFEST.search(head))


def manifest_pages(
    manifests: Sequence[str],
    on_error: Callable[[HagahaError], None],
    progress: Progress = silent,
    *,
    beside: Sequence[Page] = (),
) -> Iterator[Page]:
    """The pages of manifests, given by address or path, named unlike each other and those `beside`."""
    taken = {page.name.casefold() for page in beside}
    started = time.time()
    with Downloader() as downloader:
        for number, given in enumerate(manifests, 1):
            # A Path has made one slash of the two.
            label = _ADDRESS.sub(r"\1://", given)
            try:
                if is_address(given):
                    data = fetch_manifest(downloader, label)
                else:
                    data = read_file(Path(given), manifest.MAX_BYTES + 1)
                canvases = manifest.read_manifest(data, label)
            except (DownloadError, InputError) as error:
                on_error(error)
                continue
            log.info("%s: a IIIF manifest; canvases: %d", label, len(canvases))
            prefix = f"{number}-" if len(manifests) > 1 else ""
            while any((prefix + canvas.name).casefold() in taken for canvas in canvases):
                prefix = f"iiif-{prefix}"
            named = [replace(canvas, name=prefix + canvas.name) for canvas in canvases]
            yield from fetch_pages(downloader, named, label, cache_folder(), on_error, progress)
    if manifests:
        trim_cache(started)
