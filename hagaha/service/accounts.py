"""Accounts, their sessions and tokens, and the one-time links that create them."""

import hashlib
import secrets
import threading
import unicodedata
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerifyMismatchError
from sqlalchemy import ColumnElement, delete, or_, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from hagaha.errors import HagahaError
from hagaha.service import throttle
from hagaha.service.columns import now
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.problems import ApiError
from hagaha.service.tables.accounts import Credential, User
from hagaha.service.tables.base import Role
from hagaha.service.tables.material import Invitation, Membership, Project

FIRST_PROJECT = "My project"
_SETUP_DAYS = 7

_hasher = PasswordHasher()
# Each hash takes 64 MiB.
_hashing = threading.Semaphore(2)


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def hash_password(password: str) -> str:
    with _hashing:
        return _hasher.hash(password)


def new_user(name: str, password_hash: str, *, admin: bool = False) -> User:
    return User(name=name, name_key=name_key(name), password_hash=password_hash, admin=admin)


def check_password(database: Database, name: str, password: str, address: str) -> User:
    """An unknown name gets the same answer as a wrong password, and takes as long."""
    with throttle.attempt(database, name_key(name), address):
        user = _named(database, name)
        try:
            with _hashing:
                _hasher.verify(user.password_hash if user else _nobodys_hash(), password)
        except VerifyMismatchError:
            user = None
        if user is None:
            raise ApiError(401, "wrong_password", "The name or the password is wrong.")
        return user


def reset_password(database: Database, name: str) -> str:
    """Give the account a new random password, and end its sessions."""
    user, password = _named(database, name), secrets.token_urlsafe(12)
    if user is None:
        raise HagahaError(f"{name}: no such account in {database.config.data}")
    password_hash = hash_password(password)
    with database.writing() as session:
        session.get_one(User, user.id).password_hash = password_hash
        session.execute(delete(Credential).filter_by(user_id=user.id, kind="session"))
    return password


def issue(
    session: Session, user_id: int, kind: str, *, name: str = "", days: int | None = None
) -> tuple[Credential, str]:
    """A new `session` or `token`, and its secret."""
    session.execute(delete(Credential).where(Credential.expires_at < now()))
    secret = f"hagaha_{secrets.token_urlsafe(32)}"
    credential = Credential(
        user_id=user_id,
        kind=kind,
        name=name,
        secret_hash=_digest(secret),
        expires_at=now() + timedelta(days=days) if days else None,
    )
    session.add(credential)
    session.flush()
    return credential, secret


def holder(session: Session, secret: str, kind: str) -> tuple[User, int] | None:
    """Whose secret this is, and the id of its credential."""
    found = session.execute(
        select(User, Credential.id)
        .join(Credential)
        .where(Credential.secret_hash == _digest(secret), Credential.kind == kind)
        .where(or_(Credential.expires_at.is_(None), Credential.expires_at > now()))
    ).first()
    return (found[0], found[1]) if found else None


def csrf_token(session_secret: str) -> str:
    return _digest(f"csrf:{session_secret}")


def setup_needed(session: Session) -> bool:
    return session.scalar(select(User.id).limit(1)) is None


def setup_token(session: Session) -> str | None:
    """While there is no account: a token for `join_link`, which replaces any earlier one."""
    if not setup_needed(session):
        return None
    session.execute(delete(Invitation))
    return _invitation(session, Invitation(role="owner"), _SETUP_DAYS)


def invite(
    session: Session, config: Config, project_id: int, author_id: int, role: Role
) -> tuple[Invitation, str]:
    invitation = Invitation(project_id=project_id, author_id=author_id, role=role)
    return invitation, _invitation(session, invitation, config.invitation_days)


def join_link(base_url: str, token: str) -> str:
    """The token is in the fragment, which reaches no log."""
    return f"{base_url.rstrip('/')}/#/join/{token}"


def join(database: Database, token: str, name: str, password: str, address: str) -> User:
    """Spend a link on a new account, or on one whose password is given."""
    with database.reading() as session:
        if session.scalar(select(Invitation.id).where(_unspent(token))) is None:
            raise _bad_link()
    if _named(database, name):
        user = check_password(database, name, password, address)
    else:
        user = new_user(name, hash_password(password))
    try:
        with database.writing() as session:
            _spend(session, token, user)
    except IntegrityError:
        raise ApiError(
            409, "conflict", "This name has just been taken.", {"reason": "name_taken"}
        ) from None
    return user


def _spend(session: Session, token: str, user: User) -> None:
    spent = session.execute(
        delete(Invitation).where(_unspent(token)).returning(Invitation.project_id, Invitation.role)
    ).first()
    if spent is None:
        raise _bad_link()
    project_id, role = spent
    session.add(user)
    if project_id is None:
        user.admin = True
        project = Project(title=FIRST_PROJECT)
        session.add(project)
        session.flush()
        project_id = project.id
    session.flush()
    if session.get(Membership, (project_id, user.id)):
        raise ApiError(
            409,
            "conflict",
            "This account is already a member of the project.",
            {"reason": "already_member"},
        )
    session.add(Membership(project_id=project_id, user_id=user.id, role=role))


def _invitation(session: Session, invitation: Invitation, days: int) -> str:
    token = secrets.token_urlsafe(32)
    invitation.secret_hash, invitation.expires_at = _digest(token), now() + timedelta(days=days)
    session.add(invitation)
    session.flush()
    return token


def _unspent(token: str) -> ColumnElement[bool]:
    return (Invitation.secret_hash == _digest(token)) & (Invitation.expires_at > now())


def _bad_link() -> ApiError:
    return ApiError(403, "bad_link", "This link has been used or has expired.")


def _named(database: Database, name: str) -> User | None:
    with database.reading() as session:
        return session.scalar(select(User).where(User.name_key == name_key(name)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@cache
def _nobodys_hash() -> str:
    return _hasher.hash(secrets.token_hex())
