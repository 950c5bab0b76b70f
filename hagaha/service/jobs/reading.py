"""Running the pipeline on a manuscript's pages, and storing what it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.errors import HagahaError, ModelError
from hagaha.formats.aligned import ALIGNMENT
from hagaha.formats.notices import notice_of
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.blocks import needs_reading
from hagaha.pipeline.run import Run
from hagaha.profile import NO_PROFILE, Profile
from hagaha.progress import Progress, Stage
from hagaha.reuse.inputs import VoteInputs
from hagaha.service import pages
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.settings import Settings

NO_INDEX = "The service runs without --index, so pages are recognised but not corrected."

_IMAGES_AT_ONCE = 8
"""A crash costs the work on this many, some minutes. Each group pays for a vote on its context."""
_CONTEXT_PAGES = 150


def correct_pages(run: RunningJob, index: Index | None, *, everything: bool) -> None:
    """Correct the pages that this job added or, with `everything`, all neither done nor aligned.

    A page that is ready and carries this job's id was stored by an earlier claim of the job.
    """
    reader = _Reader(run, index)
    due = [
        row
        for row in reader.rows
        if (
            row.state == "pending"
            if row.job_id == run.job.id
            else everything and ALIGNMENT not in row.header["provenance"]
        )
        and row.state != "done"
    ]
    if index is None:
        run.warn(NO_INDEX)
    if not due:
        return
    texts: list[tuple[PageRow, Page]] = []
    images: list[tuple[PageRow, Page]] = []
    for row, page in zip(due, load(run, due), strict=True):
        (images if reader.needs_image(page) else texts).append((row, page))
    reader.correct_group(texts, recognize=False)
    for start in range(0, len(images), _IMAGES_AT_ONCE):
        reader.correct_group(images[start : start + _IMAGES_AT_ONCE], True, start, len(images))


def first_readings(
    run: RunningJob, index: Index | None, sent: Sequence[Page]
) -> Iterator[pages.Prepared | None]:
    """For each page that is not stored yet, its correction, so that it is stored once and not twice.

    It is None for a page that `correct_pages` must read, which is all if any needs its image.
    """
    reader, results = _Reader(run, index), iter(list[Page]())
    if index and sent and not any(map(reader.needs_image, sent)):
        given = [replace(p, lines=tuple(replace(x, tokens=()) for x in p.lines)) for p in sent]
        middle = len(reader.rows) + 1 + len(sent) // 2
        results = reader.results(given, set(), middle, False, run.progress)
    result = None
    for page in sent:
        result = result or next(results, None)
        if result and result.name == page.name:
            yield prepare(run, result)
            result = None
        else:
            yield None


def prepare(run: RunningJob, page: Page) -> pages.Prepared:
    if notice := notice_of(page):
        run.warn(f"{page.name}: {notice}")
    return pages.Prepared(page)


def store(session: Session, run: RunningJob, row: PageRow, reading: pages.Prepared) -> None:
    pages.store_reading(session, row, reading)
    row.job_id = run.job.id
    run.result["pages_read"] = run.result.get("pages_read", 0) + 1


def load(run: RunningJob, rows: Sequence[PageRow], *, reviewed: bool = False) -> Iterator[Page]:
    """The pages without the last vote's evidence, which is large and of no use to the next."""
    for done, row in enumerate(rows):
        run.progress(Stage.LOADING_PAGES, done, len(rows))
        with run.database.reading() as session:
            page = (pages.reviewed_page if reviewed else pages.machine_page)(session, row)
        lines = []
        for line in page.lines:
            changes = (replace(t, alternatives=()) for t in line.tokens if reviewed and t.changed)
            lines.append(replace(line, tokens=tuple(changes)))
        yield replace(page, lines=tuple(lines))


def settings_of(run: RunningJob, manuscript: Manuscript) -> Settings:
    config = run.config
    model = str(config.data / manuscript.recogniser) if manuscript.recogniser else config.model
    return Settings(model=model, lm=config.lm, scheduler=config.scheduler)


