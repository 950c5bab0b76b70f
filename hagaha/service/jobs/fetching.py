"""The job step that stores the canvases of a IIIF manifest as pending pages."""

from pathlib import Path

from hagaha.errors import HagahaError, InputError, LimitError
from hagaha.exchange import manifest
from hagaha.exchange.hosts import AllowedHosts
from hagaha.exchange.iiif import RefusedError, fetch_manifest, fetch_pages
from hagaha.formats.writing import DOCUMENT_PAGE
from hagaha.io.download import CancelledError, Downloader, GivenUpError
from hagaha.io.files import read_file, write_file
from hagaha.page import Page
from hagaha.progress import Stage
from hagaha.service import disk, pages, uploads
from hagaha.service.jobs.duplicates import Duplicates
from hagaha.service.jobs.run import RunningJob, Superseded
from hagaha.service.tables.material import Manuscript


def take_in(run: RunningJob) -> None:
    """Fetch every image and only then store the pages, so that a retry keeps them in order."""
    url = run.job.payload.get("manifest")
    if url is None or run.result.get("pages_added", 0) == run.result.get("pages_sent"):
        return
    try:
        fetched = _fetch(run, url, uploads.fetch_folder(run.config, run.job))
    except CancelledError:
        raise Superseded from None
    added = run.result.get("pages_added", 0)
    run.result["pages_sent"] = added + len(fetched)
    duplicates = Duplicates(run)
    for done, page in enumerate(fetched):
        run.progress(Stage.STORING_PAGES, done, len(fetched))
        number = page.provenance[DOCUMENT_PAGE]
        with run.writing() as session:
            manuscript = session.get_one(Manuscript, run.job.manuscript_id)
            origin = f"{run.job.id}/{number}"
            row = pages.add_page(session, manuscript, page, origin=origin, job=run.job)
            run.result |= {"pages_added": added + done + 1, "last_canvas": number}
        duplicates.check(row.name, page)


def _fetch(run: RunningJob, url: str, folder: Path) -> list[Page]:
    """The pages that are not stored yet."""
    config, last, saved = run.config, run.result.get("last_canvas", 0), folder / "manifest.json"
    errors: list[HagahaError] = []
    fetched: list[Page] = []

    def note(error: HagahaError) -> None:
        # A retry gets no further than a refusal, so the pages before one are stored.
        if isinstance(error, GivenUpError) and not (fetched and isinstance(error, RefusedError)):
            raise error
        errors.append(error)
        run.warn(error)

    run.progress(Stage.FETCHING_IMAGES, 0, 0)
    size = 0
    with Downloader(AllowedHosts(config.fetch_from), cancellable=True) as downloader:
        run.interrupt = downloader.cancel
        # Once pages are stored, the numbers of the canvases must not change.
        begun = last and saved.is_file()
        data = read_file(saved) if begun else fetch_manifest(downloader, url)
        canvases = manifest.read_manifest(data, url, config.max_upload_files)[last:]
        write_file(saved, data)
        for page in fetch_pages(downloader, canvases, url, folder / "images", note, run.progress):
            assert page.image
            if not disk.has_room(config):
                raise disk.DiskFullError
            if (size := size + page.image.stat().st_size) > config.max_upload_bytes:
                page.image.unlink()
                note(
                    LimitError(
                        f"{url}: canvas {page.name} and the rest are left out, being over the "
                        f"limit of {config.max_upload_bytes:,} bytes for one upload"
                    )
                )
                break
            uploads.sync(page.image.parent, config.data)
            fetched.append(page)
    if not fetched and not last:
        raise InputError("; ".join(map(str, errors[:3])))
    run.result["files_failed"] = len(errors)
    return fetched
