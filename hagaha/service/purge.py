"""Removing for good what was deleted and has not been restored in time: rows, files and caches.

The files are listed in the deletion's row first and removed last, so that a purge that is
interrupted goes on, and no row ever names a lost file.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout
from sqlalchemy import ColumnElement, Table, delete, or_, select
from sqlalchemy.orm import Session

from hagaha.service import editions, images, maps, uploads
from hagaha.service.columns import now
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.jobs.run import give_way
from hagaha.service.search.store import index_page
from hagaha.service.tables.base import Base
from hagaha.service.tables.material import (
    Deletion,
    Job,
    Manuscript,
    PageRow,
    Project,
    Upload,
    job_of,
)

_DOCUMENTS = (".pdf", ".tif", ".tiff")


def purge_expired(database: Database) -> None:
    """It does nothing while another worker purges, or while a backup is made."""
    expired = select(Deletion.id).where(Deletion.expires_at <= now()).order_by(Deletion.id)
    with database.reading() as session:
        due = session.scalars(expired).all()
    if due:
        with suppress(Timeout), FileLock(database.config.files_lock, blocking=False):
            for deletion_id in due:
                _purge(database, deletion_id)


def _purge(database: Database, deletion_id: int) -> None:
    config = database.config
    with database.writing() as session:
        # The lock waits for a restore that began just in time.
        deletion = session.get(Deletion, deletion_id, with_for_update=True)
        if deletion is None:
            return
        holder = deletion.holder_id
        manuscripts = select(Manuscript.id).filter_by(project_id=holder)
        inside = or_(
            Deletion.home_project_id == holder, Deletion.home_manuscript_id.in_(manuscripts)
        )
        earlier = session.scalars(select(Deletion.id).where(inside)).all() if holder else []
    for other in earlier:
        _purge(database, other)
    if holder:
        with database.reading() as session:
            held = select(PageRow).where(PageRow.manuscript_id.in_(manuscripts))
            pages = session.scalars(held).all()
            paths = {*_files(session, config, deletion, pages)}
        with database.writing() as session:
            deletion = session.get_one(Deletion, deletion_id)
            found = {path.relative_to(config.data).as_posix() for path in paths}
            deletion.files = sorted({*deletion.files, *found})
        _forget_readings(config, pages)
        # A transaction for each page, since reviewers wait for SQLite's one writer.
        for page in pages:
            with give_way(database), database.writing() as session:
                index_page(session.connection(), page.id, [])
                _delete(session, PageRow, PageRow.id == page.id)
        with database.writing() as session:
            session.get_one(Deletion, deletion_id).holder_id = None
            session.flush()
            if deletion.home_manuscript_id:
                session.execute(delete(Upload).where(Upload.path.in_(deletion.files)))
            _delete(session, Project, Project.id == holder)
    for name in deletion.files:
        _remove(config.data / name, config)
    with database.writing() as session:
        session.execute(delete(Deletion).filter_by(id=deletion_id))


def _delete(session: Session, of: type[Base], which: ColumnElement[bool]) -> None:
    _delete_rows(session, Base.metadata.tables[of.__tablename__], which)


def _delete_rows(session: Session, table: Table, which: ColumnElement[bool]) -> None:
    """These rows, after all that refer to them."""
    for other in reversed(Base.metadata.sorted_tables):
        for key in other.foreign_keys if other is not table else ():
            if key.column.table is table:
                _delete_rows(session, other, key.parent.in_(select(key.column).where(which)))
    session.execute(delete(table).where(which))


def _files(
    session: Session, config: Config, deletion: Deletion, pages: Sequence[PageRow]
) -> Iterator[Path]:
    for page in pages:
        yield from images.cached_files(config, page)
    held = session.scalars(select(Manuscript.id).filter_by(project_id=deletion.holder_id)).all()
    for manuscript_id in held:
        yield from config.models.glob(f"*-{manuscript_id}-*")
        for job in session.scalars(select(Job).filter_by(manuscript_id=manuscript_id)):
            yield from uploads.folders_of(session, config, job)
            yield config.cache / "unpacked" / str(job.id)
    project_id = deletion.home_project_id
    if deletion.home_manuscript_id:
        project_id = session.get_one(Manuscript, deletion.home_manuscript_id).project_id
        for page in pages:
            yield from _unshared_files(session, config, deletion.home_manuscript_id, page)
    # A map quotes the other manuscripts of its project.
    beside = session.scalars(select(Manuscript.id).filter_by(project_id=project_id))
    yield from (maps.folder_of(config, number) for number in (*held, *beside))
    # A collation may quote those of any project.
    yield editions.root_of(config)


def _unshared_files(session: Session, config: Config, home: int, page: PageRow) -> Iterator[Path]:
    """The page's image, and the uploads that it came from or with, unless they are another page's.

    An archive or a PDF goes with any page of it: the other pages' images and sources are kept apart.
    """
    jobs = session.scalars(select(Job).filter_by(manuscript_id=home)).all()
    held = select(Manuscript.id).join(Deletion, Deletion.holder_id == Manuscript.project_id)
    held = held.where(Deletion.home_manuscript_id == home)
    others = session.execute(
        select(PageRow.image, PageRow.origin, PageRow.source["label"]).where(
            or_(PageRow.manuscript_id == home, PageRow.manuscript_id.in_(held)),
            PageRow.id != page.id,
        )
    ).all()
    shown = {image for image, _, _ in others}
    if page.image and page.image not in shown:
        yield config.data / page.image
    sources = {(job_of(origin), PurePosixPath(label or "").name) for _, origin, label in others}
    for job in jobs:
        folders = uploads.folders_of(session, config, job)
        pictured = page.image and uploads.folder_of(config, page.image) in folders
        # A job that stopped half way needs its files to go on.
        if (pictured or job_of(page.origin) == job.id) and job.taken_in:
            for upload in session.scalars(select(Upload).filter_by(job_id=job.id)):
                name = PurePosixPath(upload.path).name
                text = (job.id, name) in sources and not name.lower().endswith(_DOCUMENTS)
                if upload.path not in shown and not text:
                    yield config.data / upload.path


def _forget_readings(config: Config, pages: Sequence[PageRow]) -> None:
    from hagaha.htr.cache import Cache

    Cache.at_home().forget(config.data / page.image for page in pages if page.image)


def _remove(path: Path, config: Config) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    with suppress(OSError):
        for folder in path.parents:
            if config.uploads in folder.parents:
                folder.rmdir()
