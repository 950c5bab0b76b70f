"""Candidates that are shown to the reviewer, but never chosen however probable they seem."""

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.lattice.candidates import INSERTED, TRANSCRIPTION, WITNESS, Candidates
from hagaha.reuse.manuscript import FIRST, LAST, Manuscript
from hagaha.text.codes import spell, spell_all
from hagaha.text.folding import medial

_INK_AGREES = -3.0
"""The least CTC gain at which whole words are inserted."""
_REACH = 12
_LIKELY = -2.5
_SHORTEST_HALF = 2


def vetoed(
    manuscript: Manuscript, candidates: Candidates, columns: Columns, ctc_gains: Array
) -> Array:
    """Words that nobody saw in the image, words that a witness has in another order, and whole words
    for the half of one."""
    seen = (ctc_gains > _INK_AGREES) | (candidates.source & TRANSCRIPTION > 0)
    unseen = (candidates.source & INSERTED > 0) & ~seen
    return np.asarray(
        unseen
        | _exchanged(manuscript, candidates, columns)
        | _whole_for_half(manuscript, candidates, columns)
    )


def _exchanged(manuscript: Manuscript, candidates: Candidates, columns: Columns) -> Array:
    """Whether the witnesses' words for two nearby places each fit the other place better."""
    single = (
        (candidates.width == 1) & (candidates.phrase[:, 1] == 0) & (candidates.phrase[:, 0] > 0)
    )
    likely = np.maximum(columns["odds"], columns["odds_at_first"]) > _LIKELY
    rows = np.flatnonzero(
        single & likely & (columns["share"] > _LIKELY) & (candidates.source & WITNESS > 0)
    )
    places, new = candidates.first[rows], spell_all(candidates.phrase[rows, 0])
    read = spell_all(manuscript.stream.words[places])
    straight = list(map(Levenshtein.distance, read, new))
    found = np.zeros(len(single), bool)
    nearby = np.searchsorted(places, [places + 1, places + _REACH + 1]).T.tolist()
    for i, (start, end) in enumerate(nearby):
        for j in range(start, end):
            if (one := Levenshtein.distance(read[i], new[j])) <= straight[i]:
                other = Levenshtein.distance(read[j], new[i])
                alike = 2 * max(one, other) <= min(len(read[i]), len(read[j]))
                if alike and other <= straight[j] and one + other < straight[i] + straight[j]:
                    found[rows[[i, j]]] = True
    return found


def _whole_for_half(manuscript: Manuscript, candidates: Candidates, columns: Columns) -> Array:
    """Whether a word at a line's edge would become what it spells with the word across the break."""
    words, flags = manuscript.words, manuscript.stream.flags
    found = np.zeros(len(candidates.first), bool)
    longer = columns["length"] >= columns["old_length"] + _SHORTEST_HALF
    longer &= candidates.source & INSERTED == 0
    for c in np.flatnonzero(longer & (columns["line_start"] + columns["line_end"] > 0)).tolist():
        first, last = int(candidates.first[c]), int(candidates.first[c] + candidates.width[c] - 1)
        read = medial("".join(word.key for word in words[first : last + 1]))
        new = medial("".join(map(spell, candidates.phrase[c].tolist())))
        wholes = []
        if flags[first] & FIRST and first:
            wholes.append(medial(words[first - 1].key) + read)
        if flags[last] & LAST and last + 1 < len(words):
            rest = medial(words[last + 1].key)
            wholes += [read + rest[:size] for size in range(_SHORTEST_HALF, len(rest) + 1)]
        alone = Levenshtein.distance(read, new)
        found[c] = any(
            Levenshtein.distance(whole, new) <= alone - _SHORTEST_HALF for whole in wholes
        )
    return found
