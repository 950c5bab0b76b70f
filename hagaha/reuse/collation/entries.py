"""A manuscript's entries against each witness, with their places and the doubt of a misreading."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from rapidfuzz.distance import Levenshtein

from hagaha.collation import BASE, CollatedWord, Entry, Passage
from hagaha.reuse.collation.alignment import Aligner, Alignment, text_of
from hagaha.reuse.collation.base import Text
from hagaha.reuse.collation.differences import Difference, differences_of, like_ending
from hagaha.reuse.collation.matches import Match
from hagaha.text.folding import medial
from hagaha.text.marks import unmarked
from hagaha.text.running import RunningWord
from hagaha.text.tokens import MARK

_NO_WORD, _ONE_LETTER, _OTHERWISE = 0.6, 0.2, 0.03
"""Rough odds of a misreading, for text that comes without probabilities."""


class Copy:
    """An aligned manuscript's running text, without what was set apart."""

    def __init__(self, alignment: Alignment) -> None:
        self.alignment = alignment
        self.text, self.places = text_of(alignment.words)
        self.words = [alignment.words[n] for n in self.places]
        self._lines = [[line.text for line in page.lines] for page in alignment.pages]
        self.written = [self._written(word) for word in self.words]
        self._numbers = {place: n for n, place in enumerate(self.places)}

    def _written(self, word: RunningWord) -> str:
        texts = (self._lines[page][line][start:end] for page, line, start, end in word.pieces)
        text = "".join(unmarked(text, deleted=False) for text in texts)
        # A mark that opens or closes outside the word leaves its other sign inside.
        return word.key if any(sign in text for sign in "⸢⸣⟦⟧⸌⸍⟪⟫") else text

    def renumbered(self, runs: list[list[Match]]) -> list[list[Match]]:
        return [
            [m._replace(words=tuple([self._numbers[n] for n in m.words])) for m in run]
            for run in runs
        ]

    def is_divided(self, start: int, end: int) -> bool:
        lines = {word.pieces[0][:2] for word in self.words[start:end]}
        return len(lines) > 1

    def collated_words(self) -> tuple[CollatedWord, ...]:
        pages, firsts = self.alignment.pages, (word.pieces[0] for word in self.words)
        return tuple(
            CollatedWord(text, key, pages[first.page].name, first.line + 1)
            for text, key, first in zip(self.written, self.text.keys, firsts, strict=True)
        )

    def passages(self) -> tuple[Passage, ...]:
        """What the manuscript lacks before a unit's first word goes to the unit where it begins."""
        found, base = self.alignment, self.alignment.base
        urls = {unit.citation: unit.url for unit in found.units}
        ending = {
            self._numbers[after.words[0]]
            for run in found.runs
            for lacking, after in pairwise(run)
            if not lacking.words and after.words and lacking.low not in base.unit_starts
        }
        cited = [found.citation_at(place) for place in self.places]
        firsts = [n for n, citation in enumerate(cited) if not n or citation != cited[n - 1]]
        slots = [*(2 * n + (n in ending) for n in firsts), 2 * len(cited) + 1]
        return tuple(
            Passage(cited[n], urls.get(cited[n], ""), range(*span))
            for n, span in zip(firsts, pairwise(slots), strict=True)
        )


class Comparison:
    """The manuscript against the base, or against an `other` manuscript."""

    def __init__(
        self, ours: Copy, aligner: Aligner, siglum: str = BASE, other: Copy | None = None
    ) -> None:
        self._ours, self._other, self._siglum = ours, other, siglum
        self._likeness = aligner.likeness
        self._theirs: Text = other.text if other else aligner.base
        self._written = other.written if other else aligner.base.keys
        found = ours.alignment
        runs = aligner.runs(found.words, other.text) if other else found.runs
        self._runs = ours.renumbered(runs)
        self._lacking = {
            p for run in runs for m in run if not m.words for p in range(m.low, m.high)
        }

    def slots(self) -> tuple[str | None, ...]:
        texts: list[str | None] = [None] * (2 * len(self._ours.words) + 1)
        for run in self._runs:
            first, at = 2 * run[0].words[0] + 1, run[0].words[0]
            stop = 2 * run[-1].words[-1] + 2
            texts[first:stop] = [""] * (stop - first)
            for match in run:
                slot = 2 * at + bool(match.words)
                at = match.words[-1] + 1 if match.words else at
                words = filter(None, [texts[slot], *self._written[match.low : match.high]])
                texts[slot] = " ".join(words)
        return tuple(texts)

    def entries(self, passages: Sequence[Passage]) -> Iterator[Entry]:
        for run in self._runs:
            for found in differences_of(run, self._ours.text, self._theirs, self._likeness):
                divided = found.kind == "division" and (
                    self._ours.is_divided(found.start, found.end)
                    or (self._other and self._other.is_divided(found.low, found.high))
                )
                if not divided:
                    yield self._entry(found, passages)

    def _entry(self, found: Difference, passages: Sequence[Passage]) -> Entry:
        start, end, low, high, kind = found
        words = self._ours.words[start:end] or [self._ours.words[start - 1]]
        pieces = [piece for word in words for piece in word.pieces]
        first = pieces[0] if start < end else pieces[-1]
        page = self._ours.alignment.pages[first.page]
        slots = range(2 * start + 1, 2 * end) if start < end else range(2 * start, 2 * start + 1)
        if kind == "transposition":
            slots = range(
                slots.start - (low in self._lacking), slots.stop + (high - 1 in self._lacking)
            )
        passage = passages[bisect_right(passages, slots.start, key=lambda p: p.slots.start) - 1]
        ending = ""
        if kind == "omission":
            ending = like_ending(range(low, high), self._theirs.keys, self._likeness)
        return Entry(
            page=page.name,
            line=first.line + 1,
            citation=passage.citation,
            kind=kind,
            reading=" ".join(self._ours.written[start:end]),
            witness=self._siglum,
            witness_reading=" ".join(self._written[low:high]),
            misreading=round(self._misreading(found), 2),
            note=f"between like endings: {ending}" if ending else "",
            line_key=page.lines[first.line].key,
            start=first.start,
            end=max(piece.end for piece in pieces if piece[:2] == first[:2]),
            slots=slots,
        )

    def _misreading(self, found: Difference) -> float:
        """From the vote's probabilities where the text has them. A person's decision leaves no doubt."""
        keys = self._ours.text.keys[found.start : found.end]
        theirs = self._theirs.keys[found.low : found.high]
        if not keys or found.kind == "transposition":
            return _OTHERWISE
        one, other = medial(" ".join(keys)), medial(" ".join(theirs))
        right = []
        for word in self._ours.words[found.start : found.end]:
            page, row, start, end = word.pieces[0]
            line = self._ours.alignment.pages[page].lines[row]
            text = line.text[start:end]
            known = [
                t.probability for t in line.tokens if t.alternatives and text in t.text.split()
            ]
            if line.decided or known:
                right.append(1.0 if line.decided else min(known))
            elif MARK not in word.key and not self._likeness.is_word(word.key):
                right.append(1 - (_NO_WORD if found.kind != "spelling" else _ONE_LETTER))
            else:
                swapped = len(one) == len(other) and Levenshtein.distance(one, other) == 1
                right.append(1 - (_ONE_LETTER if swapped else _OTHERWISE))
        # A long entry is the scribe's even if one of its words is misread.
        return 1 - max(right)
