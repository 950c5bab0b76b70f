"""Storing and loading pages. Code that changes a page or its lines locks the page first."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session, undefer

from hagaha.errors import InputError
from hagaha.formats import page_from_dict, page_to_dict
from hagaha.formats.boxes import line_box, token_boxes
from hagaha.formats.relayout import fitted_regions
from hagaha.formats.scan import SCAN
from hagaha.formats.suspects import LINES_EDITED, with_suspects
from hagaha.page import Line, Page
from hagaha.service import lines, suspects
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
        image=page.image and stored_path(session, page.image),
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


def store_lines(session: Session, page_id: int, read: Sequence[Line]) -> None:
    """Put in the readings of lines that were unread, unless an edit has changed them again."""
    page = lock_page(session, page_id)
    rows, upright = line_rows(session, page_id, evidence=True), Upright.of(page.header)
    readings = {line.key: _columns_of(line, upright) for line in read}
    for row in rows:
        if row.unread and row.key in readings and _lies_as_read(row, readings[row.key]):
            _reread(row, readings[row.key], upright)
            row.unread = False
            page.reading += 1
    put_in_order(session, page, rows)


def put_in_order(session: Session, page: PageRow, rows: Sequence[LineRow]) -> None:
    """Make these the lines of a locked page, with its sums, its doubts and its part of the index."""
    session.execute(delete(Doubt).where(Doubt.page_id == page.id))
    for position, line in enumerate(rows):
        line.position = position
    session.add_all(rows)
    session.flush()
    tallies = [lines.tally(line) for line in rows]
    for field in lines.Tally._fields:
        setattr(page, field, sum(getattr(tally, field) for tally in tallies))
    add_doubts(session, page, rows)
    index_page(session.connection(), page.id, rows)


def line_of(row: LineRow) -> Line:
    return line_from(row.evidence)


def line_from(evidence: Json) -> Line:
    return page_from_dict(_NO_PAGE | {"lines": [evidence]}).lines[0]


def set_line(row: LineRow, line: Line, upright: Upright) -> None:
    _fill(row, _columns_of(line, upright))


def region_kinds(page: PageRow) -> dict[str, str]:
    return {region["key"]: region["kind"] for region in page.header["regions"]}


def machine_page(session: Session, page_row: PageRow) -> Page:
    """The page as the last run left it, without decisions."""
    stored = line_rows(session, page_row.id, evidence=True, removed=True)
    page = _page(session, page_row, [row for row in stored if not row.removed])
    return _marked_as_edited(page) if _is_edited(stored) else page


def reviewed_page(session: Session, page_row: PageRow) -> Page:
    """The page with its decisions as tokens. `Line.original` is still the machine's reading."""
    stored = line_rows(session, page_row.id, evidence=True, removed=True)
    rows = [row for row in stored if not row.removed]
    page = _page(session, page_row, rows)
    if edited := {row.key for row in stored if row.edits}:
        page = with_suspects(page, suspects.remaining(page_row.header, stored))
        page = _marked_as_edited(replace(page, regions=fitted_regions(page, edited)))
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


def line_rows(
    session: Session, page_id: int, *, evidence: bool = False, removed: bool = False
) -> Sequence[LineRow]:
    query = select(LineRow).where(LineRow.page_id == page_id).order_by(LineRow.position)
    if not removed:
        query = query.where(~LineRow.removed)
    if evidence:
        query = query.options(undefer(LineRow.evidence))
    return session.scalars(query.execution_options(populate_existing=True)).all()


def add_doubts(session: Session, page: PageRow, rows: Iterable[LineRow]) -> None:
    if doubts := [doubt for row in rows for doubt in lines.doubts(row, page)]:
        session.execute(insert(Doubt), doubts)


def _marked_as_edited(page: Page) -> Page:
    return replace(page, provenance={**page.provenance, LINES_EDITED: True})


def stored_path(session: Session, image: Path) -> str:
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
    old = line_rows(session, row.id, evidence=True, removed=True)
    versions = {line.id: line.version for line in old if not line.removed}
    session.execute(delete(Doubt).where(Doubt.page_id == row.id))
    if _is_edited(old):
        rows = _around_edits(row, old, page)
    else:
        row.header = page.header
        size = frame(page.size, data_folder(session) / row.image) if row.image else page.size
        turned = Upright.of(row.header).size
        row.width, row.height = turned(size) if size and max(size) < 2**31 else (None, None)
        rows = _in_place_of(session, row, old, page)
    put_in_order(session, row, rows)
    if versions != {line.id: line.version for line in rows}:
        row.reading += 1


def _in_place_of(
    session: Session, row: PageRow, stored: Sequence[LineRow], page: Prepared
) -> list[LineRow]:
    old, upright = {line.key: line for line in stored}, Upright.of(row.header)
    rows = [
        _updated(old.pop(line["key"]), line, upright) if line["key"] in old else _new(row, line)
        for line in page.lines
    ]
    for gone in old.values():
        if session.scalar(select(Decision.id).where(Decision.line_id == gone.id).limit(1)):
            rows.insert(gone.position, gone)
        else:
            session.delete(gone)
    return rows


def _around_edits(row: PageRow, stored: Sequence[LineRow], page: Prepared) -> list[LineRow]:
    """The page keeps its lines, their outlines, order and regions: a run only reads them anew."""
    given = page.header["provenance"]
    provenance = {name: given[name] for name in given if name not in (SCAN, LINES_EDITED)}
    provenance |= {name: value for name, value in row.header["provenance"].items() if name == SCAN}
    row.header = row.header | {"provenance": provenance}
    rows = [line for line in stored if not line.removed]
    readings = {columns["key"]: columns for columns in page.lines}
    for line in rows:
        if line.key in readings and _lies_as_read(line, readings[line.key]):
            _reread(line, readings[line.key], Upright.of(row.header))
    return rows


def _is_edited(stored: Sequence[LineRow]) -> bool:
    return any(line.edits or line.removed for line in stored)


def _lies_as_read(row: LineRow, columns: Json) -> bool:
    return all(row.evidence[name] == columns["evidence"][name] for name in ("polygon", "baseline"))


def _reread(row: LineRow, columns: Json, upright: Upright) -> None:
    region = row.evidence["region"]
    _updated(row, columns, upright)
    if row.evidence["region"] != region:
        row.evidence = row.evidence | {"region": region}


def _new(page: PageRow, columns: Json) -> LineRow:
    row = LineRow(page_id=page.id, standing=[])
    _fill(row, columns)
    return row


def _updated(row: LineRow, columns: Json, upright: Upright) -> LineRow:
    reading = columns["evidence"]
    if row.standing:
        if lines.retyping(row):
            return row
        old, new = line_of(row), line_from(reading)
        decided = {start: made["text"] for start, made in lines.decided_tokens(row).items()}
        if not (merged := reread(old, new, decided)):
            return row
        line, moved = merged
        row.standing = [made | {"start": moved[made["start"]]} for made in row.standing]
        columns = _columns_of(line, upright)
        reading = columns["evidence"]
    if reading["tokens"] != row.evidence["tokens"] or reading["original"] != row.original:
        row.version += 1
    _fill(row, columns)
    return row


def _columns_of(line: Line, upright: Upright) -> Json:
    return _columns(upright.line(line), page_to_dict(Page("", (line,)))["lines"][0])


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
