"""Rate limiting of failed logins. It is kept in the database, so that it holds across processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import delete, select, text

from hagaha.service.columns import now
from hagaha.service.database import Database
from hagaha.service.problems import ApiError
from hagaha.service.tables.accounts import LoginAttempt

_WIDER = 5
"""A name alone, or an address alone, gets this many times the limit of the pair."""


@contextmanager
def attempt(database: Database, name_key: str, address: str) -> Iterator[None]:
    """Counts as a failure from the start, so that guesses sent together cannot slip through."""
    config = database.config
    window = timedelta(seconds=config.login_window_seconds)
    name, place = LoginAttempt.name_key == name_key, LoginAttempt.address == address
    limit = config.login_failures
    with database.writing() as session:
        if session.get_bind().dialect.name == "postgresql":
            session.execute(text("LOCK TABLE login_attempts IN EXCLUSIVE MODE"))
        session.execute(delete(LoginAttempt).where(LoginAttempt.created_at < now() - window))
        times = select(LoginAttempt.created_at).order_by(LoginAttempt.created_at.desc())
        for same, most in ((name & place, limit), (name, limit * _WIDER), (place, limit * _WIDER)):
            if oldest := session.scalar(times.where(same).offset(most - 1).limit(1)):
                wait = int((oldest + window - now()).total_seconds()) + 1
                message = f"Too many wrong passwords. Try again in {wait // 60 + 1} minutes."
                raise ApiError(429, "rate_limited", message, headers={"Retry-After": str(wait)})
        session.add(LoginAttempt(name_key=name_key, address=address))
    yield
    with database.writing() as session:
        session.execute(delete(LoginAttempt).where(name, place))
