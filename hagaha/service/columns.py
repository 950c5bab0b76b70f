"""Column types that behave alike on SQLite and on PostgreSQL."""

import re
from datetime import UTC, datetime

from sqlalchemy import DateTime, Dialect, Text, TypeDecorator

_ESCAPE = "\uffff"
_UNSTORABLE = re.compile(f"[\0{_ESCAPE}\ud800-\udfff]")
_ESCAPED = re.compile(f"{_ESCAPE}(.)")
_ESCAPES = {"\0": f"{_ESCAPE}0", _ESCAPE: _ESCAPE * 2}


class AnyText(TypeDecorator[str]):
    """Text that may hold NUL, which PostgreSQL refuses. A lone surrogate becomes U+FFFD."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and _UNSTORABLE.sub(lambda found: _ESCAPES.get(found[0], "\ufffd"), value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return value and unescaped(value)


def unescaped(stored: str) -> str:
    """An `AnyText` as the database's driver gives it."""
    if _ESCAPE not in stored:
        return stored
    return _ESCAPED.sub(lambda found: "\0" if found[1] == "0" else found[1], stored)


class Moment(TypeDecorator[datetime]):
    """A timestamp in UTC. SQLite would drop the time zone."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)
