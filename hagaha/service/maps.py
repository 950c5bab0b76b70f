"""The cache of source maps: a folder for each manuscript, with a stamp that identifies its inputs."""

import hashlib
from pathlib import Path

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from hagaha._version import __version__
from hagaha.page import Line, Page
from hagaha.service.config import Config
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.service.tables.review import LineRow

STAMP = "stamp"


def folder_of(config: Config, manuscript_id: int) -> Path:
    return config.cache / "maps" / str(manuscript_id)


def stored_stamp(config: Config, manuscript_id: int) -> str | None:
    try:
        return (folder_of(config, manuscript_id) / STAMP).read_text(encoding="ascii")
    except (OSError, ValueError):
        return None


def stamp_of(
    session: Session,
    config: Config,
    manuscript: Manuscript,
    which: ColumnElement[bool] | None = None,
) -> str:
    """Changes with the text of the project's manuscripts (or `which`), the index and the release."""
    pages = (
        select(Manuscript.id, Manuscript.title, PageRow.name, PageRow.position, PageRow.reading)
        .add_columns(func.count(LineRow.id), func.sum(LineRow.version))
        .join(PageRow, PageRow.manuscript_id == Manuscript.id)
        .join(LineRow, LineRow.page_id == PageRow.id)
        .where(Manuscript.project_id == manuscript.project_id if which is None else which)
        .group_by(Manuscript.id, PageRow.id)
        .order_by(PageRow.id)
    )
    manifest = config.index and config.index / "index.json"
    index = manifest.read_bytes() if manifest and manifest.is_file() else b""
    state = (__version__, manuscript.created_at, [tuple(row) for row in session.execute(pages)])
    return hashlib.sha256(index + repr(state).encode()).hexdigest()


def current_pages(session: Session, manuscript_id: int) -> list[Page]:
    """The text alone, with every decision in it."""
    rows = session.execute(
        select(PageRow.name, LineRow.key, LineRow.text)
        .outerjoin(LineRow, (LineRow.page_id == PageRow.id) & ~LineRow.removed)
        .where(PageRow.manuscript_id == manuscript_id)
        .order_by(PageRow.position, PageRow.id, LineRow.position)
    )
    lines: dict[str, list[Line]] = {}
    for name, key, text in rows:
        lines.setdefault(name, []).extend([] if key is None else [Line(key, text)])
    return [Page(name, tuple(own)) for name, own in lines.items()]
