"""Putting an uploaded image or text in the place of a page's own."""

from sqlalchemy.orm import Session

from hagaha.errors import InputError
from hagaha.formats import page_to_dict
from hagaha.formats.scan import SCAN
from hagaha.page import Page
from hagaha.service import deletions, pages
from hagaha.service.images import frame
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import PageRow
from hagaha.service.upright import Upright


def replace_page(session: Session, run: RunningJob, page: Page) -> None:
    """The page keeps its id, name and position. What it loses becomes a deleted page."""
    deletions.lock_manuscript(session, run.job.manuscript_id)
    row = session.get(PageRow, run.job.payload["replaces"])
    if row is None or row.manuscript_id != run.job.manuscript_id:
        raise InputError("the page that was to be replaced has been deleted")
    row = pages.lock_page(session, row.id)
    reviewed = deletions.is_reviewed(session, row)
    if reviewed and not run.job.payload["reviewed"]:
        raise InputError(f"{row.name}: not replaced, because its review has begun since the upload")
    only_image = is_bare_image(page)
    ours = "recogniser" in row.header["provenance"]
    # The lines that we found in the old image say nothing about the new one.
    from_image = (row.source or {}).get("format") == "image" and (ours or not row.words)
    text = not only_image or (from_image and not reviewed)
    if text or row.image:
        deletions.keep_version(session, run.config, row, run.job.author_id, text=text)
    if not text:
        set_image(session, run, row, page)
        if ours or SCAN in row.header["provenance"]:
            run.warn(f"{row.name}: the text and the outlines stay as they were on the old image")
        return
    if page.image:
        row.image = pages.stored_path(session, page.image)
    row.state, row.done_by_id, row.done_at = "pending", None, None
    set_text(session, run, row, page, 0)
    row.reading += 1


def is_bare_image(page: Page) -> bool:
    return bool(page.image and not page.lines and page.source and page.source.format == "image")


def set_image(session: Session, run: RunningJob, row: PageRow, page: Page) -> None:
    assert page.image
    row.image = pages.stored_path(session, page.image)
    turned = Upright.of(row.header).size
    declared = turned((row.width, row.height)) if row.width and row.height else None
    size = frame(declared, page.image)
    row.width, row.height = turned(size) if size else (None, None)
    if not row.words and row.state != "done":
        row.state, row.job_id = "pending", run.job.id


def set_text(session: Session, run: RunningJob, row: PageRow, page: Page, number: int) -> None:
    """`number` is the page's place in the upload."""
    pages.store_reading(session, row, page)
    row.source = page_to_dict(Page("", source=page.source))["source"]
    row.state, row.job_id, row.origin = "pending", run.job.id, f"{run.job.id}/{number}"
