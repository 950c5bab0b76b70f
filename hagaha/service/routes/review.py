"""Pages, lines, decisions, the queue and the series."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.orm import Session, joinedload, undefer

from hagaha.service import changes, decisions, lines, overview, pages, suspects
from hagaha.service.paging import Paging
from hagaha.service.permissions import Reader, Reviewer, Store
from hagaha.service.problems import ApiError, not_found
from hagaha.service.routes import layout, proposals
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.schemas.changes import ChangesIn, SavedOut
from hagaha.service.schemas.material import PageSummary
from hagaha.service.schemas.review import (
    DecisionIn,
    DecisionOut,
    DoneIn,
    LineOut,
    PageOut,
    PlaceOut,
    QueueOut,
    SeriesOut,
    SettleIn,
    SettleOut,
)
from hagaha.service.tables.base import Json, PageState
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import LineRow
from hagaha.service.upright import Upright

router = APIRouter(tags=["review"])
router.include_router(proposals.router)
router.include_router(layout.router)

_RANK = r"^[0-9](\.[0-9]{1,30})?(e-[0-9]{1,3})?,[0-9]{1,9},[0-9]{1,9}$"


@router.get("/pages/{page_id}", response_model=PageOut)
def get_page(page_id: int, member: Reader, database: Store) -> Response:
    with database.reading() as session:
        page = session.get_one(PageRow, page_id, options=[joinedload(PageRow.manuscript)])
        previous_id, next_id = _neighbours(session, page)
        rows = pages.line_rows(session, page_id, removed=True)
        upright = Upright.of(page.header)
        more = {
            "project_id": page.manuscript.project_id,
            "manuscript_title": page.manuscript.title,
            "role": member.role,
            "size": (page.width, page.height) if page.width else None,
            "previous_id": previous_id,
            "next_id": next_id,
            "provenance": page.header["provenance"],
            "lines": [lines.view(row) for row in rows if not row.removed],
            "unread": [row.key for row in rows if row.unread and not row.removed],
            "suspects": [suspects.view(s, upright) for s in suspects.remaining(page.header, rows)],
        }
    return _unchecked(_summary(page) | more)


@router.get("/lines/{line_id}", response_model=LineOut)
def get_line(line_id: int, _: Reader, database: Store) -> Response:
    """The line with the evidence for each alternative."""
    with database.reading() as session:
        line = session.get(LineRow, line_id, options=[undefer(LineRow.evidence)])
    if line is None:
        raise not_found("line")
    return _unchecked(lines.view(line, evidence=True))


@router.post("/manuscripts/{manuscript_id}/changes", response_model=SavedOut)
def save_changes(
    manuscript_id: int, body: ChangesIn, member: Reviewer, database: Store
) -> Response:
    """Decide, edit lines, undo and settle proposals. It may be sent any number of times."""
    with database.writing() as session:
        saved = changes.save(session, manuscript_id, member.user, body.changes)
    return _unchecked(saved)


@router.post("/lines/{line_id}/decisions", response_model=LineOut)
def decide(line_id: int, body: DecisionIn, member: Reviewer, database: Store) -> Response:
    """A stale `version` gets 409, with the current line and who changed it."""
    with database.writing() as session:
        line = decisions.decide(session, line_id, member.user, body)
    return _unchecked(lines.view(line))


@router.put("/pages/{page_id}/done", response_model=PageSummary)
def mark_done(page_id: int, body: DoneIn, member: Reviewer, database: Store) -> Any:
    """A done page is taken as correct: it is trained on, and no run changes it."""
    with database.writing() as session:
        page = pages.lock_page(session, page_id)
        if page.state == "pending":
            raise ApiError(409, "not_ready", "This page has not been read yet.")
        if body.done and body.reading not in (None, page.reading):
            message = "A new run or an edit has changed this page since you opened it."
            raise ApiError(409, "conflict", message, {"reason": "page_changed"})
        rows = pages.line_rows(session, page_id) if body.done else ()
        if any(row.unread and not lines.retyping(row) for row in rows):
            message = "A line of this page has not been read yet."
            raise ApiError(409, "not_ready", message, {"reason": "line_unread"})
        if body.done != (page.state == "done"):
            pages.set_done(session, page, member.user.id if body.done else None)
    return _summary(page)


@router.get("/manuscripts/{manuscript_id}/pages", response_model=Paged[PageSummary])
def list_pages(
    manuscript_id: int, _: Reader, paging: Paging, database: Store, state: PageState | None = None
) -> Any:
    query = select(PageRow).filter_by(manuscript_id=manuscript_id).order_by(PageRow.position)
    with database.reading() as session:
        return paging.of(session, query.filter_by(state=state) if state else query, _summary)


@router.get("/manuscripts/{manuscript_id}/decisions", response_model=Paged[DecisionOut])
def list_decisions(
    manuscript_id: int,
    _: Reader,
    paging: Paging,
    database: Store,
    page_id: Number | None = None,
    line_id: Number | None = None,
) -> Any:
    with database.reading() as session:
        return paging.of(session, overview.log(manuscript_id, page_id, line_id))


@router.get("/manuscripts/{manuscript_id}/queue", response_model=QueueOut)
def get_queue(
    manuscript_id: int,
    _: Reader,
    paging: Paging,
    database: Store,
    after: Annotated[str | None, Query(pattern=_RANK)] = None,
) -> Any:
    """`after` is a place's `error_probability,line_id,start`. It adds the doubts up to that place
    to the offset.
    """
    with database.reading() as session:
        if after:
            probability, line_id, start = after.split(",")
            passed = overview.passed(manuscript_id, float(probability), int(line_id), int(start))
            paging = replace(paging, offset=paging.offset + session.execute(passed).scalar_one())
        found = overview.places(session, paging, overview.queue(manuscript_id))
        return found | {"outlook": overview.outlook(session, manuscript_id)}


@router.get("/manuscripts/{manuscript_id}/series", response_model=Paged[SeriesOut])
def list_series(manuscript_id: int, _: Reader, paging: Paging, database: Store) -> Any:
    with database.reading() as session:
        return paging.of(session, overview.series(manuscript_id))


@router.get("/manuscripts/{manuscript_id}/series/places", response_model=Paged[PlaceOut])
def list_places(
    manuscript_id: int, original: str, proposal: str, _: Reader, paging: Paging, database: Store
) -> Any:
    query = overview.series_places(manuscript_id, original, proposal)
    with database.reading() as session:
        return overview.places(session, paging, query)


@router.post("/manuscripts/{manuscript_id}/series/decisions", response_model=SettleOut)
def settle_series(manuscript_id: int, body: SettleIn, member: Reviewer, database: Store) -> Any:
    with database.writing() as session:
        return decisions.settle(session, manuscript_id, member.user, body)


def _unchecked(view: Json) -> Response:
    """Validating a page's thousand alternatives would cost more than reading them."""
    return Response(to_json(view), media_type="application/json")


def _summary(page: PageRow) -> Json:
    fields = (field for field in PageSummary.model_fields if field != "has_image")
    summary = {field: getattr(page, field) for field in fields} | {"has_image": bool(page.image)}
    return summary | ({"open_doubts": 0, "expected_errors": 0.0} if page.state == "done" else {})


def _neighbours(session: Session, page: PageRow) -> tuple[int | None, int | None]:
    ids = select(PageRow.id).where(PageRow.manuscript_id == page.manuscript_id).limit(1)
    before = ids.where(PageRow.position < page.position).order_by(PageRow.position.desc())
    after = ids.where(PageRow.position > page.position).order_by(PageRow.position)
    return session.scalar(before), session.scalar(after)
