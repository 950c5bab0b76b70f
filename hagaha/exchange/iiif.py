"""The canvases of a IIIF manifest as pages, with their images fetched."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hagaha.errors import DownloadError, HagahaError, InputError
from hagaha.exchange.images import fetch_image
from hagaha.exchange.manifest import Canvas
from hagaha.formats.writing import DOCUMENT_PAGE
from hagaha.io.download import Downloader, GivenUpError
from hagaha.page import Page, Source
from hagaha.progress import Progress, Stage, silent


def fetch_pages(
    downloader: Downloader,
    canvases: Sequence[Canvas],
    label: str,
    folder: Path,
    on_error: Callable[[HagahaError], None],
    progress: Progress = silent,
) -> Iterator[Page]:
    """A canvas that fails goes to `on_error`; those of a host that is down go as one GivenUpError."""
    unasked: list[GivenUpError] = []
    for done, canvas in enumerate(canvases):

        def report(*_: object, done: int = done) -> None:
            progress(Stage.FETCHING_IMAGES, done, len(canvases))

        report()
        try:
            if not canvas.images:
                raise InputError("it has no image at an http or https address")
            image = fetch_image(downloader, canvas.images, canvas.name, folder, report)
        except GivenUpError as error:
            unasked.append(error)
        except (DownloadError, InputError) as error:
            on_error(InputError(f"{label}: canvas {canvas.name}: {error}"))
        else:
            # As for a page of a PDF, the writers then put the image beside the XML that names it.
            provenance = {DOCUMENT_PAGE: canvas.number}
            source = Source("image", label)
            yield Page(canvas.name, image=image, source=source, provenance=provenance)
    if unasked:
        on_error(GivenUpError(f"{label}: canvases left out: {len(unasked):,}; {unasked[0]}"))
