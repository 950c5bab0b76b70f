"""The canvases of a IIIF manifest as pages, with their images fetched."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hagaha.errors import DownloadError, HagahaError, InputError
from hagaha.exchange import manifest
from hagaha.exchange.images import fetch_image, is_refusal
from hagaha.exchange.manifest import Canvas
from hagaha.formats.writing import DOCUMENT_PAGE
from hagaha.io.download import Downloader, GivenUpError, StatusError
from hagaha.page import Page, Source
from hagaha.progress import Progress, Stage, silent

_ADVICE = "save the images in a browser, or ask the library for them, and give their folder instead"
_MOST_REFUSALS = 3
# A host that has served a canvas does not refuse scripts, but may restrict some leaves.
_MOST_REFUSALS_ONCE_SERVED = 10


class RefusedError(GivenUpError):
    """The host has refused several canvases in a row, and will do so in the next run too."""


def fetch_manifest(downloader: Downloader, url: str) -> bytes:
    try:
        return downloader.read(url, manifest.MAX_BYTES)
    except StatusError as error:
        if is_refusal(error):
            raise DownloadError(f"{error}; it may refuse programs: {_ADVICE}") from None
        raise


def fetch_pages(
    downloader: Downloader,
    canvases: Sequence[Canvas],
    label: str,
    folder: Path,
    on_error: Callable[[HagahaError], None],
    progress: Progress = silent,
) -> Iterator[Page]:
    """A canvas that fails goes to `on_error`; those that are not asked for go as one error."""
    unasked: list[GivenUpError] = []
    refused: Counter[str] = Counter()
    served: set[str] = set()
    for done, canvas in enumerate(canvases):

        def report(*_: object, done: int = done) -> None:
            progress(Stage.FETCHING_IMAGES, done, len(canvases))

        report()
        try:
            if not canvas.images:
                raise InputError("it has no image at an http or https address")
            host = downloader.host(canvas.images[0])
            image = fetch_image(downloader, canvas, folder, report)
        except GivenUpError as error:
            unasked.append(error)
        except (DownloadError, InputError) as error:
            advice = f"; {_ADVICE}" if is_refusal(error) else ""
            on_error(InputError(f"{label}: canvas {canvas.name}: {error}{advice}"))
            if is_refusal(error):
                refused[host.name] += 1
                most = _MOST_REFUSALS_ONCE_SERVED if host.name in served else _MOST_REFUSALS
                if refused[host.name] >= most:
                    host.given_up = RefusedError(
                        f"{host.name}: not asked again, after refusing {most} canvases in a row; "
                        f"it may refuse programs: {_ADVICE}"
                    )
        else:
            refused[host.name] = 0
            served.add(host.name)
            # As for a page of a PDF, the writers then put the image beside the XML that names it.
            provenance = {DOCUMENT_PAGE: canvas.number}
            source = Source("image", label)
            yield Page(canvas.name, image=image, source=source, provenance=provenance)
    if unasked:
        on_error(type(unasked[0])(f"{label}: canvases left out: {len(unasked):,}; {unasked[0]}"))