def profile_of(run: RunningJob, manuscript: Manuscript) -> Profile | None:
    return Profile.load(run.config.data / manuscript.profile) if manuscript.profile else None


def is_outlined(page: Page) -> bool:
    return page.image is not None and any(line.polygon or line.baseline for line in page.lines)


class _Reader:
    def __init__(self, run: RunningJob, index: Index | None) -> None:
        self._run, self._index = run, index
        with run.database.reading() as session:
            self._manuscript = session.get_one(Manuscript, run.job.manuscript_id)
            here = select(PageRow).where(PageRow.manuscript_id == self._manuscript.id)
            self.rows = session.scalars(here.order_by(PageRow.position)).all()
            self._sharing = self._manuscript.project.reviewed_as_references
        self._settings = settings_of(run, self._manuscript)

    @cached_property
    def _references(self) -> dict[int, Page]:
        return _references(self._run, self._manuscript) if self._sharing else {}

    def needs_image(self, page: Page) -> bool:
        """Our own readings are made anew, since the vote wants their CTC matrices."""
        if needs_reading(page, self._settings):
            return True
        ours = "recogniser" in page.provenance
        return is_outlined(page) and (ours or self._run.result.get("replaces_imported", False))

    def correct_group(
        self, group: Sequence[tuple[PageRow, Page]], recognize: bool, start: int = 0, total: int = 0
    ) -> None:
        run, rows = self._run, {page.name: row for row, page in group}

        def progress(stage: Stage, done: int, steps: int) -> None:
            if stage == Stage.READING_PAGES:
                done, steps = start + done, total
            run.progress(stage, done, steps)

        if not group:
            return
        ids, middle = {row.id for row, _ in group}, group[len(group) // 2][0].position
        results = self.results([page for _, page in group], ids, middle, recognize, progress)
        for done, page in enumerate(results):
            run.progress(Stage.STORING_READINGS, start + done, total or len(group))
            prepared = prepare(run, page)
            with run.writing() as session:
                row = session.get(PageRow, rows[page.name].id)
                # It may have been purged meanwhile, and SQLite gives its id to another.
                if row is None or row.origin != rows[page.name].origin:
                    continue
                store(session, run, row, prepared)

    def results(
        self, given: list[Page], ids: set[int], middle: int, recognize: bool, progress: Progress
    ) -> Iterator[Page]:
        """`ids` are those of the given pages, and the context lies around the position `middle`."""
        settings = replace(self._settings, recognize=recognize)
        if self._index is None:
            if not recognize:
                return iter(given)
            return Run(given, None, settings, on_error=self._note, progress=progress).pages()
        # A page among the references may not be context too, or it would vote on itself.
        ids_left_out = ids | self._references.keys()
        others = (row for row in self.rows if row.words and row.id not in ids_left_out)
        near = sorted(others, key=lambda row: abs(row.position - middle))[:_CONTEXT_PAGES]
        inputs = VoteInputs(
            profile=profile_of(self._run, self._manuscript) or NO_PROFILE,
            references=[page for number, page in self._references.items() if number not in ids],
            context=list(load(self._run, sorted(near, key=lambda row: row.position))),
        )
        return Run(
            given, self._index, settings, inputs, on_error=self._note, progress=progress
        ).pages()

    def _note(self, error: HagahaError) -> None:
        if isinstance(error, ModelError):
            raise error
        self._run.warn(error)


def _references(run: RunningJob, manuscript: Manuscript) -> dict[int, Page]:
    """The project's reviewed pages by their ids, named as they are to be cited."""
    query = select(PageRow, Manuscript.title).join(Manuscript)
    query = query.where(Manuscript.project_id == manuscript.project_id, PageRow.state == "done")
    with run.database.reading() as session:
        found = session.execute(query.order_by(PageRow.manuscript_id, PageRow.position)).all()
    reviewed = load(run, [row for row, _ in found], reviewed=True)
    return {
        row.id: replace(page, name=f"{title}, {row.name}")
        for (row, title), page in zip(found, reviewed, strict=True)
    }
