"""The full-text index: an FTS5 table on SQLite, a tsvector under a GIN index on PostgreSQL.

It has a row for each line, whose `rowid` is the line's *place*: its page's id, and then its position.
So the next line of a page is at the next place. All of it can be made anew from the lines.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import JSON, Connection, TextClause, TextualSelect, inspect, select, text

from hagaha.service.columns import AnyText
from hagaha.service.search.entry import Entry
from hagaha.service.search.ways import WAYS
from hagaha.service.search.words import lattice
from hagaha.service.tables.review import LineRow

_POSITION_BITS = 32
_LAST_POSITION = (1 << _POSITION_BITS) - 1
_LINES_AT_ONCE = 500

_DELETE = text("DELETE FROM search_index WHERE rowid BETWEEN :first AND :last")
_INSERT = text(
    "INSERT INTO search_index (rowid, line_id, words, terms)"
    " VALUES (:place, :line_id, :words, :terms)"
)
_MATCHES = {"sqlite": "search_index MATCH :q{0}", "postgresql": "vector @@ CAST(:q{0} AS tsquery)"}
_OR = {"sqlite": " OR ", "postgresql": " | "}
_LISTED = {"sqlite": "group_concat({})", "postgresql": "string_agg(CAST({} AS text), ',')"}
_AMONG = {
    "sqlite": "IN (SELECT value FROM json_each(:ids))",
    "postgresql": "= ANY(CAST(translate(:ids, '[]', '{}') AS bigint[]))",
}
# The pages' own rows are large, and a common word would read them all.
_PAGES = {
    "sqlite": "pages INDEXED BY ix_pages_id_manuscript_id_state",
    "postgresql": "pages",
}
_OF_PAGE = f"AND pages.id = search_index.rowid >> {_POSITION_BITS}"
_ENTRY = "search_index.rowid, search_index.words, search_index.terms, pages.state"


class Shown(NamedTuple):
    """The columns of a line that a hit shows. The last four are None unless its page has an image."""

    entry: Entry
    manuscript_id: int
    page_id: int
    page_name: str
    id: int
    position: int
    version: int
    text: str
    geometry: Any
    tokens: Any
    standing: Any
    original: Any


def is_derived(table: str) -> bool:
    """True for the index, and for the tables in which FTS5 keeps it."""
    return table.startswith("search_index")


def index_page(connection: Connection, page_id: int, rows: Iterable[LineRow]) -> None:
    first = page_id << _POSITION_BITS
    connection.execute(_DELETE, {"first": first, "last": first + _LAST_POSITION})
    _insert(connection, rows)


def index_line(connection: Connection, line: LineRow) -> None:
    connection.execute(_DELETE, {"first": _place(line), "last": _place(line)})
    _insert(connection, [line])


def rebuild(connection: Connection) -> None:
    """A migration calls this, so it counts only on columns that the first tables had."""
    connection.execute(text("DELETE FROM search_index"))
    names = ("id", "page_id", "position", "original", "text", "tokens", "standing")
    query = select(*(LineRow.__table__.c[name] for name in names)).order_by(LineRow.id)
    if any(column["name"] == "removed" for column in inspect(connection).get_columns("lines")):
        query = query.where(~LineRow.removed)
    last = -1
    while rows := connection.execute(query.where(LineRow.id > last).limit(_LINES_AT_ONCE)).all():
        _insert(connection, [LineRow(**row._asdict()) for row in rows])
        last = rows[-1].id


def places(
    connection: Connection, terms: Mapping[int, Collection[str]], manuscripts: Collection[int]
) -> dict[int, int]:
    """The places of the lines that hold any of the terms, each with the best rank among those."""
    dialect = connection.dialect.name
    wanted = {f"q{rank}": _OR[dialect].join(some) for rank, some in terms.items()}
    ranks: dict[int, int] = {}
    for rank, listed in sorted(connection.execute(_lookup(dialect, tuple(terms)), wanted).all())[
        ::-1
    ]:
        if listed:
            ranks |= dict.fromkeys(json.loads(f"[{listed}]"), rank)
    return _readable(connection, ranks, manuscripts)


def meeting(
    connection: Connection,
    divisions: Sequence[tuple[Collection[str], str]],
    manuscripts: Collection[int],
) -> dict[int, int]:
    """For each line that has a division's first terms, the next line if that has its second."""
    dialect = connection.dialect.name
    queries = [q for heads, tail in divisions for q in (_OR[dialect].join(heads), tail)]
    asked = {f"q{number}": query for number, query in enumerate(queries)}
    rows = connection.execute(_halves(dialect, len(queries)), asked).all()
    found = [json.loads(f"[{listed or ''}]") for _, listed in sorted(rows)]
    halves = [
        (set(heads), tails) for heads, tails in zip(found[::2], found[1::2], strict=True) if heads
    ]
    turns = page_turns(connection, [place for _, tails in halves for place in tails])
    pairs = {
        head: tail
        for heads, tails in halves
        for tail in tails
        if (head := turns.get(tail, tail - 1)) in heads
    }
    return _readable(connection, pairs, manuscripts)


