"""Authenticating the caller, and checking their role in the project that a request concerns."""

import hmac
from dataclasses import dataclass
from typing import Annotated, get_args

from fastapi import Depends, Request, Security
from fastapi.security import APIKeyCookie, HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import Integer, bindparam, select
from sqlalchemy.orm import Session

from hagaha.service import accounts
from hagaha.service.database import Database
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.base import LARGEST_ID
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Role
from hagaha.service.tables.material import Job, Manuscript, Membership, PageRow
from hagaha.service.tables.review import LineRow, Proposal

COOKIE = "hagaha_session"
ROLES: tuple[Role, ...] = get_args(Role)

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Security(HTTPBearer(auto_error=False))]
_Cookie = Annotated[str | None, Security(APIKeyCookie(name=COOKIE, auto_error=False))]

_id = bindparam("id", type_=Integer)
_role = select(Membership.role).where(Membership.user_id == bindparam("user"))
_of_manuscript = _role.join(Manuscript, Manuscript.project_id == Membership.project_id)
_of_page = _of_manuscript.join(PageRow, PageRow.manuscript_id == Manuscript.id)
_ROLE_BY = {
    "project_id": _role.where(Membership.project_id == _id),
    "manuscript_id": _of_manuscript.where(Manuscript.id == _id),
    "job_id": _of_manuscript.join(Job, Job.manuscript_id == Manuscript.id).where(Job.id == _id),
    "page_id": _of_page.where(PageRow.id == _id),
    "line_id": _of_page.join(LineRow, LineRow.page_id == PageRow.id).where(LineRow.id == _id),
    "proposal_id": _of_manuscript.join(Proposal, Proposal.manuscript_id == Manuscript.id).where(
        Proposal.id == _id
    ),
}


@dataclass(frozen=True, slots=True)
class Caller:
    user: User
    credential_id: int
    csrf_token: str | None


@dataclass(frozen=True, slots=True)
class Member:
    user: User
    role: Role

    def require(self, role: Role) -> None:
        if ROLES.index(self.role) < ROLES.index(role):
            raise ApiError(403, "forbidden", f"This needs the role {role}.")


async def _database(request: Request) -> Database:
    return request.app.state.database


Store = Annotated[Database, Depends(_database)]


def _signed_in(request: Request, database: Store, bearer: _Bearer, cookie: _Cookie) -> Caller:
    with database.reading() as session:
        return _caller(session, request, bearer, cookie)


class _AtLeast:
    """A dependency that requires a minimum role. The path's first parameter identifies the project."""

    def __init__(self, role: Role) -> None:
        self.role = role

    def __call__(
        self, request: Request, database: Store, bearer: _Bearer, cookie: _Cookie
    ) -> Member:
        name, value = next(iter(request.path_params.items()))
        with database.reading() as session:
            user, role = _caller(session, request, bearer, cookie).user, None
            if value.isdecimal() and len(value) <= 10 and int(value) <= LARGEST_ID:
                role = session.scalar(_ROLE_BY[name], {"user": user.id, "id": int(value)})
        if role is None:
            raise not_found(name.removesuffix("_id"))
        member = Member(user, role)
        member.require(self.role)
        return member


def _caller(session: Session, request: Request, bearer: _Bearer, cookie: _Cookie) -> Caller:
    secret, kind = (bearer.credentials, "token") if bearer else (cookie or "", "session")
    found = accounts.holder(session, secret, kind) if secret else None
    if found is None:
        challenge = {"WWW-Authenticate": "Bearer"}
        raise ApiError(401, "unauthenticated", "Sign in, or send an API token.", headers=challenge)
    csrf_token = None if bearer else accounts.csrf_token(secret)
    if csrf_token and request.method not in ("GET", "HEAD"):
        sent = request.headers.get("x-csrf-token", "")
        if not hmac.compare_digest(sent.encode(), csrf_token.encode()):
            raise ApiError(403, "csrf", "The X-CSRF-Token header is missing or wrong.")
    request.state.user_id = found[0].id
    return Caller(*found, csrf_token)


SignedIn = Annotated[Caller, Depends(_signed_in)]
Reader = Annotated[Member, Depends(_AtLeast("reader"))]
Submitter = Annotated[Member, Depends(_AtLeast("submitter"))]
Reviewer = Annotated[Member, Depends(_AtLeast("reviewer"))]
Owner = Annotated[Member, Depends(_AtLeast("owner"))]
