"""Connections and transactions, alike on SQLite and on PostgreSQL."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.util import CommandError
from filelock import FileLock
from pydantic_core import PydanticSerializationError, to_json
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session, sessionmaker

from hagaha.errors import StoredFormatError
from hagaha.service.config import Config

_MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x686167
_WAIT_SECONDS = 60


class Database:
    """The engine and its read and write sessions. Rows stay readable after their session has ended."""

    def __init__(self, config: Config) -> None:
        config.data.mkdir(parents=True, exist_ok=True, mode=0o700)
        self.config = config
        self.engine = _engine(_url(config))
        self._writer = self.engine.execution_options(writes=True)
        self._sessions = sessionmaker(expire_on_commit=False, info={"data": config.data.resolve()})

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._sessions(bind=self.engine) as session:
            yield session

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """For several queries that must all see the same moment."""
        with self.engine.connect() as connection:
            if connection.dialect.name == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction, on disk when the block ends.

        SQLite has one writer, from the block's first statement to its end: do slow work before.
        """
        with self._sessions(bind=self._writer) as session, session.begin():
            yield session

    def migrate(self, revision: str = "head") -> None:
        """Bring the tables up to this release. Several processes may start at once."""
        settings = AlembicConfig()
        settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        where = self.engine.url.render_as_string(hide_password=True)
        try:
            with FileLock(self.config.data / ".migrating"), self._writer.begin() as connection:
                if connection.dialect.name == "postgresql":
                    connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
                settings.attributes["connection"] = connection
                command.upgrade(settings, revision)
        except CommandError as error:
            raise StoredFormatError(f"{where}: made by a newer release of hagaha") from error
        except DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            raise StoredFormatError(f"{where}: cannot open the database: {cause}") from error

    def close(self) -> None:
        self.engine.dispose()


def data_folder(session: Session) -> Path:
    return session.info["data"]


def _url(config: Config) -> URL:
    if not config.database_url:
        return URL.create("sqlite", database=str(config.sqlite_path))
    try:
        url = make_url(config.database_url)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise StoredFormatError("the database URL must look like postgresql://user@host/name")
    return url.set(drivername="postgresql+psycopg")


class Encoded(dict[str, Any]):
    """A JSON object that is serialised now, and not under the write lock. Do not change it."""

    def __init__(self, value: dict[str, Any]) -> None:
        super().__init__(value)
        self.text = _dumps(value)


def _dumps(value: Any) -> str:
    if isinstance(value, Encoded):
        return value.text
    try:
        return to_json(value).decode()
    except PydanticSerializationError:
        dumped = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
        # A file name that is not UTF-8 holds lone surrogates, which neither database takes.
        return dumped.encode(errors="replace").decode()


def _engine(url: URL) -> Engine:
    options: dict[str, Any] = {"json_serializer": _dumps, "pool_size": 10, "max_overflow": 35}
    if url.get_backend_name() != "sqlite":
        return create_engine(url, pool_pre_ping=True, **options)
    engine = create_engine(url, connect_args={"timeout": _WAIT_SECONDS}, **options)

    @event.listens_for(engine, "connect")
    def _prepare(connection: Any, _record: Any) -> None:
        connection.isolation_level = None
        # The default cache of 2 MB is too small for the search index.
        for pragma in (
            "journal_mode=WAL",
            "synchronous=FULL",
            "foreign_keys=ON",
            "cache_size=-16000",
        ):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def _begin(connection: Connection) -> None:
        # A transaction that reads first and writes later fails at once if another wrote between.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine
