"""From the vote's arrays back to tokens, each with its alternatives and their evidence."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Alternative, Line, Token, Witness
from hagaha.reuse.classifier.model import Probabilities
from hagaha.reuse.lattice.candidates import (
    BEAM,
    CROPPED,
    LEXICON,
    MENDED,
    TRANSCRIPTION,
    WITNESS,
    Candidates,
    as_read,
)
from hagaha.reuse.manuscript import Manuscript
from hagaha.reuse.output.citations import cited_witnesses
from hagaha.reuse.output.variants import variants_of
from hagaha.reuse.witnesses.gather import Witnesses
from hagaha.text.codes import spell_phrase
from hagaha.text.folding import fold
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import GERESH, GERSHAYIM, MARK

_LISTED = 0.01
_LISTED_JOIN = 0.15
"""A reading that joins words makes one token of them, and so must be likelier to be listed."""
_MOST_LOSERS = 4
_SOURCES = (
    (WITNESS | MENDED | CROPPED, "witness"),
    (LEXICON, "lexicon"),
    (BEAM, "beam"),
    (TRANSCRIPTION, "transcription"),
)


class Outcome(NamedTuple):
    """The candidates with their probabilities and gains (NaN for none), and which were chosen."""

    candidates: Candidates
    probabilities: Probabilities
    chosen: Array
    lm_gains: Array
    ctc_gains: Array
    methods: tuple[tuple[int, str], ...] = ()
    """The source flag and the name of each language-model method."""


class _SpanReading(NamedTuple):
    """Words `start:end` of the stream, as read (`key` is None) or as a candidate has them."""

    start: int
    end: int
    key: str | None
    probability: float
    sources: tuple[str, ...]
    witnesses: tuple[Witness, ...]
    lm_gain: float | None = None
    ctc_gain: float | None = None


def _without_shared_witnesses(alternatives: list[Alternative]) -> list[Alternative]:
    """A witness with one alternative's very spelling is not also cited for another."""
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
        candidates, won = self._listed_candidates()
        starting: dict[int, list[_SpanReading]] = {}
        for candidate in candidates:
            starting.setdefault(candidate.start, []).append(candidate)
        stays = self.outcome.probabilities.stays.round(4).tolist()
        backing = self._cited_witnesses(as_read(self.manuscript.stream))
        bounds = self.manuscript.stream.lines.tolist()
        for line, word, line_end in zip(self.manuscript.lines, bounds, bounds[1:], strict=False):
            tokens = []
            while word < line_end:
                start, end = word, word + 1
                contenders: list[_SpanReading] = []
                while word < end:
                    for candidate in starting.get(word, ()):
                        contenders.append(candidate)
                        end = max(end, candidate.end)
                    word += 1
                if contenders or self.evidence:
                    read = [
                        _SpanReading(i, i + 1, None, stays[i], ("original",), backing[i])
                        for i in range(start, end)
                    ]
                    tokens.append(self._token(line, read, contenders, won))
            yield tuple(tokens)

    def _cited_witnesses(self, candidates: Candidates) -> list[tuple[Witness, ...]]:
        if not self.evidence:
            return [()] * len(candidates.first)
        return cited_witnesses(candidates, self.witnesses.found, self.witnesses.cite)

    @cached_property
    def _variants(self) -> dict[int, Witness]:
        return (
            variants_of(self.manuscript.stream, self.witnesses, self.outcome.probabilities.stays)
            if self.evidence
            else {}
        )

    def _listed_candidates(self) -> tuple[list[_SpanReading], dict[int, _SpanReading]]:
        """The candidates worth listing, and by their first word those that were chosen."""
        candidates, probabilities, chosen, lm_gains, ctc_gains, methods = self.outcome
        won = np.zeros(len(candidates.first), bool)
        won[chosen] = True
        listed = probabilities.candidates >= np.where(candidates.width > 1, _LISTED_JOIN, _LISTED)
        listed |= candidates.source & CROPPED > 0
        rows = np.flatnonzero(won | (listed & self.evidence))
        candidates = candidates.where(rows)
        readings = [
            _SpanReading(
                first,
                first + width,
                spell_phrase(phrase, self.manuscript.words[first].key),
                probability,
                tuple(dict.fromkeys(name for flags, name in _SOURCES + methods if source & flags)),
                witnesses,
                None if math.isnan(lm_gain) else lm_gain,
                None if math.isnan(ctc_gain) else ctc_gain,
            )
            for first, width, phrase, source, probability, lm_gain, ctc_gain, witnesses in zip(
                *(column.tolist() for column in candidates),
                probabilities.candidates[rows].round(4).tolist(),
                lm_gains[rows].astype(float).round(2).tolist(),
                ctc_gains[rows].round(2).tolist(),
                self._cited_witnesses(candidates),
                strict=True,
            )
        ]
        return readings, {readings[i].start: readings[i] for i in np.flatnonzero(won[rows])}

    def _token(
        self,
        line: Line,
        read: list[_SpanReading],
        candidates: list[_SpanReading],
        won: dict[int, _SpanReading],
    ) -> Token:
        start, end = (
            self.manuscript.words[read[0].start].start,
            self.manuscript.words[read[-1].start].end,
        )
        original = line.original[start:end]
        edition = self._variants.get(read[0].start) if len(read) == 1 else None
        if not candidates:
            only = Alternative(original, read[0].probability, read[0].sources, read[0].witnesses)
            return Token(start, end, original, original, (only,), edition)
        winners = [won[word.start] for word in read if word.start in won]
        best = self._alternative(line, read, winners, None)
        alternatives = {best.text: best}
        alternatives.setdefault(original, self._alternative(line, read, [], None))
        losers = (candidate for candidate in candidates if winners != [candidate])
        for candidate in sorted(losers, key=lambda candidate: -candidate.probability)[
            :_MOST_LOSERS
        ]:
            others = [w for w in winners if w.end <= candidate.start or w.start >= candidate.end]
            alternative = self._alternative(line, read, [*others, candidate], candidate)
            alternatives.setdefault(alternative.text, alternative)
        ranked = sorted(
            _without_shared_witnesses(list(alternatives.values())),
            key=lambda alternative: -alternative.probability,
        )
        return Token(start, end, original, best.text, tuple(ranked), edition)

    def _alternative(
        self,
        line: Line,
        read: list[_SpanReading],
        changes: list[_SpanReading],
        shown: _SpanReading | None,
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
                spelled = rewrite(spelled, part.key, self._geresh, self._ligature, self._gershayim)
            text += (line.original[position:start] if text and spelled else "") + spelled
            position = end
        shown = shown or min(changes or kept, key=lambda part: part.probability)
        # The unchanged words' errors are not independent, so only the least probable counts.
        probability = math.prod(c.probability for c in changes) * min(
            (w.probability for w in kept), default=1
        )
        return Alternative(text, round(probability, 4), *shown[4:])

    @cached_property
    def _geresh(self) -> str:
        """The character with which this transcription marks an abbreviation."""
        return self._commonest(GERESH, MARK)

    @cached_property
    def _gershayim(self) -> str:
        """The character with which it marks one between two letters."""
        return self._commonest(GERSHAYIM, "\u05f4" if self._geresh == "\u05f3" else '"')

    def _commonest(self, pattern: re.Pattern[str], default: str) -> str:
        marks = Counter(
            mark for line in self.manuscript.lines for mark in pattern.findall(line.original)
        )
        return marks.most_common(1)[0][0] if marks else default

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
