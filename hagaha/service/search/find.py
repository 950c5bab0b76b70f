"""From a query to its hits. The index names the lines, and their lattices settle the words' order."""

import heapq
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

from hagaha.errors import InputError
from hagaha.page import Line, Token
from hagaha.service.boxes import token_boxes
from hagaha.service.search import store
from hagaha.service.search.results import Box, Hit, HitLine, Hits, Mark
from hagaha.service.search.ways import TOLERANCES, WAYS, query_terms, word_terms
from hagaha.service.search.words import Word, keys_in, placed_tokens
from hagaha.service.tables import LineRow

MOST_WORDS = 12


class _Step(NamedTuple):
    place: int
    word: Word
    rank: int


_Match = tuple[_Step, ...]
_Lattices = Mapping[int, list[Word]]


class _Sought:
    """One word of the query. `places` are the lines that have it, with their ranks."""

    def __init__(self, typed: str, terms: Mapping[int, Collection[str]], places: dict[int, int]):
        self.typed, self.places = typed, places
        self._ranks = {term: rank for rank, some in terms.items() for term in some}
        self._known: dict[tuple[str, str], int | None] = {}

    def rank(self, word: Word) -> int | None:
        if word[:2] not in self._known:
            shared = self._ranks.keys() & word_terms(word.key, word.standing)
            self._known[word[:2]] = min((self._ranks[term] for term in shared), default=None)
        return self._known[word[:2]]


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
        lattices = store.lattices(connection, shown)
        matches = {place: _matches(phrase, place, lattices) for place in shown}
    else:
        starts, reached = _candidates(phrase)
        lattices = store.lattices(connection, reached)
        matches = {place: found for place in starts if (found := _matches(phrase, place, lattices))}
        order = ((_badness(found[0]), place) for place, found in matches.items())
        total = len(matches)
        shown = [place for _, place in heapq.nsmallest(offset + limit, order)[offset:]]

    chosen = [matches[place] for place in shown if matches[place]]
    rows = store.lines_at(connection, {s.place for found in chosen for m in found for s in m})
    hits = (_hit(phrase, found, rows, manuscripts) for found in chosen)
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


def _matches(phrase: Sequence[_Sought], place: int, lattices: _Lattices) -> list[_Match]:
    """The best match from each node of the line, best first."""
    paths: list[_Match] = [
        (_Step(place, word, rank),)
        for word in lattices.get(place, ())
        if (rank := phrase[0].rank(word)) is not None
    ]
    for sought in phrase[1:]:
        longer = [(*path, step) for path in paths for step in _next(sought, path[-1], lattices)]
        # Only the best path between two nodes goes on, or their number would double at each word.
        longer.sort(key=_badness, reverse=True)
        paths = list(
            {(p[0].word.before, p[-1].place, p[-1].word.after): p for p in longer}.values()
        )
    best: dict[int, _Match] = {}
    for path in sorted(paths, key=_badness):
        best.setdefault(path[0].word.start, path)
    return list(best.values())


def _next(sought: _Sought, last: _Step, lattices: _Lattices) -> Iterator[_Step]:
    nodes = [(last.place, last.word.after)]
    if last.word.after == sum(word.standing != "lost" for word in lattices[last.place]):
        nodes.append((last.place + 1, 0))
    for place, node in nodes:
        for word in lattices.get(place, ()) if place in sought.places else ():
            again = place == last.place and word == last.word
            if word.before == node and not again and (rank := sought.rank(word)) is not None:
                yield _Step(place, word, rank)


def _badness(match: _Match) -> tuple[int, int]:
    ranks = [step.rank for step in match]
    return max(ranks), sum(ranks)


def _hit(
    phrase: Sequence[_Sought],
    matches: Sequence[_Match],
    rows: Mapping[int, Any],
    titles: Mapping[int, str],
) -> Hit:
    marks: dict[int, dict[int, Mark]] = {}
    for match in matches:
        previous = None
        for sought, (place, word, rank) in zip(phrase, match, strict=True):
            typed = sought.typed
            if previous and word.before < 0:
                # The later words of an alternative share the place of its first.
                typed = f"{marks[place].pop(word.start, previous).sought} {typed}"
            previous = Mark(word.start, word.end, typed, WAYS[rank].needs, _box(rows[place], word))
            marks.setdefault(place, {}).setdefault(word.start, previous)
    lines = []
    for place, by_start in sorted(marks.items()):
        row, ordered = rows[place], tuple(by_start[start] for start in sorted(by_start))
        lines.append(HitLine(row.id, row.position, row.version, row.text, _line_box(row), ordered))
    needs = {need for step in matches[0] for need in WAYS[step.rank].needs}
    why = tuple(tolerance for tolerance in TOLERANCES if tolerance in needs)
    return Hit(
        row.manuscript_id, titles[row.manuscript_id], row.page_id, row.name, why, tuple(lines)
    )


def _line_box(row: Any) -> Box | None:
    return tuple(row.geometry["box"]) if row.geometry and row.geometry["box"] else None


def _box(row: Any, word: Word) -> Box | None:
    """That of the word's tokens or, where it has none, its share of the line."""
    if (whole := _line_box(row)) is None:
        return None
    line = LineRow(original=row.original, text=row.text, tokens=row.tokens, standing=row.standing)
    boxes = [
        token["box"]
        for token, start, end in placed_tokens(line)
        if token["box"] and ((start < word.end and word.start < end) or (start, end) == word[2:4])
    ]
    if boxes:
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return min(lefts), min(tops), max(rights), max(bottoms)
    outline = tuple((x, y) for x, y in row.geometry["polygon"]) or (whole[:2], whole[2:])
    estimated = Line("", row.text, (Token(word.start, word.end, "", ""),), outline)
    return token_boxes(estimated)[0]
