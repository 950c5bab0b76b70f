"""A line's word lattice as the index stores it, so that a hit need not recompute its terms."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from hagaha.service.search.ways import WAYS, head_terms, tail_term, word_terms
from hagaha.service.search.words import Word, keys_in
from hagaha.text.line_ends import line_end
from hagaha.text.marks import without_signs

_LONGEST = 500_000
"""PostgreSQL refuses a tsvector of a megabyte. Only a line of many thousand words comes near."""
_END = 60
"""The characters that are kept of each end of a line."""


class Edge(NamedTuple):
    """A `Word` that matched by the rule `WAYS[rank]`. `left` counts the line's words after it."""

    rank: int
    start: int
    end: int
    before: int
    after: int
    left: int
    token: int


class Entry(NamedTuple):
    """`words` and `terms` each have a part for every word, which ends in a semicolon.

    After those, `terms` has the terms of the line's ends, and `words` a second line with their text.
    An entry depends on the following line's first word, but never on another page.
    """

    words: str
    terms: str
    done: bool = False

    @classmethod
    def of(cls, text: str, lattice: Sequence[Word], following: str, *, top: bool) -> Self:
        """`following` is the text of the page's next line, if any. The `top` line is its first."""
        current = [word for word in lattice if word.status != "lost"]
        words = ""
        for w in lattice:
            left = len(current) - w.after if w.after >= 0 else -1
            words += f"{w.start} {w.end} {w.before} {w.after} {left} {w.token};"
        terms = "".join([f" {' '.join(word_terms(w.key, w.status))} ;" for w in lattice])
        terms = terms[: terms.rfind(";", 0, _LONGEST) + 1]
        ends = ["", "", 0]
        if current:
            first, last = current[0], current[-1]
            opening, ending = map(
                without_signs, (text[first.start : first.end], text[last.start :])
            )
            ends = [opening[:_END], ending[:_END], len(current)]
            halves = _ending_terms(last.key, ending[:_END], following)
            terms += f" {' '.join([tail_term(first.key), *halves] if top else halves)}".rstrip()
        return cls(f"{words}\n{json.dumps(ends)}", terms)

    def ends(self) -> tuple[str, str, int]:
        """The line's first word, its text from the last word on, and the number of its words."""
        opening, ending, count = json.loads(self.words.rpartition("\n")[2])
        return opening, ending, count

    def edge(self, number: int, rank: int) -> Edge:
        return Edge(rank, *map(int, self.words.split(";", number + 1)[number].split()))

    def edges(self, ranks: Mapping[str, int]) -> list[Edge]:
        """The words that have any of these terms, each with the best of their ranks."""
        best: dict[int, int] = {}
        number = 0
        for term in filter({";", *ranks}.__contains__, self.terms.split()):
            if term == ";":
                number += 1
            elif not (self.done and WAYS[ranks[term]].second_guesses):
                # A word's terms are in the order of their ranks.
                best.setdefault(number, ranks[term])
        words = self.words.split(";")
        return [Edge(rank, *map(int, words[at].split())) for at, rank in best.items()]


def _ending_terms(last: str, ending: str, following: str) -> list[str]:
    """Where nothing shows a division, only a query for the very word can find one."""
    if not (words := keys_in(following)):
        return head_terms(last, None, after_prefix=True)
    key, start, stop = words[0]
    end = line_end(ending, without_signs(following[start:stop])[:_END])
    if end and end.kind == "filler":
        return []
    return head_terms(last, key, after_prefix=end is not None)
