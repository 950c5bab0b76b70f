"""Finding the candidates that would expand an abbreviation, which the vote never does."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.reuse.lattice.candidates import UNCHANGED, Candidates
from hagaha.reuse.lattice.channel import SPAN
from hagaha.text.codes import MARK as MARK_SYMBOL
from hagaha.text.codes import (
    VAV,
    YOD,
    head,
    joined,
    length,
    spelling_of,
    symbol_at,
    unmarked,
)


@kernel
def expands(words: Array, full: Array, candidates: Candidates) -> Array:
    """Which candidates would write out an abbreviation, or put the editions' word for the scribe's."""
    found = np.zeros(len(candidates.first), np.bool_)
    for c in range(len(found)):
        if candidates.source[c] & UNCHANGED:
            continue
        phrase, first, width = candidates.phrase[c], candidates.first[c], candidates.width[c]
        whole, marks, letters = 0, 0, 0
        for i in range(SPAN):
            whole = joined(whole, phrase[i])
            marks -= unmarked(phrase[i]) != phrase[i]
            letters += length(unmarked(phrase[i]))
        for word in words[first : first + width]:
            marks += unmarked(word) != word
            letters -= length(unmarked(word))
        word, size = words[first], length(words[first]) - 1
        # A last ו or י is what a geresh looks like, so that one is a misreading.
        misread = letters == 1 and symbol_at(phrase[0], size) in (VAV, YOD)
        misread &= symbol_at(word, size) == MARK_SYMBOL and head(word, size) == head(
            phrase[0], size
        )
        standard = (
            width == 1 and full[first] != word and spelling_of(whole) == spelling_of(full[first])
        )
        found[c] = standard or (marks > 0 and letters > 0 and not misread)
    return found
