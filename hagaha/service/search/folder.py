"""Searching a service's data folder directly, with no server. Read access to it is enough."""

from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from sqlalchemy import select

from hagaha.errors import InputError, StoredFormatError
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.search.find import find
from hagaha.service.search.results import Hits
from hagaha.service.search.ways import TOLERANCES
from hagaha.service.tables.material import NOT_DELETED, Manuscript


def search(
    query: str,
    data: str | Path,
    *,
    manuscripts: Collection[str | int] = (),
    tolerances: Collection[str] = TOLERANCES,
    offset: int = 0,
    limit: int = 20,
    database: str | None = None,
) -> Hits:
    """Find a word or phrase in a service's pages, exact hits first. The service may be running.

    `manuscripts` are titles or ids, and by default all. `database` is a PostgreSQL URL.
    """
    if unknown := [name for name in tolerances if name not in TOLERANCES]:
        raise InputError(f"{unknown[0]}: no such tolerance; there are {', '.join(TOLERANCES)}")
    if offset < 0 or limit < 1:
        raise InputError("the offset must be 0 or more, and the limit 1 or more")
    config = Config(data=Path(data), database_url=database)
    if not (config.data.is_dir() if database else config.sqlite_path.is_file()):
        raise StoredFormatError(f"{config.data}: not a service's data; see --data and --database")
    with closing(Database(config)) as opened:
        opened.migrate()
        with opened.snapshot() as connection:
            kept = select(Manuscript.id, Manuscript.title).where(NOT_DELETED)
            titles = dict(connection.execute(kept).all())
            named: dict[int, str] = {}
            for name in [manuscripts] if isinstance(manuscripts, str) else manuscripts:
                same = {i: title for i, title in titles.items() if title == name}
                same = same or {i: title for i, title in titles.items() if str(i) == str(name)}
                if not same:
                    raise InputError(f"{name}: no manuscript in {data} has this title or id")
                named |= same
            return find(connection, query, named or titles, tolerances, offset, limit)
