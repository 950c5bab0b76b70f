"""Storing and loading pages. Code that changes a page or its lines locks the page first."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session, undefer

from hagaha.errors import InputError
from hagaha.formats import page_from_dict, page_to_dict
from hagaha.page import Line, Page
from hagaha.service import lines
from hagaha.service.boxes import line_box, token_boxes
from hagaha.service.columns import now
from hagaha.service.database import Encoded, data_folder
from hagaha.service.images import frame
from hagaha.service.merging import reread
from hagaha.service.reviewed import with_decisions
from hagaha.service.search.store import index_page
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Job, Manuscript, PageRow
from hagaha.service.tables.review import Decision, Doubt, LineRow
from hagaha.service.upright import Upright

_NO_PAGE = page_to_dict(Page(""))


class Prepared:
    """A page in its stored form. Making that takes longer than writing it, and needs no lock."""

    def __init__(self, page: Page) -> None:
        self.size = page.size
        self.header = page_to_dict(replace(page, name="", image=None, source=None))
        shown = map(Upright.of(self.header).line, page.lines)
        self.lines = list(map(_columns, shown, self.header.pop("lines")))


def add_page(
    session: Session,
    manuscript: Manuscript,
    page: Page,
    *,
    origin: str,
    job: Job | None = None,
) -> PageRow:
    """Append the page as it was sent, to be read later. Its image must lie in the data folder.

    A page of the same `origin` is added only once. A name that is taken gets a number.
    """
    session.get_one(Manuscript, manuscript.id, with_for_update={"key_share": True})
    here = PageRow.manuscript_id == manuscript.id
    if known := session.scalar(select(PageRow).where(here, PageRow.origin == origin)):
        return known
    names = (page.name if number == 1 else f"{page.name}-{number}" for number in count(1))
    last = session.scalar(select(func.max(PageRow.position)).where(here))
    row = PageRow(
        manuscript_id=manuscript.id,
        job_id=job.id if job else None,
        origin=origin,
        name=next(
            name
            for name in names
            if not session.scalar(select(PageRow.id).where(here, PageRow.name == name))
        ),
        position=(last or 0) + 1,
        image=page.image and _stored_path(session, page.image),
        source=page_to_dict(Page("", source=page.source))["source"],
    )
    session.add(row)
    session.flush()
    _store(session, row, Prepared(page))
    return row


def store_reading(session: Session, page_row: PageRow, page: Page | Prepared) -> None:
    """Put in a run's result. A done page, and whatever a person decided, stays as it is."""
    row = lock_page(session, page_row.id)
    if row.state != "done":
        row.state = "ready"
        _store(session, row, page if isinstance(page, Prepared) else Prepared(page))


def machine_page(session: Session, page_row: PageRow) -> Page:
    """The page as the last run left it, without decisions."""
    return _page(session, page_row, line_rows(session, page_row.id, evidence=True))


def reviewed_page(session: Session, page_row: PageRow) -> Page:
    """The page with its decisions as tokens. `Line.original` is still the machine's reading."""
    rows = line_rows(session, page_row.id, evidence=True)
    page = _page(session, page_row, rows)
    return replace(page, lines=tuple(map(with_decisions, page.lines, rows)))


def set_done(session: Session, page: PageRow, user_id: int | None) -> None:
    """Mark a locked page as done by this user or, with None, open it again."""
    page.state = "done" if user_id else "ready"
    page.done_by_id, page.done_at = user_id, now() if user_id else None
    session.execute(delete(Doubt).where(Doubt.page_id == page.id))
    add_doubts(session, page, line_rows(session, page.id))


def lock_page(session: Session, page_id: int) -> PageRow:
    session.flush()
    return session.get_one(
        PageRow, page_id, with_for_update={"key_share": True}, populate_existing=True
    )


def line_rows(session: Session, page_id: int, *, evidence: bool = False) -> Sequence[LineRow]:
    query = select(LineRow).where(LineRow.page_id == page_id).order_by(LineRow.position)
    if evidence:
        query = query.options(undefer(LineRow.evidence))
    return session.scalars(query.execution_options(populate_existing=True)).all()


