"""What the corpus has just before and after a line, and so between two lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz

from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.align import align
from hagaha.reuse.witnesses.retrieve import retrieve
from hagaha.text.folding import fold

_WITNESSES = 6
_LEAST_RATIO = 0.6
_REACH = 5
"""How many lines' worth of a witness is looked at."""
_SHORTEST, _SHORT = 5, 12
_ALIKE, _ALIKE_IF_SHORT = 62, 75
"""In percent. Unrelated lines reach about 45."""


class _Quote(NamedTuple):
    """A witness's words, going away from a line. Those before it are spelled backwards."""

    words: list[str]
    backwards: bool

    def distance(self, text: str) -> int | None:
        """After how many letters it has the text; None if it has not."""
        sought, letters = letters_in(text), "".join(map(letters_in, self.words))
        if not _SHORTEST <= len(sought) <= len(letters):
            return None
        if self.backwards:
            sought, letters = sought[::-1], "".join(letters_in(w)[::-1] for w in self.words)
        least = _ALIKE if len(sought) >= _SHORT else _ALIKE_IF_SHORT
        found = fuzz.partial_ratio_alignment(sought, letters, score_cutoff=least)
        return found.dest_start if found else None

    def text(self, letters: int) -> str:
        """The words nearest the line that have about so many letters."""
        sizes = np.array([len(letters_in(word)) for word in self.words])
        words = self.words[: int((np.cumsum(sizes) - sizes / 2 < letters).sum())]
        return " ".join(words[::-1] if self.backwards else words)


def letters_in(text: str) -> str:
    return "".join(filter(str.isalpha, fold(text)))


class Continuations:
    """Of lines in reading order, given by their numbers. A line is looked up when first asked for.

    `usual` is the number of letters in a line.
    """

    def __init__(self, texts: Sequence[str], index: Index) -> None:
        self._texts, self._index = texts, index
        self._spans: dict[int, list[tuple[int, int]]] = {}
        self.usual = float(np.median([len(letters_in(text)) for text in texts] or [0]))

    def between(self, first: int, second: int) -> str | None:
        """The least that a witness has between two lines; None if none runs from one to the other."""
        if not (0 <= first < len(self._texts) and 0 <= second < len(self._texts)):
            return None
        found = [
            (letters, quote)
            for line, other, backwards in ((first, second, False), (second, first, True))
            for quote in self._quotes(line, backwards)
            if (letters := quote.distance(self._texts[other])) is not None
        ]
        if not found:
            return None
        letters, quote = min(found, key=lambda pair: pair[0])
        return quote.text(letters)

    def reading(self, text: str, before: int, lines: int) -> str | None:
        """A witness's wording of a text that it has within so many lines of the break after `before`."""
        for quote in (*self._quotes(before, False), *self._quotes(before + 1, True)):
            letters = quote.distance(text)
            if letters is not None and letters <= (lines - 0.5) * self.usual * 1.3:
                passed = len(quote.text(letters).split())
                return quote._replace(words=quote.words[passed:]).text(len(letters_in(text)))
        return None

    def _quotes(self, line: int, backwards: bool) -> list[_Quote]:
        if not 0 <= line < len(self._texts):
            return []
        if line not in self._spans:
            self._spans[line] = self._look_up(line)
        reach, text = int(_REACH * self.usual / 3), self._index.text
        if backwards:
            spans = self._spans[line]
            return [_Quote(text(at - reach, max(at, 0)).split()[::-1], True) for at, _ in spans]
        return [_Quote(text(at, at + reach).split(), False) for _, at in self._spans[line]]

    def _look_up(self, line: int) -> list[tuple[int, int]]:
        """Where the line starts and ends in each witness. Its neighbours help to find a short one."""
        start = max(line - 1, 0)
        lines = tuple(Line("", text) for text in self._texts[start : line + 2])
        stream, passages = manuscript_of([Page("", lines)]).stream, self._index.parts.passages
        first, last = stream.lines[line - start : line - start + 2]
        if first == last:
            return []
        found = align(
            stream, passages, retrieve(stream, passages, 2 * _WITNESSES, 1), _WITNESSES, 1
        )
        spans = []
        for place, size, ratio in zip(
            *(a[first:last].T for a in (found.place, found.size, found.ratio)), strict=True
        ):
            met = np.flatnonzero((place >= 0) & (size > 0))
            if len(met) and ratio[met].mean() >= _LEAST_RATIO:
                begins = found.origins[place[met[0]]] - met[0]
                ends = found.origins[place[met[-1]]] + size[met[-1]] + len(place) - 1 - met[-1]
                spans.append((int(begins), int(ends)))
        return spans
