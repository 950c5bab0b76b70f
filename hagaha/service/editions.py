"""The cache of editions and collations: a folder of files for each job that made one."""

import hashlib
import shutil
from collections.abc import Collection
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import maps
from hagaha.service.config import Config
from hagaha.service.tables.accounts import User
from hagaha.service.tables.material import Job, Manuscript, PageRow
from hagaha.service.tables.review import Decision

KEPT = 10
"""For each manuscript, the folders of so many jobs."""
ENTRIES = "entries.json"
FORMATS = {"edition": ("tei", "txt", "html"), "collation": ("csv", "tei", "json", "html")}


def root_of(config: Config) -> Path:
    return config.cache / "editions"


def folder_of(config: Config, job: Job) -> Path:
    return root_of(config) / str(job.manuscript_id) / str(job.id)


def remove_older(config: Config, job: Job) -> None:
    folders = (path for path in folder_of(config, job).parent.iterdir() if path.name.isdecimal())
    for folder in sorted(folders, key=lambda path: path.stat().st_mtime)[:-KEPT]:
        shutil.rmtree(folder, ignore_errors=True)


def stamp_of(
    session: Session, config: Config, manuscript: Manuscript, others: Collection[int]
) -> str:
    """Changes with the manuscripts' text and descriptions, and with the pages that are done."""
    which = Manuscript.id.in_([manuscript.id, *others])
    described = (
        select(Manuscript.shelfmark, Manuscript.library, Manuscript.date)
        .add_columns(PageRow.done_by_id, PageRow.image)
        .join(PageRow, PageRow.manuscript_id == Manuscript.id)
        .where(which)
        .order_by(PageRow.id)
    )
    rows = repr([tuple(row) for row in session.execute(described)])
    text = maps.stamp_of(session, config, manuscript, which)
    return hashlib.sha256((text + rows).encode()).hexdigest()


def reviewers_of(session: Session, manuscript_id: int) -> tuple[str, ...]:
    """Those who made a decision that was not undone, or marked a page as done."""
    here = Decision.manuscript_id == manuscript_id
    undone = select(Decision.undoes_id).where(here, Decision.undoes_id.is_not(None))
    decided = select(Decision.author_id).where(
        here, Decision.undoes_id.is_(None), Decision.id.not_in(undone)
    )
    finished = select(PageRow.done_by_id).filter_by(manuscript_id=manuscript_id)
    names = select(User.name).where(User.id.in_(decided) | User.id.in_(finished))
    return tuple(session.scalars(names.order_by(User.id)))
