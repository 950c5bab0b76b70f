"""The full-text index: an FTS5 table on SQLite, a tsvector under a GIN index on PostgreSQL.

It has a row for each line, whose `rowid` is the line's *place*: its page's id, and then its position.
So the next line of a page is at the next place. All of it can be made anew from the lines.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, select, text
from sqlalchemy.exc import OperationalError

from hagaha.service.columns import unescaped
from hagaha.service.search.entry import Entry
from hagaha.service.search.ways import WAYS, division_terms
from hagaha.service.search.words import lattice
from hagaha.service.tables.review import LineRow

_POSITION_BITS = 32
_LAST_POSITION = (1 << _POSITION_BITS) - 1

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
    page_name: str
    text: str
    manuscript_id: int
    page_id: int
    id: int
    position: int
    version: int
    geometry: Any
    tokens: Any
    standing: Any
    original: Any


def is_derived(table: str) -> bool:
    """True for the index, and for the tables in which FTS5 keeps it."""
    return table.startswith("search_index")


def index_page(connection: Connection, page_id: int, rows: Collection[LineRow]) -> None:
    _renew(connection, page_id, rows, 0, _LAST_POSITION)


def index_line(connection: Connection, line: LineRow) -> None:
    """With the line before it, whose last word may run on into this one."""
    near = LineRow.position.between(line.position - 1, line.position + 1)
    rows = _rows(connection, LineRow.page_id == line.page_id, near)
    _renew(connection, line.page_id, rows, max(line.position - 1, 0), line.position)


def rebuild(connection: Connection) -> None:
    connection.execute(text("DELETE FROM search_index"))
    for page_id in connection.scalars(text("SELECT id FROM pages ORDER BY id")).all():
        index_page(connection, page_id, _rows(connection, LineRow.page_id == page_id))


def places(
    connection: Connection,
    terms: Mapping[int, Collection[str]],
    key: str,
    manuscripts: Collection[int],
) -> tuple[dict[int, int], dict[int, int]]:
    """The lines that hold any of the terms, each with the best rank among those, and the lines at
    whose end the word `key` may be divided, each with the next one.
    """
    dialect, readable = connection.dialect.name, json.dumps(list(manuscripts))
    joined, heads, tails = division_terms(key)
    queries = [*map(_OR[dialect].join, terms.values()), joined, *heads, *tails]
    asked = {f"q{number}": query for number, query in enumerate(queries)}
    lookup = _lookup(dialect, tuple(terms), len(heads))
    ((others, *lists),) = _fetch(connection, lookup, manuscripts=readable, **asked)
    found = json.loads(f"[[{'],['.join([listed or '' for listed in lists])}]]")
    ranks: dict[int, int] = {}
    for rank, lines in sorted(zip(terms, found, strict=False), reverse=True):
        ranks |= dict.fromkeys(lines, rank)

    within_pages, *halves = found[len(terms) :]
    cuts = list(zip(halves[: len(heads)], halves[len(heads) :], strict=True))
    turns = page_turns(connection, [top for _, tops in cuts for top in tops])
    pairs = {head: head + 1 for head in within_pages}
    pairs |= {turns[top]: top for ends, tops in cuts for top in tops if turns.get(top) in ends}

    if others and (hidden := _hidden(connection, [*ranks, *pairs], readable)):
        ranks = {p: rank for p, rank in ranks.items() if p >> _POSITION_BITS not in hidden}
        pairs = {p: tail for p, tail in pairs.items() if p >> _POSITION_BITS not in hidden}
    return ranks, pairs


def page_turns(connection: Connection, wanted: Iterable[int]) -> dict[int, int]:
    """For those of the places that begin a page, the last line with words of the page before."""
    pages = {place >> _POSITION_BITS for place in wanted if not place & _LAST_POSITION}
    if not pages:
        return {}
    found = _fetch(connection, _turns(connection.dialect.name), ids=json.dumps(list(pages)))
    return {page << _POSITION_BITS: last for page, last in found if last is not None}


def _hidden(connection: Connection, wanted: Iterable[int], manuscripts: str) -> set[int]:
    """The pages of these places that are in none of the manuscripts."""
    # Once for each page: a join in the look-up would ask for every line, in every way that finds it.
    pages = {place >> _POSITION_BITS for place in wanted}
    query, ids = _allowed(connection.dialect.name), json.dumps(list(pages))
    ((listed,),) = _fetch(connection, query, ids=ids, manuscripts=manuscripts)
    return pages.difference(json.loads(f"[{listed or ''}]"))


def entries(connection: Connection, wanted: Collection[int]) -> dict[int, Entry]:
    found = _fetch(connection, _entries(connection.dialect.name), ids=json.dumps(list(wanted)))
    return {place: Entry(words, terms, state == "done") for place, words, terms, state in found}


def lines_at(connection: Connection, wanted: Collection[int]) -> dict[int, Shown]:
    found = _fetch(connection, _lines(connection.dialect.name), ids=json.dumps(list(wanted)))
    shown = {}
    for place, words, terms, state, name, current, *numbers, original, pictured in found:
        entry = Entry(words, terms, state == "done")
        rest = (*json.loads(pictured), unescaped(original)) if pictured else (None,) * 4
        shown[place] = Shown(entry, unescaped(name), unescaped(current), *numbers, *rest)
    return shown


def _fetch(connection: Connection, query: str, **values: str) -> Sequence[Any]:
    """By the driver's own cursor: SQLAlchemy's work would take as long as these small queries do."""
    if not connection.in_transaction():
        connection.begin()
    if connection.dialect.name == "postgresql":
        query = re.sub(r":(\w+)", r"%(\1)s", query)
    try:
        with closing(connection.connection.cursor()) as cursor:
            cursor.execute(query, values)
            return cursor.fetchall()
    except connection.dialect.loaded_dbapi.OperationalError as error:
        raise OperationalError(query, values, error) from error


@lru_cache
def _entries(dialect: str) -> str:
    return (
        f"SELECT {_ENTRY} FROM search_index CROSS JOIN {_PAGES[dialect]}"
        f" WHERE search_index.rowid {_AMONG[dialect]} {_OF_PAGE}"
    )


@lru_cache
def _lines(dialect: str) -> str:
    stored = " || ',' || ".join(f"lines.{name}" for name in ("geometry", "tokens", "standing"))
    pictured = ", ".join(
        f"CASE WHEN pages.image IS NOT NULL THEN {value} END"
        for value in ("lines.original", f"'[' || {stored} || ']'")
    )
    return (
        f"SELECT {_ENTRY}, pages.name, lines.text, pages.manuscript_id, lines.page_id, lines.id,"
        f" lines.position, lines.version, {pictured}"
        " FROM search_index CROSS JOIN pages CROSS JOIN lines"
        f" WHERE search_index.rowid {_AMONG[dialect]} {_OF_PAGE} AND lines.id = search_index.line_id"
    )


@lru_cache
def _lookup(dialect: str, ranks: tuple[int, ...], cuts: int) -> str:
    """Whether there are manuscripts that are not searched, and then the places of each query."""

    # A column for each: thousands of rows would take longer to fetch than to find.
    def listed(number: int) -> str:
        source = "search_index WHERE"
        if number < len(ranks) and WAYS[ranks[number]].second_guesses:
            pages = _PAGES[dialect]
            source = f"search_index CROSS JOIN {pages} WHERE pages.state != 'done' {_OF_PAGE} AND"
        places = _LISTED[dialect].format("search_index.rowid")
        return f"(SELECT {places} FROM {source} {_MATCHES[dialect].format(number)})"

    numbers = range(len(ranks) + 1 + cuts)
    eager = ", ".join(f"{listed(n)} AS q{n}" for n in numbers)
    # A short tail is common, and its long head seldom there.
    tails = (f"CASE WHEN q{n} IS NOT NULL THEN {listed(n + cuts)} END" for n in numbers[-cuts:])
    others = f"EXISTS (SELECT 1 FROM manuscripts WHERE NOT id {_searched(dialect)})"
    # The offset keeps the planner from merging the two, which would look each head up twice.
    return f"SELECT *, {', '.join(tails)} FROM (SELECT {others}, {eager} LIMIT 1 OFFSET 0) AS found"


@lru_cache
def _turns(dialect: str) -> str:
    first = f"(CAST(earlier.id AS bigint) << {_POSITION_BITS})"
    last_line = (
        f"SELECT rowid FROM search_index WHERE rowid BETWEEN {first} AND {first} + {_LAST_POSITION}"
        " ORDER BY rowid DESC LIMIT 1"
    )
    page_before = (
        "SELECT other.id FROM pages AS other WHERE other.manuscript_id = pages.manuscript_id"
        " AND other.position < pages.position ORDER BY other.position DESC LIMIT 1"
    )
    return (
        f"SELECT pages.id, ({last_line}) FROM pages CROSS JOIN pages AS earlier"
        f" WHERE pages.id {_AMONG[dialect]} AND earlier.id = ({page_before})"
    )


@lru_cache
def _allowed(dialect: str) -> str:
    # The plus sign keeps SQLite from looking each page up once for every manuscript.
    return (
        f"SELECT {_LISTED[dialect].format('id')} FROM {_PAGES[dialect]} WHERE id {_AMONG[dialect]}"
        f" AND +manuscript_id {_searched(dialect)}"
    )


def _searched(dialect: str) -> str:
    return _AMONG[dialect].replace(":ids", ":manuscripts")


def _rows(connection: Connection, *which: ColumnElement[bool]) -> list[LineRow]:
    """A migration reads these, so it counts only on columns that revision 0007 had."""
    names = ("id", "position", "original", "text", "tokens", "standing")
    query = select(*(LineRow.__table__.c[name] for name in names)).where(~LineRow.removed, *which)
    return [LineRow(**row._asdict()) for row in connection.execute(query.order_by("position"))]


def _renew(
    connection: Connection, page_id: int, rows: Collection[LineRow], first: int, last: int
) -> None:
    """Index the page's positions from `first` to `last`. `rows` has their lines, and the next."""
    top, texts = page_id << _POSITION_BITS, {row.position: row.text for row in rows}
    connection.execute(_DELETE, {"first": top + first, "last": top + last})
    values = [
        {"place": top + at, "line_id": row.id, "words": entry.words, "terms": entry.terms}
        for row in rows
        if (at := row.position) <= last and (words := lattice(row))
        for entry in [Entry.of(row.text, words, texts.get(at + 1, ""), top=at == 0)]
    ]
    if values:
        connection.execute(_INSERT, values)
