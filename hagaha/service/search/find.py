"""Running a query: the index gives candidate lines, and word order is checked on their lattices."""

import heapq
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection

from hagaha.errors import InputError
from hagaha.formats.boxes import token_boxes
from hagaha.page import Line, Token
from hagaha.service.search import store
from hagaha.service.search.entry import Edge
from hagaha.service.search.phrase import Match, Phrase, Sought, badness
from hagaha.service.search.results import Box, Hit, HitLine, Hits, Mark
from hagaha.service.search.ways import TOLERANCES, WAYS
from hagaha.service.search.words import keys_of_query, placed_tokens
from hagaha.service.tables.review import LineRow
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import MARK, is_point, key_of

MOST_WORDS = 12


def find(
    connection: Connection,
    query: str,
    manuscripts: Mapping[int, str],
    tolerances: Collection[str] = TOLERANCES,
    offset: int = 0,
    limit: int = 20,
) -> Hits:
    """The query's words, in their order, in the manuscripts with these ids and titles."""
    keys = keys_of_query(query)
    if not 0 < len(keys) <= MOST_WORDS:
        raise InputError(f"a query needs 1 to {MOST_WORDS} words, and this has {len(keys)}")
    words = [
        Sought(connection, query[start:end], key, tolerances, manuscripts)
        for key, start, end in keys
    ]
    phrase = Phrase(connection, words)

    if len(words) == 1:
        ranks = words[0].ranks_by_line()
        total, best = len(ranks), sorted(sorted(ranks), key=ranks.__getitem__)
        shown = best[offset : offset + limit]
        rows = store.lines_at(connection, words[0].reach(shown))
        entries = {place: row.entry for place, row in rows.items()}
        matches = {place: phrase.matches(place, entries) for place in shown}
    else:
        starts, reached = phrase.candidates()
        entries = store.entries(connection, reached)
        matches = {place: found for place in starts if (found := phrase.matches(place, entries))}
        order = ((badness(found[0]), place) for place, found in matches.items())
        total = len(matches)
        shown = [place for _, place in heapq.nsmallest(offset + limit, order)[offset:]]
        steps = (step for place in shown for match in matches[place] for step in match)
        rows = store.lines_at(connection, {place for step in steps for place, _ in step})
    hits = (_hit(words, matches[place], rows, manuscripts) for place in shown)
    return Hits(tuple(hits), total, offset, limit)


def _hit(
    words: Sequence[Sought],
    matches: Sequence[Match],
    rows: Mapping[int, store.Shown],
    titles: Mapping[int, str],
) -> Hit:
    # In the order of reading, which across pages is not that of the places.
    marks: dict[int, dict[tuple[int, int], Mark]] = {}
    for match in matches:
        together: list[Sought] = []
        for sought, step in zip(words, match, strict=True):
            # The words of one alternative have one mark.
            together = [*together, sought] if step[0][1].before < 0 else [sought]
            for place, edge in step:
                if edge.after >= 0 or step is match[-1]:
                    mark = _mark(together, edge, rows[place])
                    marks.setdefault(place, {}).setdefault((edge.start, edge.end), mark)
    lines = []
    for place, by_span in marks.items():
        row, ordered = rows[place], tuple([by_span[span] for span in sorted(by_span)])
        lines.append(HitLine(row.id, row.position, row.version, row.text, _line_box(row), ordered))
    needs = {need for step in matches[0] for need in WAYS[step[0][1].rank].needs}
    why = tuple([tolerance for tolerance in TOLERANCES if tolerance in needs])
    row = rows[next(iter(marks))]
    title = titles[row.manuscript_id]
    return Hit(row.manuscript_id, title, row.page_id, row.page_name, why, tuple(lines))


def _mark(words: Sequence[Sought], edge: Edge, row: store.Shown) -> Mark:
    way, typed = WAYS[edge.rank], " ".join([word.typed for word in words])
    key, current = " ".join([word.key for word in words]), row.text[edge.start : edge.end]
    respelled = _respelled(current, typed, key) if way.second_guesses else None
    box, token = _box(row, edge.start, edge.end), edge.token if edge.token >= 0 else None
    return Mark(edge.start, edge.end, typed, way.needs, box, token, respelled)


def _respelled(current: str, typed: str, key: str) -> str:
    if not all(map(key_of, key.replace(" ", ""))):
        return "".join([character for character in typed if not is_point(character)])
    return rewrite(current, key, next((c for c in current + typed if key_of(c) == MARK), MARK))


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
