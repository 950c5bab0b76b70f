"""Candidates and votes from other transcriptions of the same pages."""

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
from hagaha.text.tokens import words_of

_FOR, _AGAINST = 2.5, 2.0
"""Log-odds for each transcription with a candidate's words, and against for each with the original."""


class TranscriptionVotes(NamedTuple):
    """How many other transcriptions have each change, and how many have each word as it was read."""

    changes: Counter[Row]
    agreeing: Array

    def logit_offsets(self, candidates: Candidates) -> Array:
        found = -_AGAINST * np.minimum(
            self.agreeing[candidates.first], self.agreeing[candidates.first + candidates.width - 1]
        )
        for c, row in candidates.rows_from(TRANSCRIPTION):
            found[c] += _FOR * self.changes[row]
        return found


def transcription_votes(manuscript: Manuscript, others: Sequence[Page]) -> TranscriptionVotes:
    """Pages are paired by name and aligned whole, so their lines need not be the same."""
    votes = TranscriptionVotes(Counter(), np.zeros(len(manuscript.words)))
    bounds = manuscript.stream.pages.tolist()
    spans = {
        page.name: span for page, *span in zip(manuscript.pages, bounds, bounds[1:], strict=False)
    }
    for other in others:
        start, end = spans.get(other.name, (0, 0))
        read = [word.key for word in manuscript.words[start:end]]
        keys = [word.key for line in other.lines for word in words_of(line.text)]
        votes.changes.update(differences(read, keys, start, TRANSCRIPTION))
        for block in Levenshtein.opcodes(read, keys).as_matching_blocks():
            votes.agreeing[start + block.a : start + block.a + block.size] += 1
    return votes
