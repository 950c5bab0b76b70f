"""From the vote's arrays back to tokens, each with its alternatives and their evidence."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Alternative, Line, Token, Witness
from hagaha.reuse.classifier.model import Verdict
from hagaha.reuse.lattice.candidates import (
    BEAM,
    LEXICON,
    MENDED,
    TRANSCRIPTION,
    WITNESS,
    Candidates,
    as_read,
)
from hagaha.reuse.manuscript import Manuscript
from hagaha.reuse.output.citations import testimony
from hagaha.reuse.output.variants import variants_of
from hagaha.reuse.witnesses.gather import Witnesses
from hagaha.text.codes import spell
from hagaha.text.folding import fold
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import GERESH, MARK

_LISTED = 0.01
_LISTED_JOIN = 0.15
"""A reading that joins words makes one token of them, and so must be likelier to be listed."""
_MOST_LOSERS = 4
_SOURCES = (
    (WITNESS | MENDED, "witness"),
    (LEXICON, "lexicon"),
    (BEAM, "beam"),
    (TRANSCRIPTION, "transcription"),
)


class Outcome(NamedTuple):
    """The rivals with their probabilities and gains (NaN for none), and which of them won."""

    rivals: Candidates
    verdict: Verdict
    chosen: Array
    lm_gains: Array
    ctc_gains: Array
    advisers: tuple[tuple[int, str], ...] = ()
    """The source flag and the name of each language-model method."""


class _Reading(NamedTuple):
    """Words `start:end` of the stream, as read (`key` is None) or as a rival has them."""

    start: int
    end: int
    key: str | None
    probability: float
    sources: tuple[str, ...]
    witnesses: tuple[Witness, ...]
    lm_gain: float | None = None
    ctc_gain: float | None = None


def _apart(alternatives: list[Alternative]) -> list[Alternative]:
    """A witness with one alternative's very spelling does not also stand behind another."""
    if not any(alternative.witnesses for alternative in alternatives):
        return alternatives
    spellings = [fold(alternative.text) for alternative in alternatives]
    return [
        replace(
            a,
            witnesses=tuple(
                w for w in a.witnesses if w.reading == own or w.reading not in spellings
            ),
        )
        for a, own in zip(alternatives, spellings, strict=True)
    ]


