"""Running a query: the index gives candidate lines, and word order is checked on their lattices."""

import heapq
from collections.abc import Collection, Iterator, Mapping, Sequence

from sqlalchemy import Connection

from hagaha.errors import InputError
from hagaha.page import Line, Token
from hagaha.service.boxes import token_boxes
from hagaha.service.search import store
from hagaha.service.search.entry import Edge, Entry
from hagaha.service.search.results import Box, Hit, HitLine, Hits, Mark
from hagaha.service.search.ways import TOLERANCES, WAYS, query_terms
from hagaha.service.search.words import keys_in, placed_tokens
from hagaha.service.tables.review import LineRow

MOST_WORDS = 12


_Match = tuple[tuple[int, Edge], ...]
"""For each word of the query, a line's place and the word in it."""


class _Sought:
    """One word of the query. `places` are the lines that have it, with their ranks."""

    def __init__(self, typed: str, terms: Mapping[int, Collection[str]], places: dict[int, int]):
        self.typed, self.places = typed, places
        self._ranks = {term: rank for rank, some in terms.items() for term in some}

    def edges(self, place: int, entries: Mapping[int, Entry]) -> list[Edge]:
        return (
            entries[place].edges(self._ranks) if place in self.places and place in entries else []
        )


def find(
    connection: Connection,
    query: str,
    manuscripts: Mapping[int, str],
    tolerances: Collection[str] = TOLERANCES,
    offset: int = 0,
    limit: int = 20,
) -> Hits:
    """The query's words, in their order, in the manuscripts with these ids and titles."""
    keys = keys_in(query)
    if not 0 < len(keys) <= MOST_WORDS:
        raise InputError(f"a query needs 1 to {MOST_WORDS} words, and this has {len(keys)}")
    phrase = []
    for key, start, end in keys:
        terms = query_terms(key, tolerances)
        phrase.append(
            _Sought(query[start:end], terms, store.places(connection, terms, manuscripts))
        )

    if len(phrase) == 1:
        ranks = phrase[0].places
        total, best = len(ranks), sorted(sorted(ranks), key=ranks.__getitem__)
        shown = best[offset : offset + limit]
        rows = store.lines_at(connection, shown)
        entries = {place: row.entry for place, row in rows.items()}
        matches = {place: _matches(phrase, place, entries) for place in shown}
    else:
        starts, reached = _candidates(phrase)
        entries = store.entries(connection, reached)
        matches = {place: found for place in starts if (found := _matches(phrase, place, entries))}
        order = ((_badness(found[0]), place) for place, found in matches.items())
        total = len(matches)
        shown = [place for _, place in heapq.nsmallest(offset + limit, order)[offset:]]
        rows = store.lines_at(connection, {p for s in shown for m in matches[s] for p, _ in m})
    hits = (_hit(phrase, matches[place], rows, manuscripts) for place in shown)
    return Hits(tuple(hits), total, offset, limit)


def _candidates(phrase: Sequence[_Sought]) -> tuple[set[int], set[int]]:
    """The lines in which the phrase may begin, and all through which it may run."""
    onward = [set(phrase[0].places)]
    for sought in phrase[1:]:
        onward.append(sought.places.keys() & (onward[-1] | {place + 1 for place in onward[-1]}))
    starts = onward.pop()
    reached = set(starts)
    for places in reversed(onward):
        starts = places & (starts | {place - 1 for place in starts})
        reached |= starts
    return starts, reached


def _matches(phrase: Sequence[_Sought], first: int, entries: Mapping[int, Entry]) -> list[_Match]:
    """The best match from each word of the line, best first."""
    paths: list[_Match] = [((first, edge),) for edge in phrase[0].edges(first, entries)]
    for sought in phrase[1:]:
        longer = [(*path, step) for path in paths for step in _next(sought, *path[-1], entries)]
        # Only the best path to each word goes on, or their number could double at each step.
        longer.sort(key=_badness, reverse=True)
        paths = list({(path[0], path[-1]): path for path in longer}.values())
    if len(paths) < 2:
        return paths
    best: dict[tuple[int, int], _Match] = {}
    for path in sorted(paths, key=_badness):
        best.setdefault((path[0][1].start, path[0][1].end), path)
    return list(best.values())


def _next(
    sought: _Sought, place: int, edge: Edge, entries: Mapping[int, Entry]
) -> Iterator[tuple[int, Edge]]:
    for other in sought.edges(place, entries):
        # An alternative to a removed word leads back to its own node.
        if other.before == edge.after and other[1:] != edge[1:]:
            yield place, other
    for other in sought.edges(place + 1, entries) if edge.last else ():
        if other.before == 0:
            yield place + 1, other


def _badness(match: _Match) -> tuple[int, int]:
    ranks = [edge.rank for _, edge in match]
    return max(ranks), sum(ranks)


def _hit(
    phrase: Sequence[_Sought],
    matches: Sequence[_Match],
    rows: Mapping[int, store.Shown],
    titles: Mapping[int, str],
) -> Hit:
    marks: dict[int, dict[tuple[int, int], Mark]] = {}
    for match in matches:
        typed = ""
        for sought, (place, edge) in zip(phrase, match, strict=True):
            # The words of one alternative have one mark.
            typed = f"{typed} {sought.typed}" if typed and edge.before < 0 else sought.typed
            if edge.after >= 0 or edge is match[-1][1]:
                span = edge.start, edge.end
                mark = Mark(*span, typed, WAYS[edge.rank].needs, _box(rows[place], *span))
                marks.setdefault(place, {}).setdefault(span, mark)
    lines = []
    for place, by_span in sorted(marks.items()):
        row, ordered = rows[place], tuple([by_span[span] for span in sorted(by_span)])
        lines.append(HitLine(row.id, row.position, row.version, row.text, _line_box(row), ordered))
    needs = {need for _, edge in matches[0] for need in WAYS[edge.rank].needs}
    why = tuple([tolerance for tolerance in TOLERANCES if tolerance in needs])
    title = titles[row.manuscript_id]
    return Hit(row.manuscript_id, title, row.page_id, row.page_name, why, tuple(lines))


def _line_box(row: store.Shown) -> Box | None:
    return tuple(row.geometry["box"]) if row.geometry and row.geometry["box"] else None


def _box(row: store.Shown, first: int, last: int) -> Box | None:
    """That of the word's tokens or, where it has none, its share of the line."""
    if (whole := _line_box(row)) is None:
        return None
    line = LineRow(original=row.original, text=row.text, tokens=row.tokens, standing=row.standing)
    boxes = [
        token["box"]
        for token, start, end in placed_tokens(line)
        if token["box"] and ((start < last and first < end) or (start, end) == (first, last))
    ]
    if boxes:
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return min(lefts), min(tops), max(rights), max(bottoms)
    outline = tuple((x, y) for x, y in row.geometry["polygon"]) or (whole[:2], whole[2:])
    estimated = Line("", row.text, (Token(first, last, "", ""),), outline)
    return token_boxes(estimated)[0]
