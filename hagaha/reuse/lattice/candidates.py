"""The record of candidate readings for spans of the manuscript."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.manuscript import Stream

MARKED, INSERTED = 1, 2
"""The candidate keeps the word's letters, and adds a mark of abbreviation, or whole words."""
ORIGINAL, BROKEN, FILLER, WITNESS, MENDED, CROPPED, LEXICON, BEAM, TRANSCRIPTION = (
    4 << n for n in range(9)
)
"""Where a candidate comes from. MENDED takes only some of a witness's differences, and CROPPED has
the words that witnesses put between two lines."""
UNCHANGED = ORIGINAL | BROKEN | FILLER
"""A word broken over two lines, and a line filler, are readings that leave the text as it is."""


class Candidates(NamedTuple):
    """Candidate `c` reads the `width[c]` words from `first[c]` as the packed words `phrase[c]`.

    They are sorted by `first`, each word's original reading foremost. `source` holds the flags above.
    """

    first: Array
    width: Array
    phrase: Array
    source: Array

    def where(self, rows: Array) -> "Candidates":
        return Candidates(*(column[rows] for column in self))

    def rows_from(self, source: int) -> Iterator[tuple[int, "Row"]]:
        """The candidates that one source proposed, by number, as that source would write them."""
        for c in np.flatnonzero(self.source & source).tolist():
            phrase = tuple(word for word in self.phrase[c].tolist() if word)
            yield c, (int(self.first[c]), int(self.width[c]), phrase, source)


Row = tuple[int, int, tuple[int, ...], int]
"""One candidate: first word, width, phrase, source."""


def candidates_of(rows: Sequence[Row]) -> Candidates:
    table = np.zeros((len(rows), SPAN + 3), np.int64)
    for row, (first, width, phrase, source) in zip(table, rows, strict=True):
        row[: len(phrase)], row[SPAN:] = phrase, (width, source, first)
    return from_table(table)


def as_read(stream: Stream) -> Candidates:
    """Each word as the machine read it."""
    table = np.zeros((len(stream.words), SPAN + 3), np.int64)
    table[:, 0], table[:, SPAN:-1], table[:, -1] = stream.words, (1, ORIGINAL), range(len(table))
    return from_table(table)


def from_table(table: Array) -> Candidates:
    columns = table[:, SPAN + 2], table[:, SPAN], table[:, :SPAN], table[:, SPAN + 1]
    return Candidates(*(column.copy() for column in columns))
