"""Matching a query's words in order, over the ends of lines and pages, divided words and fillers."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from sqlalchemy import Connection

from hagaha.service.search import store
from hagaha.service.search.entry import Edge, Entry
from hagaha.service.search.ways import query_terms, word_terms
from hagaha.text.line_ends import line_end

Step = tuple[tuple[int, Edge], ...]
"""Where one word of the query stands: a line's place and the word in it, or two for a divided one."""
Match = tuple[Step, ...]

_SURELY_ONE_WORD = 5
"""Two words at a line's end seldom spell a sought word of this many letters by chance."""


class Sought:
    """One word of the query.

    `places` are the lines that have it whole, with their ranks. `divided` has it by the line of
    its first half.
    """

    def __init__(
        self,
        connection: Connection,
        typed: str,
        key: str,
        tolerances: Collection[str],
        manuscripts: Collection[int],
    ) -> None:
        self.typed, self.key = typed, key
        terms = query_terms(key, tolerances)
        self._ranks = {term: rank for rank, some in terms.items() for term in some}
        self.places, pairs = store.places(connection, terms, key, manuscripts)
        entries = store.entries(connection, {*pairs, *pairs.values()}) if pairs else {}
        self.divided = {
            head: step for head, tail in pairs.items() if (step := self._join(head, tail, entries))
        }

    def _join(self, head: int, tail: int, entries: Mapping[int, Entry]) -> Step | None:
        (_, ending, count), (opening, _, _) = entries[head].ends(), entries[tail].ends()
        end = line_end(
            ending, opening, lambda key: key == self.key and len(key) >= _SURELY_ONE_WORD
        )
        if end is None or end.kind != "divided":
            return None
        ranks = [self._ranks[term] for term in word_terms(end.key, "sure") if term in self._ranks]
        if not ranks:
            return None
        rank = min(ranks)
        return (head, entries[head].edge(count - 1, rank)), (tail, entries[tail].edge(0, rank))

    def drop_repeated(self) -> None:
        """Forget the divided words whose second half is as good a match by itself."""
        self.divided = {
            head: step
            for head, step in self.divided.items()
            for tail, edge in step[1:]
            if edge.rank == 0 or self.places.get(tail, edge.rank + 1) > edge.rank
        }

    def ranks_by_line(self) -> dict[int, int]:
        """The lines in which it begins, each with its best rank."""
        ranks = dict(self.places)
        for (head, edge), _ in self.divided.values():
            ranks[head] = min(edge.rank, ranks.get(head, edge.rank))
        return ranks

    def lines(self) -> set[int]:
        return self.places.keys() | self.divided.keys()

    def reach(self, places: Collection[int]) -> set[int]:
        """These lines, and those into which the word runs on from them."""
        return {*places, *(step[1][0] for head, step in self.divided.items() if head in places)}

    def steps(self, place: int, entries: Mapping[int, Entry]) -> list[Step]:
        if place not in entries:
            return []
        edges = entries[place].edges(self._ranks) if place in self.places else []
        steps: list[Step] = [((place, edge),) for edge in edges]
        return [*steps, self.divided[place]] if place in self.divided else steps


class Phrase:
    def __init__(self, connection: Connection, words: Sequence[Sought]) -> None:
        self._words = words
        words[0].drop_repeated()
        self._before = store.page_turns(connection, (p for w in words[1:] for p in w.lines()))
        self._after = {last: first for first, last in self._before.items()}

    def candidates(self) -> tuple[set[int], set[int]]:
        """The lines in which the phrase may begin, and all through which it may run."""
        onward = [self._words[0].lines()]
        for earlier, sought in zip(self._words, self._words[1:], strict=False):
            ends = earlier.reach(onward[-1])
            onward.append(sought.lines() & (ends | {self._after.get(p, p + 1) for p in ends}))
        starts = onward.pop()
        reached = self._words[-1].reach(starts)
        for sought, places in zip(self._words[-2::-1], reversed(onward), strict=True):
            ends = starts | {self._before.get(place, place - 1) for place in starts}
            starts = places & (
                ends | {h for h, step in sought.divided.items() if step[1][0] in ends}
            )
            reached |= sought.reach(starts)
        return starts, reached

    def matches(self, first: int, entries: Mapping[int, Entry]) -> list[Match]:
        """The best match from each word of the line, best first."""
        paths: list[Match] = [(step,) for step in self._words[0].steps(first, entries)]
        for sought in self._words[1:]:
            longer = [(*p, step) for p in paths for step in self._next(sought, *p[-1][-1], entries)]
            # Only the best path to each word goes on, or their number could double at each step.
            longer.sort(key=badness, reverse=True)
            paths = list({(path[0], path[-1]): path for path in longer}.values())
        if len(paths) < 2:
            return paths
        best: dict[tuple[int, int, int], Match] = {}
        for path in sorted(paths, key=badness):
            edge = path[0][0][1]
            best.setdefault((edge.start, edge.end, len(path[0])), path)
        return list(best.values())

    def _next(
        self, sought: Sought, place: int, edge: Edge, entries: Mapping[int, Entry]
    ) -> Iterator[Step]:
        for step in sought.steps(place, entries):
            # An alternative to a removed word leads back to its own node.
            if step[0][1].before == edge.after and step[0][1][1:] != edge[1:]:
                yield step
        if edge.left in (0, 1):
            following = self._after.get(place, place + 1)
            steps = [step for step in sought.steps(following, entries) if step[0][1].before == 0]
            if steps and (edge.left == 0 or _ends_in_filler(entries[place], entries[following])):
                yield from steps


def badness(match: Iterable[Step]) -> tuple[int, int]:
    ranks = [step[0][1].rank for step in match]
    return max(ranks), sum(ranks)


def _ends_in_filler(line: Entry, following: Entry) -> bool:
    end = line_end(line.ends()[1], following.ends()[0])
    return end is not None and end.kind == "filler"