def add_doubts(session: Session, page: PageRow, rows: Iterable[LineRow]) -> None:
    if doubts := [doubt for row in rows for doubt in lines.doubts(row, page)]:
        session.execute(insert(Doubt), doubts)


def _stored_path(session: Session, image: Path) -> str:
    try:
        return image.resolve().relative_to(data_folder(session)).as_posix()
    except ValueError:
        raise InputError(f"{image.name}: the image is not among the uploaded files") from None


def _page(session: Session, page: PageRow, rows: Sequence[LineRow]) -> Page:
    stored = page.header | {
        "name": page.name,
        "image": page.image and str(data_folder(session) / page.image),
        "source": session.scalar(select(PageRow.source).where(PageRow.id == page.id)),
        "lines": [row.evidence for row in rows],
    }
    return page_from_dict(stored, page.name)


def _store(session: Session, row: PageRow, page: Prepared) -> None:
    row.header = page.header
    size = frame(page.size, data_folder(session) / row.image) if row.image else page.size
    upright = Upright.of(row.header)
    row.width, row.height = upright.size(size) if size and max(size) < 2**31 else (None, None)
    session.execute(delete(Doubt).where(Doubt.page_id == row.id))

    old = {line.key: line for line in line_rows(session, row.id, evidence=True)}
    versions = {line.id: line.version for line in old.values()}
    rows = [
        _updated(old.pop(line["key"]), line, upright) if line["key"] in old else _new(row, line)
        for line in page.lines
    ]
    for gone in old.values():
        if session.scalar(select(Decision.id).where(Decision.line_id == gone.id).limit(1)):
            rows.insert(gone.position, gone)
        else:
            session.delete(gone)
    for position, line in enumerate(rows):
        line.position = position
    session.add_all(rows)
    session.flush()

    if versions != {line.id: line.version for line in rows}:
        row.reading += 1
    tallies = [lines.tally(line) for line in rows]
    for field in lines.Tally._fields:
        setattr(row, field, sum(getattr(tally, field) for tally in tallies))
    add_doubts(session, row, rows)
    index_page(session.connection(), row.id, rows)


def _new(page: PageRow, columns: Json) -> LineRow:
    row = LineRow(page_id=page.id, standing=[])
    _fill(row, columns)
    return row


def _updated(row: LineRow, columns: Json, upright: Upright) -> LineRow:
    reading = columns["evidence"]
    if row.standing:
        if lines.retyping(row):
            return row
        old, new = (
            page_from_dict(_NO_PAGE | {"lines": [r]}).lines[0] for r in (row.evidence, reading)
        )
        decided = {start: made["text"] for start, made in lines.decided_tokens(row).items()}
        if not (merged := reread(old, new, decided)):
            return row
        line, moved = merged
        row.standing = [made | {"start": moved[made["start"]]} for made in row.standing]
        [reading] = page_to_dict(Page("", (line,)))["lines"]
        columns = _columns(upright.line(line), reading)
    if reading["tokens"] != row.evidence["tokens"] or reading["original"] != row.original:
        row.version += 1
    _fill(row, columns)
    return row


def _columns(line: Line, reading: Json) -> Json:
    box = line_box(line)
    return {
        "key": line.key,
        "original": line.original,
        "evidence": Encoded(reading),
        "geometry": {
            "polygon": [list(point) for point in line.polygon],
            "baseline": [list(point) for point in line.baseline],
            "box": box and list(box),
        },
        "tokens": [
            _brief(token, box and list(box))
            for token, box in zip(reading["tokens"], token_boxes(line), strict=True)
        ],
    }


def _fill(row: LineRow, columns: Json) -> None:
    for name, value in columns.items():
        setattr(row, name, value)
    row.text = lines.current_text(row)


def _brief(token: Json, box: list[int] | None) -> Json:
    alternatives = [
        {"text": each["text"], "probability": round(min(max(each["probability"] or 0, 0), 1), 5)}
        for each in token["alternatives"]
    ]
    chosen = (each["probability"] for each in alternatives if each["text"] == token["text"])
    return {
        "start": token["start"],
        "end": token["end"],
        "original": token["original"],
        "proposal": token["text"],
        "probability": next(chosen, 1.0),
        "box": box,
        "alternatives": alternatives,
    }
