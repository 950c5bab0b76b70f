"""Mapping a manuscript's sources, against the corpus and the other manuscripts of its project."""

from sqlalchemy import select

from hagaha.errors import InputError
from hagaha.formats.sourcemap import write_map
from hagaha.index.store import Index
from hagaha.io.files import replacing
from hagaha.page import Page
from hagaha.reuse.sourcemap.build import map_sources
from hagaha.service import maps
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import Manuscript


def make_map(run: RunningJob, index: Index | None) -> None:
    if index is None:
        raise InputError("a map needs a service that runs with --index")
    with run.database.reading() as session:
        manuscript = session.get_one(Manuscript, run.job.manuscript_id)
        # Taken first, so that a change made while the text is read leaves the map stale.
        stamp = maps.stamp_of(session, run.config, manuscript)
        pages = maps.current_pages(session, manuscript.id)
        others = select(Manuscript).where(
            Manuscript.project_id == manuscript.project_id, Manuscript.id != manuscript.id
        )
        against: dict[str, list[Page]] = {}
        for other in session.scalars(others.order_by(Manuscript.id)).all():
            title = f"{other.title} ({other.id})" if other.title in against else other.title
            against[title] = maps.current_pages(session, other.id)
    found = map_sources(
        pages, index, against=against, title=manuscript.title, progress=run.progress
    )
    with replacing(maps.folder_of(run.config, manuscript.id)) as folder:
        write_map(found, folder)
        (folder / maps.STAMP).write_text(stamp, encoding="ascii")
