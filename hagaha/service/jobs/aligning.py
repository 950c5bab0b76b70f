"""Laying an uploaded text on a manuscript's pages."""

from dataclasses import replace

from sqlalchemy import select

from hagaha.errors import InputError
from hagaha.formats import read_pages
from hagaha.formats.aligned import is_sure
from hagaha.formats.pairs import running_text
from hagaha.htr.bank import members
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.progress import Stage
from hagaha.service import deletions, pages, uploads
from hagaha.service.jobs import reading
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript, PageRow, Upload
from hagaha.training.align import align, misfits


def align_text(run: RunningJob, _: Index | None) -> None:
    """Reviewed pages take their share of the text, so that it is not called unplaced, but stay."""
    text = _uploaded_text(run)
    with run.database.reading() as session:
        manuscript = session.get_one(Manuscript, run.job.manuscript_id)
        here = select(PageRow).filter_by(manuscript_id=manuscript.id).order_by(PageRow.position)
        rows = {row.name: row for row in session.scalars(here) if row.image}
    if not rows:
        raise InputError("aligning needs page images, and this manuscript has none")
    given = list(reading.load(run, list(rows.values())))
    settings = reading.settings_of(run, manuscript)
    # Of several recognisers that vote, one gives the matrices.
    settings = replace(settings, model=members(settings.model)[0])
    found = align(given, text, settings, on_error=run.warn, progress=run.progress)
    placed = [page for page in found.pages if any(line.text for line in page.lines)]
    if not placed:
        raise InputError("none of the text was found on the pages")
    lines = list[Line]()
    for done, page in enumerate(placed):
        run.progress(Stage.STORING_READINGS, done, len(placed))
        if _store(run, rows[page.name], page):
            lines += page.lines
    for misfit in misfits(found):
        run.warn(misfit)
    empty = sum(not line.text for line in lines)
    run.result |= {
        "lines_aligned": len(lines) - empty,
        "lines_sure": sum(map(is_sure, lines)),
        "lines_empty": empty,
    }


def _uploaded_text(run: RunningJob) -> str:
    with run.database.reading() as session:
        path = session.scalars(select(Upload.path).filter_by(job_id=run.job.id).limit(1)).one()
    sent, errors = read_pages(
        [uploads.folder_of(run.config, path) / "files"],
        limits=uploads.LIMITS,
        documents=False,
    )
    if errors:
        raise errors[0]
    return running_text(sent)


def _store(run: RunningJob, loaded: PageRow, page: Page) -> bool:
    """Whether the page has the text now. What it had before becomes a deleted page."""
    prepared = pages.Prepared(page)
    with run.writing() as session:
        deletions.lock_manuscript(session, run.job.manuscript_id)
        row = session.get(PageRow, loaded.id)
        if row is None or (row.origin, row.manuscript_id) != (loaded.origin, loaded.manuscript_id):
            return False
        row = pages.lock_page(session, row.id)
        if row.job_id == run.job.id:
            return True
        if deletions.is_reviewed(session, row):
            run.warn(f"{row.name}: not aligned, because its review has begun")
            return False
        if row.words:
            deletions.keep_version(session, run.config, row, run.job.author_id, text=True)
        reading.store(session, run, row, prepared)
    return True