def page_turns(connection: Connection, wanted: Iterable[int]) -> dict[int, int]:
    """For those of the places that begin a page, the last line with words of the page before."""
    pages = {place >> _POSITION_BITS for place in wanted if not place & _LAST_POSITION}
    if not pages:
        return {}
    found = connection.execute(_turns(connection.dialect.name), {"ids": json.dumps(list(pages))})
    return {page << _POSITION_BITS: last for page, last in found if last is not None}


def _readable(
    connection: Connection, by_place: dict[int, int], manuscripts: Collection[int]
) -> dict[int, int]:
    # Once for each page: a join in the look-up would ask for every line, in every way that finds it.
    pages = {place >> _POSITION_BITS for place in by_place}
    if not pages:
        return {}
    asked = {"ids": json.dumps(list(pages)), "manuscripts": json.dumps(list(manuscripts))}
    listed = connection.scalar(_allowed(connection.dialect.name), asked)
    allowed = set(json.loads(f"[{listed or ''}]"))
    if allowed == pages:
        return by_place
    return {place: value for place, value in by_place.items() if place >> _POSITION_BITS in allowed}


def entries(connection: Connection, wanted: Collection[int]) -> dict[int, Entry]:
    found = connection.execute(_entries(connection.dialect.name), {"ids": json.dumps(list(wanted))})
    return {place: Entry(words, terms, state == "done") for place, words, terms, state in found}


def lines_at(connection: Connection, wanted: Collection[int]) -> dict[int, Shown]:
    found = connection.execute(_lines(connection.dialect.name), {"ids": json.dumps(list(wanted))})
    return {
        place: Shown(Entry(words, terms, state == "done"), *rest)
        for place, words, terms, state, *rest in found.all()
    }


@lru_cache
def _entries(dialect: str) -> TextClause:
    return text(
        f"SELECT {_ENTRY} FROM search_index CROSS JOIN {_PAGES[dialect]}"
        f" WHERE search_index.rowid {_AMONG[dialect]} {_OF_PAGE}"
    )


@lru_cache
def _lines(dialect: str) -> TextualSelect:
    pictured = ", ".join(
        f"CASE WHEN pages.image IS NOT NULL THEN lines.{name} END AS {name}"
        for name in ("geometry", "tokens", "standing", "original")
    )
    return text(
        f"SELECT {_ENTRY}, pages.manuscript_id, lines.page_id, pages.name, lines.id, lines.position,"
        f" lines.version, lines.text, {pictured}"
        " FROM search_index CROSS JOIN pages CROSS JOIN lines"
        f" WHERE search_index.rowid {_AMONG[dialect]} {_OF_PAGE} AND lines.id = search_index.line_id"
    ).columns(
        text=AnyText, name=AnyText, original=AnyText, geometry=JSON, tokens=JSON, standing=JSON
    )


@lru_cache
def _lookup(dialect: str, ranks: tuple[int, ...]) -> TextClause:
    # A row for each way: thousands of rows would take longer to fetch than to find.
    ways = (
        f"SELECT {rank}, {_LISTED[dialect].format('search_index.rowid')} FROM "
        + (
            f"search_index CROSS JOIN {_PAGES[dialect]} WHERE pages.state != 'done' {_OF_PAGE} AND "
            if WAYS[rank].second_guesses
            else "search_index WHERE "
        )
        + _MATCHES[dialect].format(rank)
        for rank in ranks
    )
    return text(" UNION ALL ".join(ways))


@lru_cache
def _halves(dialect: str, count: int) -> TextClause:
    listed = _LISTED[dialect].format("rowid")
    return text(
        " UNION ALL ".join(
            f"SELECT {number}, {listed} FROM search_index WHERE {_MATCHES[dialect].format(number)}"
            for number in range(count)
        )
    )


@lru_cache
def _turns(dialect: str) -> TextClause:
    first = f"(CAST(earlier.id AS bigint) << {_POSITION_BITS})"
    last_line = (
        f"SELECT rowid FROM search_index WHERE rowid BETWEEN {first} AND {first} + {_LAST_POSITION}"
        " ORDER BY rowid DESC LIMIT 1"
    )
    page_before = (
        "SELECT other.id FROM pages AS other WHERE other.manuscript_id = pages.manuscript_id"
        " AND other.position < pages.position ORDER BY other.position DESC LIMIT 1"
    )
    return text(
        f"SELECT pages.id, ({last_line}) FROM pages CROSS JOIN pages AS earlier"
        f" WHERE pages.id {_AMONG[dialect]} AND earlier.id = ({page_before})"
    )


@lru_cache
def _allowed(dialect: str) -> TextClause:
    # The plus sign keeps SQLite from looking each page up once for every manuscript.
    return text(
        f"SELECT {_LISTED[dialect].format('id')} FROM {_PAGES[dialect]} WHERE id {_AMONG[dialect]}"
        f" AND +manuscript_id {_AMONG[dialect].replace(':ids', ':manuscripts')}"
    )


def _place(line: LineRow) -> int:
    return line.page_id << _POSITION_BITS | line.position


def _insert(connection: Connection, rows: Iterable[LineRow]) -> None:
    values = [
        {"place": _place(row), "line_id": row.id, "words": entry.words, "terms": entry.terms}
        for row in rows
        if (words := lattice(row))
        for entry in [Entry.of(row.text, words)]
    ]
    if values:
        connection.execute(_INSERT, values)
