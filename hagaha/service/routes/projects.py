"""Projects, their members and their invitations."""

from typing import Any

from fastapi import APIRouter, Request
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from hagaha.service import accounts
from hagaha.service.columns import now
from hagaha.service.paging import Paging
from hagaha.service.permissions import Owner, Reader, SignedIn, Store
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.schemas.material import (
    InvitationOut,
    MemberOut,
    NewInvitationOut,
    ProjectChange,
    ProjectIn,
    ProjectOut,
    RoleIn,
)
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Role
from hagaha.service.tables.material import Invitation, Membership, Project

router = APIRouter(tags=["projects"], prefix="/projects")


@router.get("", response_model=Paged[ProjectOut])
def list_projects(caller: SignedIn, paging: Paging, database: Store) -> Any:
    query = select(Project, Membership.role).join(Membership).filter_by(user_id=caller.user.id)
    with database.reading() as session:
        return paging.of(session, query.order_by(Project.id), _project)


@router.post("", status_code=201)
def create_project(body: ProjectIn, caller: SignedIn, database: Store) -> ProjectOut:
    if not caller.user.admin:
        raise ApiError(403, "forbidden", "Only the administrator may create a project.")
    with database.writing() as session:
        project = Project(**body.model_dump())
        session.add(project)
        session.flush()
        session.add(Membership(project_id=project.id, user_id=caller.user.id, role="owner"))
    return _project(project, "owner")


@router.get("/{project_id}")
def get_project(project_id: int, member: Reader, database: Store) -> ProjectOut:
    with database.reading() as session:
        return _project(session.get_one(Project, project_id), member.role)


@router.patch("/{project_id}")
def change_project(
    project_id: int, body: ProjectChange, member: Owner, database: Store
) -> ProjectOut:
    with database.writing() as session:
        project = session.get_one(Project, project_id)
        for field, value in body.model_dump(exclude_none=True).items():
            setattr(project, field, value)
    return _project(project, member.role)


@router.get("/{project_id}/members", response_model=Paged[MemberOut])
def list_members(project_id: int, _: Reader, paging: Paging, database: Store) -> Any:
    query = select(Membership.user_id, User.name, Membership.role).join(User)
    with database.reading() as session:
        return paging.of(
            session, query.where(Membership.project_id == project_id).order_by(User.id)
        )


@router.put("/{project_id}/members/{user_id}")
def change_role(
    project_id: int, user_id: Number, body: RoleIn, _: Owner, database: Store
) -> MemberOut:
    with database.writing() as session:
        membership = _membership(session, project_id, user_id)
        if body.role != "owner":
            _step_down(session, membership)
        membership.role = body.role
        return MemberOut(user_id=user_id, name=session.get_one(User, user_id).name, role=body.role)


@router.delete("/{project_id}/members/{user_id}", status_code=204)
def remove_member(project_id: int, user_id: Number, _: Owner, database: Store) -> None:
    """Their decisions stay, under their name."""
    with database.writing() as session:
        membership = _membership(session, project_id, user_id)
        _step_down(session, membership)
        session.delete(membership)


@router.get("/{project_id}/invitations", response_model=Paged[InvitationOut])
def list_invitations(project_id: int, _: Owner, paging: Paging, database: Store) -> Any:
    query = select(Invitation).filter_by(project_id=project_id).where(Invitation.expires_at > now())
    with database.reading() as session:
        return paging.of(session, query.order_by(Invitation.id))


@router.post("/{project_id}/invitations", status_code=201)
def invite(
    project_id: int, body: RoleIn, member: Owner, request: Request, database: Store
) -> NewInvitationOut:
    with database.writing() as session:
        made, token = accounts.invite(
            session, database.config, project_id, member.user.id, body.role
        )
    url = accounts.join_link(str(request.base_url), token)
    return NewInvitationOut(
        id=made.id, role=made.role, expires_at=made.expires_at, token=token, url=url
    )


@router.delete("/{project_id}/invitations/{invitation_id}", status_code=204)
def withdraw_invitation(project_id: int, invitation_id: Number, _: Owner, database: Store) -> None:
    with database.writing() as session:
        invitation = session.get(Invitation, invitation_id)
        if invitation is None or invitation.project_id != project_id:
            raise not_found("invitation")
        session.delete(invitation)


def _project(project: Project, role: Role) -> ProjectOut:
    return ProjectOut(
        id=project.id,
        title=project.title,
        reviewed_as_references=project.reviewed_as_references,
        role=role,
    )


def _membership(session: Session, project_id: int, user_id: int) -> Membership:
    # The lock keeps two owners from removing each other at the same moment.
    session.get_one(Project, project_id, with_for_update={"key_share": True})
    membership = session.get(Membership, (project_id, user_id))
    if membership is None:
        raise not_found("member")
    return membership


def _step_down(session: Session, membership: Membership) -> None:
    project_id, user_id = membership.project_id, membership.user_id
    owners = select(Membership.user_id).filter_by(project_id=project_id, role="owner")
    if session.scalars(owners).all() == [user_id]:
        raise ApiError(409, "last_owner", "A project needs an owner. Name another one first.")
    # Otherwise an owner who is removed could come back through a link of their own.
    session.execute(delete(Invitation).filter_by(project_id=project_id, author_id=user_id))
