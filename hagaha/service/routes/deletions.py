"""Deleting and restoring pages, manuscripts and projects."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from hagaha.service import deletions
from hagaha.service.columns import now
from hagaha.service.database import Database
from hagaha.service.paging import Paging
from hagaha.service.permissions import Caller, Owner, SignedIn, Store, Submitter
from hagaha.service.problems import not_found
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.schemas.material import DeletionOut, LossOut
from hagaha.service.tables.accounts import User
from hagaha.service.tables.material import Deletion, Manuscript, PageRow
from hagaha.service.tables.review import Decision, LineRow

router = APIRouter(tags=["deletions"])


@router.delete("/pages/{page_id}", status_code=204)
def delete_page(page_id: int, member: Submitter, database: Store) -> None:
    """A submitter may delete only a page of their own upload, and only before its review."""
    with database.writing() as session:
        page = deletions.lock_in_manuscript(session, page_id)
        if not deletions.is_own_and_unreviewed(session, page, member.user.id):
            member.require("reviewer")
        deletions.delete_page(session, database.config, page_id, member.user.id)


@router.delete("/manuscripts/{manuscript_id}", status_code=204)
def delete_manuscript(manuscript_id: int, member: Owner, database: Store) -> None:
    with database.writing() as session:
        deletions.delete_manuscript(session, database.config, manuscript_id, member.user.id)


@router.delete("/projects/{project_id}", status_code=204)
def delete_project(project_id: int, member: Owner, database: Store) -> None:
    with database.writing() as session:
        deletions.delete_project(session, database.config, project_id, member.user.id)


@router.get("/pages/{page_id}/contents")
def page_contents(page_id: int, _: Submitter, database: Store) -> LossOut:
    """What would go if it were deleted."""
    return _loss(database, PageRow.id == page_id)


@router.get("/manuscripts/{manuscript_id}/contents")
def manuscript_contents(manuscript_id: int, _: Owner, database: Store) -> LossOut:
    return _loss(database, Manuscript.id == manuscript_id)


@router.get("/projects/{project_id}/contents")
def project_contents(project_id: int, _: Owner, database: Store) -> LossOut:
    return _loss(database, Manuscript.project_id == project_id)


@router.get("/deletions", response_model=Paged[DeletionOut])
def list_deletions(caller: SignedIn, paging: Paging, database: Store) -> Any:
    """What the caller, as an owner, can still restore."""
    with database.reading() as session:
        found = deletions.restorable(session, caller.user.id)
        items = [
            vars(deletion)
            | {"project_id": project_id, "manuscript_id": deletion.home_manuscript_id}
            | {"author": session.get_one(User, deletion.author_id).name}
            for deletion, project_id in found[paging.offset :][: paging.limit]
        ]
    return {"items": items, "total": len(found), "offset": paging.offset, "limit": paging.limit}


@router.post("/deletions/{deletion_id}/restore", status_code=204)
def restore(deletion_id: Number, caller: SignedIn, database: Store) -> None:
    with database.writing() as session:
        deletions.restore(session, _owned(session, deletion_id, caller))


@router.delete("/deletions/{deletion_id}", status_code=204)
def purge(deletion_id: Number, caller: SignedIn, database: Store) -> None:
    """It can no longer be restored, and the next idle worker removes it."""
    with database.writing() as session:
        _owned(session, deletion_id, caller).expires_at = now()


def _owned(session: Session, deletion_id: int, caller: Caller) -> Deletion:
    session.get(Deletion, deletion_id, with_for_update=True)
    for deletion, _ in deletions.restorable(session, caller.user.id):
        if deletion.id == deletion_id:
            return deletion
    raise not_found("deletion")


def _loss(database: Database, which: ColumnElement[bool]) -> LossOut:
    counts = select(
        func.count(Manuscript.id.distinct()), func.count(PageRow.id), func.count(PageRow.done_at)
    ).outerjoin_from(Manuscript, PageRow)
    decided = select(func.count(Decision.id)).join(LineRow, LineRow.id == Decision.line_id)
    decided = decided.join(PageRow).join(Manuscript, Manuscript.id == PageRow.manuscript_id)
    with database.reading() as session:
        manuscripts, pages, done = session.execute(counts.where(which)).one()
        decisions = session.scalars(decided.where(which)).one()
    return LossOut(
        manuscripts=manuscripts,
        pages=pages,
        pages_done=done,
        decisions=decisions,
        restore_days=database.config.restore_days,
    )
