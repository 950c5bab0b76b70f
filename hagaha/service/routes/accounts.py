"""Health, signing in, passwords and API tokens."""

from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import delete, select

from hagaha._version import __version__
from hagaha.service import accounts, disk
from hagaha.service.database import Database
from hagaha.service.paging import Paging
from hagaha.service.permissions import COOKIE, SignedIn, Store
from hagaha.service.problems import not_found
from hagaha.service.routes.jobs import disk_full
from hagaha.service.schemas.accounts import (
    Health,
    JoinIn,
    LoginIn,
    NewTokenOut,
    PasswordIn,
    SessionOut,
    TokenIn,
    TokenOut,
)
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.tables.accounts import Credential, User

router = APIRouter(tags=["accounts"])


@router.get("/health")
def health(database: Store) -> Health:
    """Answers 503 while the database does not, or the disk is full."""
    if not disk.is_writable(database.config):
        raise disk_full()
    with database.reading() as session:
        return Health(status="ok", version=__version__, setup_needed=accounts.setup_needed(session))


@router.post("/join")
def join(body: JoinIn, request: Request, response: Response, database: Store) -> SessionOut:
    """Spend a setup or invitation link, and sign in."""
    user = accounts.join(database, body.token, body.name, body.password, _address(request))
    return _start_session(database, user, request, response)


@router.post("/session")
def sign_in(body: LoginIn, request: Request, response: Response, database: Store) -> SessionOut:
    user = accounts.check_password(database, body.name, body.password, _address(request))
    return _start_session(database, user, request, response)


@router.get("/session")
def get_session(caller: SignedIn) -> SessionOut:
    return _session(caller.user, caller.csrf_token)


@router.delete("/session", status_code=204)
def sign_out(caller: SignedIn, response: Response, database: Store) -> None:
    with database.writing() as session:
        session.execute(
            delete(Credential).where(
                Credential.id == caller.credential_id, Credential.kind == "session"
            )
        )
    response.delete_cookie(COOKIE)


@router.put("/password", status_code=204)
def change_password(body: PasswordIn, caller: SignedIn, request: Request, database: Store) -> None:
    """The account's other sessions end. Its API tokens stay."""
    accounts.check_password(database, caller.user.name, body.current, _address(request))
    password_hash = accounts.hash_password(body.new)
    with database.writing() as session:
        session.get_one(User, caller.user.id).password_hash = password_hash
        session.execute(
            delete(Credential)
            .filter_by(user_id=caller.user.id, kind="session")
            .where(Credential.id != caller.credential_id)
        )


@router.get("/tokens", response_model=Paged[TokenOut])
def list_tokens(caller: SignedIn, paging: Paging, database: Store) -> Any:
    query = select(Credential).filter_by(user_id=caller.user.id, kind="token")
    with database.reading() as session:
        return paging.of(session, query.order_by(Credential.id))


@router.post("/tokens", status_code=201)
def create_token(body: TokenIn, caller: SignedIn, database: Store) -> NewTokenOut:
    with database.writing() as session:
        token, secret = accounts.issue(session, caller.user.id, "token", name=body.name)
    return NewTokenOut(id=token.id, name=token.name, created_at=token.created_at, token=secret)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(token_id: Number, caller: SignedIn, database: Store) -> None:
    with database.writing() as session:
        token = session.get(Credential, token_id)
        if token is None or (token.user_id, token.kind) != (caller.user.id, "token"):
            raise not_found("token")
        session.delete(token)


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _start_session(
    database: Database, user: User, request: Request, response: Response
) -> SessionOut:
    days = database.config.session_days
    with database.writing() as session:
        _, secret = accounts.issue(session, user.id, "session", days=days)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, secret, days * 86400, httponly=True, samesite="lax", secure=secure)
    return _session(user, accounts.csrf_token(secret))


def _session(user: User, csrf_token: str | None) -> SessionOut:
    return SessionOut(id=user.id, name=user.name, admin=user.admin, csrf_token=csrf_token)
