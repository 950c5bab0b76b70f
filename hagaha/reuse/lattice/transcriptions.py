"""Candidates from other transcriptions of the same pages, and what each says of any candidate."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.page import Page
from hagaha.reuse.lattice.candidates import TRANSCRIPTION, Candidates, Row
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.manuscript import Manuscript
from hagaha.text.codes import spell_phrase
from hagaha.text.diff import changed_spans
from hagaha.text.tokens import words_of

ABSENT, KEEPS, BACKS, NEARER, DIFFERS = range(5)
"""A transcription lacks the page, has the words as read, or has the candidate's. If it has neither, the
candidate may still bring the text nearer to it."""


class Reading(NamedTuple):
    """What a transcription has for the words from `start` to `end`."""

    start: int
    end: int
    keys: list[str]


class Transcription(NamedTuple):
    """`covered` marks the words on its pages, and `readings` has its text where it differs from one."""

    changes: set[Row]
    covered: Array
    readings: dict[int, Reading]

    def verdicts(self, manuscript: Manuscript, candidates: Candidates) -> Array:
        """One of the five values above for each candidate."""
        found = np.where(self.covered[candidates.first], KEEPS, ABSENT)
        first, last = candidates.first, candidates.first + candidates.width - 1
        differing = list(self.readings)
        for c in np.flatnonzero(np.isin(first, differing) | np.isin(last, differing)).tolist():
            key = spell_phrase(candidates.phrase[c].tolist(), manuscript.words[first[c]].key)
            reading = self.readings.get(first[c]) or self.readings[last[c]]
            found[c] = _verdict(manuscript, Reading(first[c], last[c] + 1, [key]), reading)
        for c, row in candidates.rows_from(TRANSCRIPTION):
            found[c] = BACKS if row in self.changes else found[c]
        return found


def _verdict(manuscript: Manuscript, candidate: Reading, other: Reading) -> int:
    if f" {candidate.keys[0]} " in f" {' '.join(other.keys)} ":
        return BACKS
    start, end = min(candidate.start, other.start), max(candidate.end, other.end)
    read = [word.key for word in manuscript.words[start:end]]
    changed, theirs = (
        " ".join([*read[: part.start - start], *part.keys, *read[part.end - start :]])
        for part in (candidate, other)
    )
    nearer = Levenshtein.distance(changed, theirs) < Levenshtein.distance(" ".join(read), theirs)
    return NEARER if nearer else DIFFERS


def transcriptions_of(manuscript: Manuscript, others: Sequence[Page]) -> list[Transcription]:
    """Pages are paired by name and aligned whole, so their lines need not be the same.

    The second of the `others` that has a page's name belongs to the second transcription, and so on.
    """
    bounds = manuscript.stream.pages.tolist()
    spans = {
        page.name: span for page, *span in zip(manuscript.pages, bounds, bounds[1:], strict=False)
    }
    found: list[Transcription] = []
    seen: Counter[str] = Counter()
    for other in (page for page in others if page.name in spans):
        if seen[other.name] == len(found):
            found.append(Transcription(set(), np.zeros(len(manuscript.words), bool), {}))
        changes, covered, readings = found[seen[other.name]]
        seen[other.name] += 1
        start, end = spans[other.name]
        read = [word.key for word in manuscript.words[start:end]]
        keys = [word.key for line in other.lines for word in words_of(line.text)]
        covered[start:end] = True
        changes.update(differences(read, keys, start, TRANSCRIPTION))
        for first, width, own in changed_spans(read, keys):
            places = range(start + first, start + first + width)
            readings.update(dict.fromkeys(places, Reading(places.start, places.stop, list(own))))
    return found
