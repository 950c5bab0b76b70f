"""Reading and correcting the lines that people have drawn or changed, and no others."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from sqlalchemy import select

from hagaha.errors import ModelError
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.pipeline.stages import Stages
from hagaha.profile import NO_PROFILE
from hagaha.progress import Stage
from hagaha.reuse.inputs import VoteInputs
from hagaha.service import pages
from hagaha.service.jobs import reading
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.service.tables.review import LineRow
from hagaha.settings import Settings


def read_lines(run: RunningJob, index: Index | None) -> None:
    unread = select(LineRow.page_id, LineRow.key).join(PageRow)
    unread = unread.where(
        PageRow.manuscript_id == run.job.manuscript_id, LineRow.unread, ~LineRow.removed
    )
    with run.database.reading() as session:
        manuscript = session.get_one(Manuscript, run.job.manuscript_id)
        page_ids = sorted(set(session.scalars(unread)))
    stages = _stages(manuscript.id, reading.settings_of(run, manuscript), index)
    inputs = VoteInputs(profile=reading.profile_of(run, manuscript) or NO_PROFILE)
    for done, page_id in enumerate(page_ids):
        run.progress(Stage.READING_PAGES, done, len(page_ids))
        with run.database.reading() as session:
            row = session.get(PageRow, page_id)
            if row is None:
                continue
            page = pages.machine_page(session, row)
            keys = {key for _, key in session.execute(unread.where(PageRow.id == page_id))}
        read = _read(run, stages, page, keys, inputs if index else None)
        with run.writing() as session:
            if session.get(PageRow, page_id):
                pages.store_lines(session, page_id, read)


@lru_cache(maxsize=1)
def _stages(_manuscript_id: int, settings: Settings, index: Index | None) -> Stages:
    """Kept with its models from one edit to the next. A recogniser is chosen for one manuscript."""
    return Stages(settings, index)


def _read(
    run: RunningJob, stages: Stages, page: Page, keys: Collection[str], inputs: VoteInputs | None
) -> list[Line]:
    """The page's other lines lead the vote to its witnesses. What cannot be read stays as it is."""
    wanted = [line for line in page.lines if line.key in keys]
    if not wanted:
        return []
    part, error = stages.recognise(replace(page, lines=tuple(wanted)), stages.choose([page]))
    if isinstance(error, ModelError):
        _stages.cache_clear()
    if error:
        run.warn(error)
    if part is None or inputs is None:
        return list(part.lines) if part else wanted
    read = {line.key: line for line in part.lines}
    lines = tuple(read.get(line.key) or replace(line, tokens=()) for line in page.lines)
    [voted] = stages.vote(inputs, replace(part, lines=lines, image=None))
    return [line for line in voted.lines if line.key in keys]
