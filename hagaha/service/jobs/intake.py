"""The job step that stores uploaded files as pages."""

import shutil
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.errors import InputError
from hagaha.formats import layout, read_pages
from hagaha.index.store import Index
from hagaha.io.files import replacing
from hagaha.page import Page
from hagaha.progress import Stage
from hagaha.service import deletions, pages, uploads
from hagaha.service.images import check_whole
from hagaha.service.jobs import reading
from hagaha.service.jobs.duplicates import Duplicates
from hagaha.service.jobs.replacing import is_bare_image, replace_page, set_image, set_text
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript, PageRow, Upload

_LAID_OUT = ("page", "alto", "hocr")


def take_in(run: RunningJob, index: Index | None) -> None:
    """Store the pages of the job's upload, if it has one, going on after the last one stored."""
    with run.database.reading() as session:
        path = session.scalar(select(Upload.path).where(Upload.job_id == run.job.id).limit(1))
    if path is None or run.result.get("pages_added", 0) == run.result.get("pages_sent"):
        return
    run.progress(Stage.UNPACKING, 0, 0)
    folder = uploads.folder_of(run.config, path)
    scratch = run.config.cache / "unpacked" / str(run.job.id) / str(run.job.attempt)
    try:
        sent, errors = read_pages([folder / "files"], scratch=scratch, limits=uploads.LIMITS)
        whole = list(_without_damaged_images(run, sent, errors))
        sent = [_ours(run, page, folder, scratch) for page in whole]
        if not sent:
            raise InputError("; ".join(map(str, errors[:10])))
        for error in errors:
            run.warn(error)
        if "replaces" in run.job.payload:
            _replace(run, sent, errors)
        else:
            run.result |= {"pages_sent": len(sent), "files_failed": len(errors)}
            _append(run, index, sent)
        shutil.rmtree(scratch.parent, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _without_damaged_images(
    run: RunningJob, sent: Sequence[Page], errors: list[InputError]
) -> Iterator[Page]:
    """A transcription stays without its image, which can then be sent again."""
    for number, page in enumerate(sent):
        run.progress(Stage.UNPACKING, number, len(sent))
        try:
            if page.image and page.image.resolve().is_relative_to(run.config.data.resolve()):
                check_whole(page.image)
        except InputError as error:
            assert page.image
            errors.append(InputError(str(error).replace(str(page.image), page.image.name)))
            if not is_bare_image(page):
                yield replace(page, image=None)
        else:
            yield page


def _append(run: RunningJob, index: Index | None, sent: Sequence[Page]) -> None:
    first = run.result.get("pages_added", 0)
    halves, duplicates = _Halves(run), Duplicates(run)
    left = sent[first:]
    other_halves = list(map(halves.take, left))
    readings = reading.first_readings(run, None if any(other_halves) else index, left)
    for number, page, other_half, read in zip(count(first), left, other_halves, readings):
        run.progress(Stage.STORING_PAGES, number, len(sent))
        row = None
        with run.writing() as session:
            if other_half is None or not _join(session, run, other_half, page, number):
                manuscript = session.get_one(Manuscript, run.job.manuscript_id)
                origin, bare = f"{run.job.id}/{number}", replace(page, lines=()) if read else page
                row = pages.add_page(session, manuscript, bare, origin=origin, job=run.job)
                if read:
                    reading.store(session, run, row, read)
            run.result["pages_added"] = number + 1
        if row:
            duplicates.check(row.name, page)


def _replace(run: RunningJob, sent: Sequence[Page], errors: list[InputError]) -> None:
    if errors:
        raise InputError("the page was not replaced, because a file could not be read")
    if len(sent) > 1:
        raise InputError(f"one page can be replaced only by one, and the upload has {len(sent)}")
    with run.writing() as session:
        replace_page(session, run, sent[0])
        run.result |= {"pages_sent": 1, "pages_added": 1, "files_failed": 0}


def _ours(run: RunningJob, page: Page, folder: Path, scratch: Path) -> Page:
    """The page with none of the server's paths in it, and no image but one that was uploaded."""
    image = page.image.resolve() if page.image else None
    if image and image.is_relative_to(scratch.resolve()):
        unpacked, image = image, folder / "images" / image.parent.name / image.name
        if not image.exists():
            with replacing(image) as partial:
                shutil.move(unpacked, partial)
        uploads.sync(image.parent, folder)
    elif image and not image.is_relative_to(folder.resolve()):
        image = None
    source = page.source and replace(page.source, label=run.plain(page.source.label))
    page = replace(page, image=image, source=source)
    if image is None and source and source.format in _LAID_OUT:
        try:
            wanted = layout.image_name(page)
        except InputError:
            return page
        return replace(page, provenance={**page.provenance, "image_name": wanted})
    return page


class _Halves:
    """Unpaired pages of earlier uploads: an image without its XML, or the reverse."""

    def __init__(self, run: RunningJob) -> None:
        self._images: dict[str, int] = {}
        self._layouts: dict[str, int] = {}
        earlier = select(
            PageRow.id, PageRow.name, PageRow.image, PageRow.header, PageRow.source["format"]
        ).where(
            PageRow.manuscript_id == run.job.manuscript_id,
            PageRow.job_id.is_distinct_from(run.job.id),
        )
        with run.database.reading() as session:
            for number, name, image, header, kind in session.execute(earlier.order_by(PageRow.id)):
                if kind == "image" and image:
                    self._images.setdefault(_stem(PurePosixPath(image).name), number)
                elif kind in _LAID_OUT and not image:
                    for key in _image_stems(name, header["provenance"].get("image_name")):
                        self._layouts.setdefault(key, number)

    def take(self, page: Page) -> int | None:
        kind = page.source.format if page.source else None
        if kind == "image" and page.image:
            return self._layouts.pop(_stem(page.image.name), None)
        if kind in _LAID_OUT and not page.image:
            stems = _image_stems(page.name, page.provenance.get("image_name"))
            return next((self._images.pop(key) for key in stems if key in self._images), None)
        return None


def _image_stems(name: str, image_name: object) -> list[str]:
    return [*([_stem(str(image_name))] if image_name else []), _stem(f"{name}.xml")]


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", PureWindowsPath(name).stem).casefold()


def _join(session: Session, run: RunningJob, page_id: int, page: Page, number: int) -> bool:
    """Make one page of the two, unless that would undo a reviewer's work."""
    deletions.lock_manuscript(session, run.job.manuscript_id)
    row = session.get(PageRow, page_id) and pages.lock_page(session, page_id)
    if not row or row.manuscript_id != run.job.manuscript_id or (page.image and row.image):
        return False
    if page.image:
        set_image(session, run, row, page)
    elif deletions.is_reviewed(session, row):
        run.warn(f"{page.name}: added as a page of its own, because review of {row.name} has begun")
        return False
    else:
        set_text(session, run, row, page, number)
    return True
