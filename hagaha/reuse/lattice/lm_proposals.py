"""Candidates from the language-model methods, weighted by their agreement with the classifier."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Line, Page
from hagaha.reuse.lattice.candidates import TRANSCRIPTION, Candidates, Row
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.manuscript import Manuscript
from hagaha.text.tokens import words_of

_PRIOR_ERRORS = 5.0
"""A method starts as if it had been wrong this often, so that a few lucky changes earn little."""


class Proposals(NamedTuple):
    """Pages with the tokens of one method."""

    name: str
    pages: Sequence[Page]


class MethodVotes(NamedTuple):
    """One method's proposals, as candidates with the flag `source`.

    `changes` are those that it made, and `offered` includes its alternatives. `covered` marks the
    words that it processed, and `kept` those of them that it left unchanged.
    """

    name: str
    source: int
    changes: set[Row]
    offered: set[Row]
    covered: Array
    kept: Array

    def support(self, candidates: Candidates, probabilities: Array) -> tuple[Array, Array]:
        """The method's weight for each candidate and its weight against, from 0 to 1.

        The first is its precision and the second its recall, both measured against the classifier's
        own `probabilities` on this manuscript.
        """
        backed = np.zeros(len(probabilities), bool)
        for c, row in candidates.rows_from(self.source):
            backed[c] = row in self.changes
        agreed = probabilities[backed].sum()
        precision = agreed / (len(self.changes) + _PRIOR_ERRORS)
        recall = agreed / (probabilities[self.covered[candidates.first]].sum() + _PRIOR_ERRORS)
        opposed = self.kept[candidates.first] & self.kept[candidates.first + candidates.width - 1]
        return precision * backed, recall * opposed


def method_votes(manuscript: Manuscript, proposals: Sequence[Proposals]) -> list[MethodVotes]:
    """Each method's proposals as candidates, with a source flag of its own."""
    return [_votes_of(manuscript, one, TRANSCRIPTION << n) for n, one in enumerate(proposals, 1)]


def _votes_of(manuscript: Manuscript, proposals: Proposals, source: int) -> MethodVotes:
    size = len(manuscript.words)
    method = MethodVotes(
        proposals.name, source, set(), set(), np.zeros(size, bool), np.zeros(size, bool)
    )
    lines_by_text = {page.as_read: page.lines for page in proposals.pages}
    lines: list[Line | None] = []
    for page in manuscript.pages:
        lines += lines_by_text.get(page.as_read, [None] * len(page.lines))
    bounds = manuscript.stream.lines.tolist()
    for line, start, end in zip(lines, bounds, bounds[1:], strict=False):
        if line is None or line.decided:
            continue
        method.covered[start:end] = method.kept[start:end] = True
        for token in line.tokens:
            words = manuscript.words[start:end]
            first = start + sum(word.start < token.start for word in words)
            read = [word.key for word in words if token.start <= word.start < token.end]
            method.kept[first : first + len(read)] = not token.changed
            for alternative in token.alternatives:
                keys = [word.key for word in words_of(alternative.text)]
                rows = differences(read, keys, first, source)
                method.offered.update(rows)
                method.changes.update(rows if alternative.text == token.text else ())
    return method
