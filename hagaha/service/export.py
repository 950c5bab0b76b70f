"""Exporting pages as files, with the reviewers' decisions applied."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.formats import default_format, output_path, render, render_report
from hagaha.formats.relayout import with_layout
from hagaha.formats.suspects import LINES_EDITED
from hagaha.formats.writing import image_to_deliver
from hagaha.page import Line, Page
from hagaha.service.pages import reviewed_page
from hagaha.service.problems import ApiError
from hagaha.service.tables.base import PageState
from hagaha.service.tables.material import Manuscript, PageRow

_UNSAFE_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]')


def page_file(
    session: Session, row: PageRow, format: str | None, alternatives: bool = False
) -> tuple[str, bytes]:
    """The file's name and content."""
    page = reviewed_page(session, row)
    name = _name(page, format)
    return name, _rendered(page, name, format, alternatives)[0]


def write_zip(
    session: Session,
    manuscript: Manuscript,
    format: str | None,
    state: PageState | None,
    target: IO[bytes],
    alternatives: bool = False,
) -> None:
    taken: set[str] = set()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for row in _rows(session, manuscript, state):
            page = reviewed_page(session, row)
            name = _name(page, format)
            # Names that differ in the store can meet once they are made safe, or on unpacking.
            stem, _, suffix = name.rpartition(".")
            numbers = count(2)
            while name.casefold() in taken:
                name = f"{stem}-{next(numbers)}.{suffix}"
            taken.add(name.casefold())
            data, image = _rendered(page, name, format, alternatives)
            archive.writestr(name, data)
            if image and page.image:
                archive.write(page.image, image, zipfile.ZIP_STORED)


def report(session: Session, manuscript: Manuscript) -> bytes:
    pages = (_for_export(reviewed_page(session, row)) for row in _rows(session, manuscript, None))
    slim = [replace(p, lines=tuple(map(_changes_only, p.lines)), source=None) for p in pages]
    return render_report(slim, manuscript.title)


def file_name(text: str) -> str:
    return _UNSAFE_IN_A_NAME.sub("_", text)


def _rows(session: Session, manuscript: Manuscript, state: PageState | None) -> Sequence[PageRow]:
    query = select(PageRow).where(PageRow.manuscript_id == manuscript.id)
    if state:
        query = query.where(PageRow.state == state)
    rows = session.scalars(query.order_by(PageRow.position)).all()
    if not rows:
        raise ApiError(409, "no_pages", "There are no such pages to export.")
    return rows


def _name(page: Page, format: str | None) -> str:
    return file_name(output_path(page, Path(), format).name)


def _rendered(
    page: Page, name: str, format: str | None, alternatives: bool
) -> tuple[bytes, str | None]:
    """The content of the file `name`, and what it calls an image that came out of a document."""
    format = format or default_format(page)
    if LINES_EDITED in page.provenance:
        page = with_layout(page)
    image = image_to_deliver(page, Path(name).stem, format)
    return render(_for_export(page, image), format, alternatives=alternatives), image


def _for_export(page: Page, image: str | None = None) -> Page:
    """Of the image only the name is left: the server's folders are nobody's business."""
    return replace(page, image=page.image and Path(image or page.image.name))


def _changes_only(line: Line) -> Line:
    """The report shows no more, and a codex's whole evidence would fill the memory."""
    return replace(line, tokens=tuple(t for t in line.tokens if t.changed), hypotheses=())
