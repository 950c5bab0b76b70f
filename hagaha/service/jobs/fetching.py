"""The job step that stores the canvases of a IIIF manifest as pending pages."""

import hashlib
from pathlib import Path

from hagaha.errors import HagahaError, InputError, LimitError
from hagaha.exchange import manifest
from hagaha.exchange.hosts import AllowedHosts
from hagaha.exchange.iiif import fetch_pages
from hagaha.formats.writing import DOCUMENT_PAGE
from hagaha.io.download import Downloader, GivenUpError
from hagaha.io.files import read_file, write_file
from hagaha.page import Page
from hagaha.progress import Stage
from hagaha.service import pages, uploads
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript


def take_in(run: RunningJob) -> None:
    """Fetch every image and only then store the pages, so that a retry keeps them in order."""
    url = run.job.payload.get("manifest")
    if url is None or run.result.get("pages_added", 0) == run.result.get("pages_sent"):
        return
    name = hashlib.sha256(f"{run.job.id} {run.job.created_at} {url}".encode()).hexdigest()[:24]
    fetched = _fetch(run, url, run.config.uploads / name)
    added = run.result.get("pages_added", 0)
    run.result["pages_sent"] = added + len(fetched)
    for done, page in enumerate(fetched):
        run.progress(Stage.STORING_PAGES, done, len(fetched))
        number = page.provenance[DOCUMENT_PAGE]
        with run.writing() as session:
            manuscript = session.get_one(Manuscript, run.job.manuscript_id)
            pages.add_page(session, manuscript, page, origin=f"{run.job.id}/{number}", job=run.job)
            run.result |= {"pages_added": added + done + 1, "last_canvas": number}


def _fetch(run: RunningJob, url: str, folder: Path) -> list[Page]:
    """The pages that are not stored yet."""
    config, last, saved = run.config, run.result.get("last_canvas", 0), folder / "manifest.json"
    errors: list[HagahaError] = []

    def note(error: HagahaError) -> None:
        if isinstance(error, GivenUpError):
            raise error
        errors.append(error)
        run.warn(error)

    run.progress(Stage.FETCHING_IMAGES, 0, 0)
    fetched, size = [], 0
    with Downloader(AllowedHosts(config.fetch_from)) as downloader:
        # Once pages are stored, the numbers of the canvases must not change.
        begun = last and saved.is_file()
        data = read_file(saved) if begun else downloader.read(url, manifest.MAX_BYTES)
        canvases = manifest.read_manifest(data, url, config.max_upload_files)[last:]
        write_file(saved, data)
        for page in fetch_pages(downloader, canvases, url, folder / "images", note, run.progress):
            assert page.image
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
