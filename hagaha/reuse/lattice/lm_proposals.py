"""The language-model methods' voice in the vote, each as loud as it proves right on this manuscript."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Line, Page
from hagaha.reuse.lattice.candidates import TRANSCRIPTION, Candidates, Row
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.manuscript import Manuscript
from hagaha.text.tokens import words_of

_DOUBT = 5.0
"""A method starts as if it had been wrong this often, so that a few lucky changes earn little."""


class Proposals(NamedTuple):
    """Pages with the tokens of one method."""

    name: str
    pages: Sequence[Page]


class Adviser(NamedTuple):
    """`source` is the flag of its candidates. `kept` marks the words that it read and left alone."""

    name: str
    source: int
    changes: set[Row]
    offered: set[Row]
    heard: Array
    kept: Array

    def voice(self, rivals: Candidates, probabilities: Array) -> tuple[Array, Array]:
        """How strongly it speaks for each rival, and how strongly against, from 0 to 1.

        `probabilities` are the judge's own. The first is the share of the method's changes that the
        judge believes, and the second the share of the judge's that the method makes too.
        """
        backed = np.zeros(len(probabilities), bool)
        for c, row in rivals.rows_from(self.source):
            backed[c] = row in self.changes
        agreed = probabilities[backed].sum()
        precision = agreed / (len(self.changes) + _DOUBT)
        recall = agreed / (probabilities[self.heard[rivals.first]].sum() + _DOUBT)
        opposed = self.kept[rivals.first] & self.kept[rivals.first + rivals.width - 1]
        return precision * backed, recall * opposed


def advisers_of(manuscript: Manuscript, advice: Sequence[Proposals]) -> list[Adviser]:
    return [_adviser(manuscript, one, TRANSCRIPTION << n) for n, one in enumerate(advice, 1)]


def _adviser(manuscript: Manuscript, advice: Proposals, source: int) -> Adviser:
    size = len(manuscript.words)
    adviser = Adviser(advice.name, source, set(), set(), np.zeros(size, bool), np.zeros(size, bool))
    advised = {page.as_read: page.lines for page in advice.pages}
    lines: list[Line | None] = []
    for page in manuscript.pages:
        lines += advised.get(page.as_read, [None] * len(page.lines))
    bounds = manuscript.stream.lines.tolist()
    for line, start, end in zip(lines, bounds, bounds[1:], strict=False):
        if line is None or line.decided:
            continue
        adviser.heard[start:end] = adviser.kept[start:end] = True
        for token in line.tokens:
            words = manuscript.words[start:end]
            first = start + sum(word.start < token.start for word in words)
            read = [word.key for word in words if token.start <= word.start < token.end]
            adviser.kept[first : first + len(read)] = not token.changed
            for alternative in token.alternatives:
                keys = [word.key for word in words_of(alternative.text)]
                rows = differences(read, keys, first, source)
                adviser.offered.update(rows)
                adviser.changes.update(rows if alternative.text == token.text else ())
    return adviser
