"""A manuscript's running words, aligned to the works that it copies."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.reuse.collation.base import Base, Text, base_of, works_followed, works_named
from hagaha.reuse.collation.likeness import Likeness, spelling_of
from hagaha.reuse.collation.matches import Match, matches_of
from hagaha.reuse.collation.runs import runs_of
from hagaha.text.running import Piece, Role, RunningWord, is_numeral, opens_heading, running_words
from hagaha.text.tokens import MARK

_LONGEST_HEADING, _LONGEST_HEAD, _LONGEST_NUMBER = 8, 3, 3


class Unit(NamedTuple):
    """A unit of the base, such as a verse, which begins or resumes at the manuscript's `word`."""

    word: int
    citation: str
    url: str
    work: str


@dataclass(frozen=True, eq=False)
class Alignment:
    """Each of the `runs` follows the base without a leap. Matches and units count in `words`."""

    pages: Sequence[Page]
    words: list[RunningWord]
    base: Base
    runs: list[list[Match]]
    units: list[Unit]

    @property
    def matches(self) -> list[Match]:
        return [match for run in self.runs for match in run]

    def citation_at(self, word: int) -> str:
        """Empty where the manuscript does not follow the base."""
        run = bisect_right(self.runs, word, key=lambda run: run[0].words[0]) - 1
        if run < 0 or word > self.runs[run][-1].words[-1]:
            return ""
        return self.units[bisect_right(self.units, word, key=lambda unit: unit.word) - 1].citation


def align_to_base(pages: Iterable[Page], index: Index, base: Iterable[str] = ()) -> Alignment:
    """`base` names works, by title or by how their titles begin; by default those most followed."""
    pages = list(pages)
    works = works_named(index, base) or works_followed(index, pages)
    return Aligner(base_of(index, works)).align(pages)


class Aligner:
    """Aligns any number of manuscripts to one base, and to each other."""

    def __init__(self, base: Base) -> None:
        self.base, self.likeness = base, Likeness(base.index)
        self._pairs = set(pairwise(map(spelling_of, base.keys)))
        self._keys = set(base.keys)

    def align(self, pages: Sequence[Page]) -> Alignment:
        words = running_words(pages, self._is_word, self._is_pair)
        on_line = Counter(piece[:2] for word in words for piece in word.pieces)
        runs = self.runs(words, self.base)
        runs = [[m for match in run for m in _set_apart(match, words, on_line)] for run in runs]
        within = {word for run in runs for match in run for word in match.words}
        outside = (n for n, word in enumerate(words) if word.role == "text" and n not in within)
        for n in outside:
            if on_line[words[n].pieces[0][:2]] == 1 and is_numeral(words[n].key):
                words[n] = words[n]._replace(role="number")
        return Alignment(pages, words, self.base, runs, list(_units(runs, self.base)))

    def runs(self, words: Sequence[RunningWord], theirs: Text) -> list[list[Match]]:
        ours, places = text_of(words)
        self.likeness.learn(ours.keys + theirs.keys)
        runs = (matches_of(r, ours.keys, theirs.keys, self.likeness) for r in runs_of(ours, theirs))
        return [
            [Match(tuple([places[n] for n in own]), *rest) for own, *rest in run]  # type: ignore[arg-type]
            for run in runs
            if run
        ]

    def _is_word(self, key: str) -> bool:
        return key in self._keys or self.likeness.is_word(key)

    def _is_pair(self, one: str, other: str) -> bool:
        return (spelling_of(one), spelling_of(other)) in self._pairs


def text_of(words: Sequence[RunningWord]) -> tuple[Text, list[int]]:
    """The words that are text, and the place of each among them all."""
    places = [n for n, word in enumerate(words) if word.role == "text"]
    own = [words[n] for n in places]
    pages = [word.pieces[0].page for word in own]
    text = Text(
        keys=[word.key for word in own],
        bounds=np.array([0, len(own)]),
        page_starts=frozenset(n for n in range(1, len(own)) if pages[n] != pages[n - 1]),
        gaps=frozenset(n for n, word in enumerate(own) if word.after_gap),
    )
    return text, places


def _set_apart(
    match: Match, words: list[RunningWord], on_line: Counter[tuple[int, int]]
) -> Iterator[Match]:
    """The match without its numbers, headings and fillers, which get their role in `words`.

    They look like abbreviations and like words, and are known by the base's having nothing for them.
    """
    if match.kind != "wording":
        yield match
        return
    heading, kept = False, []
    for n in match.words:
        key, (piece, *_), *_ = words[n]
        following = words[n + 1] if n + 1 < len(words) else words[n]
        alone = on_line[piece[:2]] == 1
        role: Role = "text"
        if following.pieces[0][:2] != piece[:2] and not alone and _fills(key, following.key):
            role = "filler"
        elif is_numeral(key) and (alone or heading or MARK in key or len(key) == 1):
            role = "number"
        elif opens_heading(key) and MARK in key + following.key and is_numeral(following.key):
            role, heading = "heading", len(match.words) <= _LONGEST_HEADING
        elif alone and len(key.replace(MARK, "")) <= _LONGEST_NUMBER:
            role = "number"
        elif match.low == match.high and _is_page_edge(piece, match, words, on_line):
            role = "head"
        if role == "text":
            kept.append(n)
        else:
            words[n] = words[n]._replace(role=role)
    if kept or match.low < match.high:
        yield match._replace(words=tuple(kept))


def _is_page_edge(
    piece: Piece, match: Match, words: list[RunningWord], on_line: Counter[tuple[int, int]]
) -> bool:
    """Whether it is in a page's first or last line, which is short and wholly in the match."""
    if on_line[piece[:2]] > _LONGEST_HEAD:
        return False
    own = [n for n in match.words if words[n].pieces[0][:2] == piece[:2]]
    around = (n for n in (own[0] - 1, own[-1] + 1) if 0 <= n < len(words))
    turns = any(words[n].pieces[0].page != piece.page for n in around)
    return turns and len(own) == on_line[piece[:2]]


def _fills(key: str, following: str) -> bool:
    """The next word's start, or an ornament, which machines read as a letter or a row of strokes."""
    bare = key.replace(MARK, "")
    if MARK in key and following.startswith(bare):
        return True
    return set(bare) == {"ו"} if len(bare) > 1 else MARK not in key


def _units(runs: list[list[Match]], base: Base) -> Iterator[Unit]:
    """A unit whose first words the manuscript lacks begins at the first that it has."""
    cited = ""
    for run in runs:
        begun = run[0].low
        for match in run:
            starts = [p for p in range(match.low, match.high) if p in base.unit_starts]
            places = {0: begun} if begun >= 0 else {}
            # Among other words, a unit begins as far from the next agreement as it does in the base.
            size = len(match.words) if match.kind == "wording" else 0
            places |= {max(size - (match.high - p), 0): p for p in starts}
            begun = -1 if match.words else max(places.values(), default=-1)
            for offset, position in sorted(places.items()) if match.words else ():
                citation, url = base.cite(position)
                if citation != cited:
                    yield Unit(match.words[offset], citation, url, base.work_at(position))
                cited = citation
