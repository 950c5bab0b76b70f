"""The witnesses behind each reading, with citation and context."""

from collections.abc import Callable
from functools import cache

import numpy as np

from hagaha.compiled import Array, inner, kernel, offsets_of
from hagaha.index.tables import distinct_of
from hagaha.page import Witness
from hagaha.reuse.lattice.candidates import CROPPED, Candidates
from hagaha.reuse.lattice.support import RESPELLED, SAME, phrase_agreement, sides
from hagaha.reuse.witnesses.align import Alignments, witness_span
from hagaha.text.codes import spell_all, spelling_of

Cite = Callable[[int], tuple[str, str]]
"""From a place in the source text to its citation and link."""

_SHOWN = 3
_CONTEXT = 4
_LEAST_SUPPORT = 20


def cited_witnesses(
    candidates: Candidates, witnesses: Alignments, cite: Cite
) -> list[tuple[Witness, ...]]:
    """For each candidate, the best few witnesses that have its words in some spelling."""
    found, ratios = _best(candidates, witnesses)
    distinct, places = distinct_of(witnesses.quoted)
    keys = [key + " " for key in spell_all(distinct)]
    text = "".join([keys[place] for place in places.tolist()])
    offsets = offsets_of(np.array([len(key) for key in keys], int)[places])
    owners, ranks = np.nonzero(found[:, :, 0] >= 0)
    bounds = found[owners, ranks]
    cite = cache(cite)
    gathered: list[tuple[Witness, ...]] = [()] * len(found)
    for owner, (low, start, end, high), origin, ratio in zip(
        owners.tolist(),
        offsets[bounds].tolist(),
        witnesses.origins[np.minimum(bounds[:, 1], bounds[:, 3] - 1)].tolist(),
        ratios[owners, ranks].round(3).tolist(),
        strict=True,
    ):
        parts = text[low:start].strip(), text[start:end].strip(), text[end:high].strip()
        gathered[owner] += (Witness(*cite(origin), *parts, ratio),)
    return gathered


@inner
def _place_of(phrase: Array, witnesses: Alignments, word: int, k: int) -> int:
    """Where witness `k` has a word of the manuscript with the words that `phrase` adds to it, or -1."""
    added, place = 1 + (phrase[2] > 0), witnesses.place[word, k]
    if place + added < len(witnesses.quoted) and witnesses.quoted[place + 1] == phrase[1]:
        return int(place)
    return place - added if place >= added and witnesses.quoted[place - added] == phrase[0] else -1


@kernel
def _best(candidates: Candidates, witnesses: Alignments) -> tuple[Array, Array]:
    """For each candidate's best witnesses: where in `quoted` their context and reading lie."""
    found = np.full((len(candidates.first), _SHOWN, 4), -1, np.int64)
    ratios, merits = np.zeros((len(found), _SHOWN)), np.zeros(witnesses.place.shape[1], np.int64)
    origins = witnesses.origins
    for c in range(len(found)):
        first, phrase = candidates.first[c], candidates.phrase[c]
        last = first + candidates.width[c] - 1
        keys = (spelling_of(phrase[0]), spelling_of(phrase[1]), spelling_of(phrase[2]))
        for k in range(len(merits)):
            merits[k] = 0
            if witnesses.place[first, k] >= 0:
                left, right = sides(witnesses, first, last, k)
                level = phrase_agreement(witnesses, first, last, k, phrase, keys)
                if candidates.source[c] & CROPPED and _place_of(phrase, witnesses, first, k) >= 0:
                    level = SAME
                if level >= RESPELLED and left + right >= _LEAST_SUPPORT:
                    merits[k] = left + right + 10 * level
        for rank in range(_SHOWN):
            k = 0
            for other in range(len(merits)):
                k = other if merits[other] > merits[k] else k
            if merits[k] == 0:
                break
            merits[k] = 0
            start, end = witness_span(witnesses, first, last, k)
            if candidates.source[c] & CROPPED and _place_of(phrase, witnesses, first, k) >= 0:
                start = _place_of(phrase, witnesses, first, k)
                end = start + 2 + (phrase[2] > 0)
            low, high = start, max(end, start + 1)
            while low > max(start - _CONTEXT, 0) and origins[low - 1] + 1 == origins[low]:
                low -= 1
            while (
                high < min(end + _CONTEXT, len(origins)) and origins[high - 1] + 1 == origins[high]
            ):
                high += 1
            found[c, rank, 0], found[c, rank, 1], found[c, rank, 2], found[c, rank, 3] = (
                low,
                start,
                end,
                high,
            )
            ratios[c, rank] = witnesses.ratio[first, k]
    return found, ratios
