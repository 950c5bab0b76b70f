"""The database and its files in one zip, which either engine can take back.

The tables are read as the database has them and restored at the same migration, and only then
brought up to date. So an archive outlives changes to the tables. The full-text index is left out,
and made anew.
"""

import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock
from sqlalchemy import JSON, Connection, DateTime, MetaData, Table, func, inspect, select, text
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from hagaha._version import __version__
from hagaha.errors import OutputError, StoredFormatError
from hagaha.io.files import replacing
from hagaha.io.paths import OverwriteError, identity, is_inside
from hagaha.service.columns import now
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.search.store import is_derived, rebuild
from hagaha.service.uploads import sync

FORMAT = "hagaha-backup"
VERSION = 1

_MANIFEST = "backup.json"
_REVISIONS = "alembic_version"
_PATH_COLUMNS = {
    "uploads": ("path",),
    "pages": ("image",),
    "manuscripts": ("recogniser", "profile"),
}
_FILE_FOLDERS = ("uploads", "models")
_ROWS_AT_ONCE = 200
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError)


@dataclass(frozen=True, slots=True)
class Contents:
    rows: dict[str, int]
    files: int

    def __str__(self) -> str:
        counts = [f"{name}: {self.rows[name]:,}" for name in ("manuscripts", "pages", "decisions")]
        return ", ".join([*counts, f"files: {self.files:,}"])


def back_up(config: Config, output: Path) -> Contents:
    """The rows are one snapshot, and a file never changes once a row names it."""
    if not (config.data.is_dir() if config.database_url else config.sqlite_path.is_file()):
        raise StoredFormatError(f"{config.data}: not a service's data; see --data and --database")
    if any(identity(output) == identity(own) or is_inside(output, own) for own in config.stored):
        raise OverwriteError(f"{output} is part of the service's data, and would be overwritten")
    with FileLock(config.files_lock), replacing(output) as partial:
        # It holds password hashes.
        partial.touch(0o600)
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            with closing(Database(config)) as database, _connected(database) as connection:
                revision, rows, paths = _write_tables(connection, archive)
            for path in sorted(paths):
                if not (config.data / path).is_file():
                    raise StoredFormatError(f"{config.data / path}: the database names a lost file")
                archive.write(config.data / path, f"files/{path}", zipfile.ZIP_STORED)
            manifest = {"format": FORMAT, "version": VERSION, "hagaha": __version__}
            about = {"made": now().isoformat(), "revision": revision, "rows": rows}
            archive.writestr(_MANIFEST, json.dumps(manifest | about, indent=1))
    return Contents(rows, len(paths))


def restore(config: Config, source: Path) -> Contents:
    """If it fails, the folder and the database are left empty."""
    if config.data.exists() and (not config.data.is_dir() or any(config.data.iterdir())):
        raise OutputError(f"{config.data}: not empty; restore into a new folder")
    try:
        with zipfile.ZipFile(source) as archive:
            return _restore(config, archive, _manifest(archive, source))
    except _DAMAGE as error:
        raise StoredFormatError(f"{source}: damaged, or not a backup: {error}") from None
    except OSError as error:
        raise OutputError(f"{error.filename or config.data}: {error.strerror}") from None


def _restore(config: Config, archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Contents:
    try:
        with closing(Database(config)) as database:
            with _connected(database) as connection:
                if inspect(connection).get_table_names():
                    raise OutputError("the database is not empty; restore into a new one")
            try:
                files = _read_files(archive, config.data)
                database.migrate(manifest["revision"])
                with database.writing() as session:
                    _read_tables(session.connection(), archive)
                database.migrate()
                with database.writing() as session:
                    rebuild(session.connection())
            except BaseException as error:
                if config.database_url:
                    with database.engine.begin() as connection:
                        _reflected(connection).drop_all(connection)
                if isinstance(error, SQLAlchemyError):
                    raise ValueError("the database refuses its rows") from error
                raise
    except BaseException:
        for child in config.data.glob("*"):
            shutil.rmtree(child) if child.is_dir() else child.unlink()
        raise
    return Contents(manifest["rows"], files)


@contextmanager
def _connected(database: Database) -> Iterator[Connection]:
    try:
        with database.snapshot() as connection:
            yield connection
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise StoredFormatError(f"cannot read the database: {cause}") from error


def _reflected(connection: Connection) -> MetaData:
    metadata = MetaData()
    metadata.reflect(connection)
    return metadata


def _tables(connection: Connection) -> list[Table]:
    metadata = MetaData()
    metadata.reflect(connection, only=lambda name, _: name != _REVISIONS and not is_derived(name))
    tables = metadata.sorted_tables
    for column in (column for table in tables for column in table.columns):
        if isinstance(column.type, JSON):
            column.type.none_as_null = True
    return tables


def _write_tables(
    connection: Connection, archive: zipfile.ZipFile
) -> tuple[str, dict[str, int], set[str]]:
    revision = connection.execute(text(f"SELECT version_num FROM {_REVISIONS}")).scalar_one()
    rows, paths = {}, set()
    for table in _tables(connection):
        query = (
            select(table).order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_ONCE)
        )
        rows[table.name] = 0
        with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as stream:
            for row in connection.execute(query).mappings():
                line = json.dumps(dict(row), ensure_ascii=False, default=datetime.isoformat)
                stream.write(f"{line}\n".encode())
                rows[table.name] += 1
                paths |= {row[name] for name in _PATH_COLUMNS.get(table.name, ()) if row[name]}
    return revision, rows, paths


def _manifest(archive: zipfile.ZipFile, source: Path) -> dict[str, Any]:
    manifest = json.loads(archive.read(_MANIFEST)) if _MANIFEST in archive.namelist() else None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise StoredFormatError(f"{source}: not a backup; make one with `hagaha backup`")
    if manifest["version"] > VERSION:
        raise StoredFormatError(
            f"{source}: backup version {manifest['version']}, and this release reads {VERSION}"
        )
    return manifest


def _read_files(archive: zipfile.ZipFile, data: Path) -> int:
    names = [name for name in archive.namelist() if name.startswith("files/")]
    for name in names:
        parts = PurePosixPath(name).parts[1:]
        if ".." in parts or len(parts) < 2 or parts[0] not in _FILE_FOLDERS:
            raise ValueError(f"the path {name!r} leaves the data folder's files")
        path = data.joinpath(*parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(name) as packed, path.open("xb") as copy:
            shutil.copyfileobj(packed, copy)
        sync(path, data)
    return len(names)


def _read_tables(connection: Connection, archive: zipfile.ZipFile) -> None:
    for table in _tables(connection):
        moments = [column.name for column in table.columns if isinstance(column.type, DateTime)]
        with archive.open(f"tables/{table.name}.jsonl") as stream:
            while rows := [json.loads(line) for line in islice(stream, _ROWS_AT_ONCE)]:
                for row in rows:
                    row |= {
                        name: datetime.fromisoformat(row[name]) for name in moments if row[name]
                    }
                connection.execute(table.insert(), rows)
        if connection.dialect.name == "postgresql" and "id" in table.columns:
            sequence = func.pg_get_serial_sequence(table.name, "id")
            connection.execute(select(func.setval(sequence, func.max(table.c.id))))
