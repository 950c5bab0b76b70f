"""Reviewed pages as files."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.formats import default_format, output_path, render, render_report
from hagaha.page import Line, Page
from hagaha.service.pages import reviewed_page
from hagaha.service.tables import Manuscript, PageRow, PageState

_UNSAFE_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]')


def page_file(session: Session, row: PageRow, format: str | None) -> tuple[str, bytes]:
    """The file's name and content."""
    page = _for_export(session, row)
    format = format or default_format(page)
    return file_name(output_path(page, Path(), format).name), render(page, format)


def write_zip(
    session: Session,
    manuscript: Manuscript,
    format: str | None,
    state: PageState | None,
    target: IO[bytes],
) -> None:
    taken: set[str] = set()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for row in _rows(session, manuscript, state):
            name, data = page_file(session, row, format)
            # Names that differ in the store can meet once they are made safe, or on unpacking.
            stem, _, suffix = name.rpartition(".")
            numbers = count(2)
            while name.casefold() in taken:
                name = f"{stem}-{next(numbers)}.{suffix}"
            taken.add(name.casefold())
            archive.writestr(name, data)


def report(session: Session, manuscript: Manuscript) -> bytes:
    pages = (_for_export(session, row) for row in _rows(session, manuscript, None))
    slim = [replace(p, lines=tuple(map(_changes_only, p.lines)), source=None) for p in pages]
    return render_report(slim, manuscript.title)


def file_name(text: str) -> str:
    return _UNSAFE_IN_A_NAME.sub("_", text)


def _rows(session: Session, manuscript: Manuscript, state: PageState | None) -> Iterator[PageRow]:
    query = select(PageRow).where(PageRow.manuscript_id == manuscript.id)
    if state:
        query = query.where(PageRow.state == state)
    yield from session.scalars(query.order_by(PageRow.position)).all()


def _for_export(session: Session, row: PageRow) -> Page:
    """Of the image only the name is left: the server's folders are nobody's business."""
    page = reviewed_page(session, row)
    return replace(page, image=page.image and Path(page.image.name))


def _changes_only(line: Line) -> Line:
    """The report shows no more, and a codex's whole evidence would fill the memory."""
    return replace(line, tokens=tuple(t for t in line.tokens if t.changed), hypotheses=())
