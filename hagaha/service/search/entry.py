"""A line's word lattice as the index stores it, so that a hit need not recompute its terms."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from hagaha.service.search.ways import WAYS, word_terms
from hagaha.service.search.words import Word

_LONGEST = 500_000
"""PostgreSQL refuses a tsvector of a megabyte. Only a line of many thousand words comes near."""


class Edge(NamedTuple):
    """A `Word` that matched by the rule `WAYS[rank]`. `last` says that it ends the line."""

    rank: int
    start: int
    end: int
    before: int
    after: int
    last: int


class Entry(NamedTuple):
    """`words` and `terms` each have a part for every word, which ends in a semicolon."""

    words: str
    terms: str
    done: bool = False

    @classmethod
    def of(cls, lattice: Sequence[Word]) -> Self:
        final = sum(word.status != "lost" for word in lattice)
        words = [f"{w.start} {w.end} {w.before} {w.after} {w.after == final:d};" for w in lattice]
        terms = "".join([f" {' '.join(word_terms(w.key, w.status))} ;" for w in lattice])
        return cls("".join(words), terms[: terms.rfind(";", 0, _LONGEST) + 1])

    def edges(self, ranks: Mapping[str, int]) -> list[Edge]:
        """The words that have any of these terms, each with the best of their ranks."""
        best: dict[int, int] = {}
        for term in ranks.keys() & self.terms.split():
            if self.done and WAYS[ranks[term]].second_guesses:
                continue
            number = 0
            for passed in self.terms.split(f" {term} ")[:-1]:
                number += passed.count(";")
                best[number] = min(ranks[term], best.get(number, len(WAYS)))
        words = self.words.split(";")
        return [Edge(best[number], *map(int, words[number].split())) for number in sorted(best)]
