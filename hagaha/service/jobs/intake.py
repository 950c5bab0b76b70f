"""The job step that stores uploaded files as pending pages."""

import shutil
import unicodedata
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.errors import InputError
from hagaha.formats import layout, page_to_dict, read_pages
from hagaha.io.files import replacing
from hagaha.page import Page
from hagaha.progress import Stage
from hagaha.service import pages, uploads
from hagaha.service.images import frame
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript, PageRow, Upload
from hagaha.service.tables.review import Decision, LineRow
from hagaha.service.upright import Upright

_LAID_OUT = ("page", "alto", "hocr")


def take_in(run: RunningJob) -> None:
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
        if not sent:
            raise InputError("; ".join(map(str, errors[:10])))
        for error in errors:
            run.warn(error)
        run.result |= {"pages_sent": len(sent), "files_failed": len(errors)}
        halves = _Halves(run)
        for number in range(run.result.get("pages_added", 0), len(sent)):
            run.progress(Stage.STORING_PAGES, number, len(sent))
            page = _ours(run, sent[number], folder, scratch)
            other_half = halves.take(page)
            with run.writing() as session:
                if other_half is None or not _join(session, run, other_half, page):
                    manuscript = session.get_one(Manuscript, run.job.manuscript_id)
                    origin = f"{run.job.id}/{number}"
                    pages.add_page(session, manuscript, page, origin=origin, job=run.job)
                run.result["pages_added"] = number + 1
        shutil.rmtree(scratch.parent, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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


def _join(session: Session, run: RunningJob, page_id: int, page: Page) -> bool:
    """Make one page of the two, unless that would undo a reviewer's work."""
    row = pages.lock_page(session, page_id)
    if page.image:
        if row.image:
            return False
        row.image = page.image.resolve().relative_to(run.config.data.resolve()).as_posix()
        turned = Upright.of(row.header).size
        declared = turned((row.width, row.height)) if row.width and row.height else None
        size = frame(declared, page.image)
        row.width, row.height = turned(size) if size else (None, None)
        if not row.words and row.state != "done":
            row.state, row.job_id = "pending", run.job.id
        return True
    decided = select(Decision.id).join(LineRow).where(LineRow.page_id == row.id).limit(1)
    if row.state == "done" or session.scalar(decided):
        run.warn(f"{page.name}: added as a page of its own, because review of {row.name} has begun")
        return False
    pages.store_reading(session, row, page)
    row.source = page_to_dict(Page("", source=page.source))["source"]
    row.state, row.job_id = "pending", run.job.id
    return True