@dataclass(frozen=True)
class Results:
    """Without `evidence`, only the changed words are made tokens, and get no witnesses."""

    manuscript: Manuscript
    witnesses: Witnesses
    outcome: Outcome
    evidence: bool

    def tokens(self) -> Iterator[tuple[Token, ...]]:
        """Each line's tokens."""
        rivals, won = self._rivals()
        starting: dict[int, list[_Reading]] = {}
        for rival in rivals:
            starting.setdefault(rival.start, []).append(rival)
        stays = self.outcome.verdict.stays.round(4).tolist()
        backing = self._testimony(as_read(self.manuscript.stream))
        bounds = self.manuscript.stream.lines.tolist()
        for line, word, line_end in zip(self.manuscript.lines, bounds, bounds[1:], strict=False):
            tokens = []
            while word < line_end:
                start, end = word, word + 1
                contenders: list[_Reading] = []
                while word < end:
                    for rival in starting.get(word, ()):
                        contenders.append(rival)
                        end = max(end, rival.end)
                    word += 1
                if contenders or self.evidence:
                    read = [
                        _Reading(i, i + 1, None, stays[i], ("original",), backing[i])
                        for i in range(start, end)
                    ]
                    tokens.append(self._token(line, read, contenders, won))
            yield tuple(tokens)

    def _testimony(self, candidates: Candidates) -> list[tuple[Witness, ...]]:
        if not self.evidence:
            return [()] * len(candidates.first)
        return testimony(candidates, self.witnesses.found, self.witnesses.cite)

    @cached_property
    def _variants(self) -> dict[int, Witness]:
        return (
            variants_of(self.manuscript.stream, self.witnesses, self.outcome.verdict.stays)
            if self.evidence
            else {}
        )

    def _rivals(self) -> tuple[list[_Reading], dict[int, _Reading]]:
        """The rivals worth listing, and by their first word those that won."""
        rivals, verdict, chosen, lm_gains, ctc_gains, advisers = self.outcome
        won = np.zeros(len(rivals.first), bool)
        won[chosen] = True
        listed = verdict.rivals >= np.where(rivals.width > 1, _LISTED_JOIN, _LISTED)
        rows = np.flatnonzero(won | (listed & self.evidence))
        rivals = rivals.where(rows)
        readings = [
            _Reading(
                first,
                first + width,
                " ".join(spell(word) for word in phrase if word),
                probability,
                tuple(dict.fromkeys(name for flags, name in _SOURCES + advisers if source & flags)),
                witnesses,
                None if math.isnan(lm_gain) else lm_gain,
                None if math.isnan(ctc_gain) else ctc_gain,
            )
            for first, width, phrase, source, probability, lm_gain, ctc_gain, witnesses in zip(
                *(column.tolist() for column in rivals),
                verdict.rivals[rows].round(4).tolist(),
                lm_gains[rows].astype(float).round(2).tolist(),
                ctc_gains[rows].round(2).tolist(),
                self._testimony(rivals),
                strict=True,
            )
        ]
        return readings, {readings[i].start: readings[i] for i in np.flatnonzero(won[rows])}

    def _token(
        self, line: Line, read: list[_Reading], rivals: list[_Reading], won: dict[int, _Reading]
    ) -> Token:
        start, end = (
            self.manuscript.words[read[0].start].start,
            self.manuscript.words[read[-1].start].end,
        )
        original = line.original[start:end]
        edition = self._variants.get(read[0].start) if len(read) == 1 else None
        if not rivals:
            only = Alternative(original, read[0].probability, read[0].sources, read[0].witnesses)
            return Token(start, end, original, original, (only,), edition)
        winners = [won[word.start] for word in read if word.start in won]
        best = self._alternative(line, read, winners, None)
        alternatives = {best.text: best}
        alternatives.setdefault(original, self._alternative(line, read, [], None))
        losers = (rival for rival in rivals if winners != [rival])
        for rival in sorted(losers, key=lambda rival: -rival.probability)[:_MOST_LOSERS]:
            others = [w for w in winners if w.end <= rival.start or w.start >= rival.end]
            alternative = self._alternative(line, read, [*others, rival], rival)
            alternatives.setdefault(alternative.text, alternative)
        ranked = sorted(
            _apart(list(alternatives.values())), key=lambda alternative: -alternative.probability
        )
        return Token(start, end, original, best.text, tuple(ranked), edition)

    def _alternative(
        self, line: Line, read: list[_Reading], changes: list[_Reading], shown: _Reading | None
    ) -> Alternative:
        """The token's words with some changes made, and the evidence of the one that is `shown`."""
        kept = [word for word in read if not any(c.start <= word.start < c.end for c in changes)]
        parts = sorted(kept + changes, key=lambda part: part.start)
        text, position = "", self.manuscript.words[parts[0].start].start
        for part in parts:
            start, end = (
                self.manuscript.words[part.start].start,
                self.manuscript.words[part.end - 1].end,
            )
            spelled = line.original[start:end]
            if part.key is not None:
                spelled = rewrite(spelled, part.key, self._geresh, self._ligature)
            text += (line.original[position:start] if text and spelled else "") + spelled
            position = end
        shown = shown or min(changes or kept, key=lambda part: part.probability)
        # Words that were read as one whole stand or fall together.
        probability = math.prod(c.probability for c in changes) * min(
            (w.probability for w in kept), default=1
        )
        return Alternative(text, round(probability, 4), *shown[4:])

    @cached_property
    def _geresh(self) -> str:
        """The character with which this transcription marks an abbreviation."""
        marks = Counter(
            mark for line in self.manuscript.lines for mark in GERESH.findall(line.original)
        )
        return marks.most_common(1)[0][0] if marks else MARK

    @cached_property
    def _ligature(self) -> bool:
        """Whether this transcription mostly writes אל as one character."""
        return (
            sum(
                line.original.count("\ufb4f") - line.original.count("אל")
                for line in self.manuscript.lines
            )
            > 0
        )
