"""Manuscripts with the dashboard's figures, and the names and order of their pages."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import ColumnElement, Select, case, func, literal, select, update
from sqlalchemy.orm import Session

from hagaha.service import deletions
from hagaha.service.jobs import queue
from hagaha.service.paging import Paging
from hagaha.service.permissions import Member, Reader, Store, Submitter
from hagaha.service.problems import ApiError
from hagaha.service.schemas.base import Paged
from hagaha.service.schemas.material import (
    ManuscriptChange,
    ManuscriptIn,
    ManuscriptOut,
    PageChange,
)
from hagaha.service.tables.base import Role
from hagaha.service.tables.material import Job, Manuscript, PageRow

router = APIRouter(tags=["manuscripts"])


@router.get("/projects/{project_id}/manuscripts", response_model=Paged[ManuscriptOut])
def list_manuscripts(project_id: int, member: Reader, paging: Paging, database: Store) -> Any:
    query = _dashboard(Manuscript.project_id == project_id, member.role)
    with database.reading() as session:
        return paging.of(session, query)


@router.post("/projects/{project_id}/manuscripts", status_code=201)
def create_manuscript(
    project_id: int, body: ManuscriptIn, member: Submitter, database: Store
) -> ManuscriptOut:
    with database.writing() as session:
        manuscript = Manuscript(project_id=project_id, **body.model_dump())
        session.add(manuscript)
        session.flush()
        return _manuscript(session, manuscript.id, member)


@router.get("/manuscripts/{manuscript_id}")
def get_manuscript(manuscript_id: int, member: Reader, database: Store) -> ManuscriptOut:
    with database.reading() as session:
        return _manuscript(session, manuscript_id, member)


@router.patch("/manuscripts/{manuscript_id}")
def rename_manuscript(
    manuscript_id: int, body: ManuscriptChange, member: Submitter, database: Store
) -> ManuscriptOut:
    """Changes the fields that are given."""
    with database.writing() as session:
        manuscript = session.get_one(Manuscript, manuscript_id)
        for name, value in body.model_dump(exclude_none=True).items():
            setattr(manuscript, name, value)
        return _manuscript(session, manuscript_id, member)


@router.patch("/pages/{page_id}", status_code=204)
def change_page(page_id: int, body: PageChange, _: Submitter, database: Store) -> None:
    with database.writing() as session:
        page = deletions.lock_in_manuscript(session, page_id)
        if body.name and body.name != page.name:
            if deletions.is_name_taken(session, page.manuscript_id, body.name):
                raise ApiError(409, "page_name_taken", "Another page has this name.")
            page.name = body.name
        if body.position:
            _reorder(session, page, body.position)


def _reorder(session: Session, page: PageRow, position: int) -> None:
    here = select(PageRow.id, PageRow.position).filter_by(manuscript_id=page.manuscript_id)
    before = dict(session.execute(here.order_by(PageRow.position)).all())
    order = [number for number in before if number != page.id]
    order.insert(position - 1, page.id)
    if moved := [{"id": n, "position": p} for p, n in enumerate(order, 1) if before[n] != p]:
        session.execute(update(PageRow), moved)


def _dashboard(which: ColumnElement[bool], role: Role) -> Select:
    """Rows of `ManuscriptOut`."""
    unfinished = PageRow.state != "done"
    sums = {
        "pages_pending": case((PageRow.state == "pending", 1)),
        "pages_done": case((PageRow.state == "done", 1)),
        "words": PageRow.words,
        "decided": PageRow.decided,
        "open_doubts": case((unfinished, PageRow.open_doubts)),
        "expected_errors": case((unfinished, PageRow.expected_errors)),
    }
    active = select(func.count(Job.id)).where(
        Job.manuscript_id == Manuscript.id, Job.state.in_(queue.ACTIVE)
    )
    return (
        select(
            Manuscript.id,
            Manuscript.project_id,
            Manuscript.title,
            Manuscript.shelfmark,
            Manuscript.library,
            Manuscript.date,
            literal(role).label("role"),
            Manuscript.recogniser.is_not(None).label("has_recogniser"),
            Manuscript.profile.is_not(None).label("has_profile"),
            func.count(PageRow.id).label("pages"),
            *(func.coalesce(func.sum(value), 0).label(name) for name, value in sums.items()),
            active.scalar_subquery().label("active_jobs"),
        )
        .outerjoin(PageRow, PageRow.manuscript_id == Manuscript.id)
        .where(which)
        .group_by(Manuscript.id)
        .order_by(Manuscript.id)
    )


def _manuscript(session: Session, manuscript_id: int, member: Member) -> ManuscriptOut:
    query = _dashboard(Manuscript.id == manuscript_id, member.role)
    return ManuscriptOut.model_validate(session.execute(query).one())
