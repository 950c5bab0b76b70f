"""Manuscripts, with the dashboard's figures."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy.orm import Session

from hagaha.service import overview
from hagaha.service.paging import Paging
from hagaha.service.permissions import Member, Reader, Store, Submitter
from hagaha.service.schemas.base import Paged
from hagaha.service.schemas.material import ManuscriptIn, ManuscriptOut
from hagaha.service.tables.material import Manuscript

router = APIRouter(tags=["manuscripts"])


@router.get("/projects/{project_id}/manuscripts", response_model=Paged[ManuscriptOut])
def list_manuscripts(project_id: int, member: Reader, paging: Paging, database: Store) -> Any:
    query = overview.dashboard(Manuscript.project_id == project_id, member.role)
    with database.reading() as session:
        return paging.of(session, query)


@router.post("/projects/{project_id}/manuscripts", status_code=201)
def create_manuscript(
    project_id: int, body: ManuscriptIn, member: Submitter, database: Store
) -> ManuscriptOut:
    with database.writing() as session:
        manuscript = Manuscript(project_id=project_id, title=body.title)
        session.add(manuscript)
        session.flush()
        return _manuscript(session, manuscript.id, member)


@router.get("/manuscripts/{manuscript_id}")
def get_manuscript(manuscript_id: int, member: Reader, database: Store) -> ManuscriptOut:
    with database.reading() as session:
        return _manuscript(session, manuscript_id, member)


@router.patch("/manuscripts/{manuscript_id}")
def rename_manuscript(
    manuscript_id: int, body: ManuscriptIn, member: Submitter, database: Store
) -> ManuscriptOut:
    with database.writing() as session:
        session.get_one(Manuscript, manuscript_id).title = body.title
        return _manuscript(session, manuscript_id, member)


def _manuscript(session: Session, manuscript_id: int, member: Member) -> ManuscriptOut:
    query = overview.dashboard(Manuscript.id == manuscript_id, member.role)
    return ManuscriptOut.model_validate(session.execute(query).one())
