"""How strongly the witnesses support each candidate."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.witnesses.align import Alignments, omitted_before, witness_span
from hagaha.text.codes import (
    ALPHABET,
    IS_PREFIX,
    abbreviates,
    head,
    length,
    spelling_of,
    symbol_at,
    unmarked,
)

DIFFERENT, RESPELLED, SAME = 0, 1, 2
_SHARPNESS = 0.016
_IS_ENDING = np.array([symbol in "והיןםךת" for symbol in ALPHABET])


class Support(NamedTuple):
    """For each candidate's words, the weighted share of witnesses with that very word (`exact`), with
    another spelling or its full form (`loose`), and with another prefix or ending (`related`).

    `trust` is how surely the best one is a parallel.
    """

    exact: Array
    loose: Array
    related: Array
    trust: Array


def support_of(candidates: Candidates, witnesses: Alignments, jobs: int) -> Support:
    exact, loose, related = np.zeros((3, *candidates.phrase.shape), np.float32)
    support = Support(exact, loose, related, np.zeros(len(candidates.first), np.float32))
    in_ranges(_support, len(candidates.first), jobs, candidates, witnesses, support, step=1 << 15)
    return support


@inner
def agreement(word: int, spelling: int, quoted: Array, spelled: Array, start: int, end: int) -> int:
    """SAME, RESPELLED or DIFFERENT: the word's closest match in `quoted[start:end]`."""
    best = DIFFERENT
    for i in range(start, end):
        if quoted[i] == word:
            return SAME
        if spelled[i] == spelling:
            best = SAME if unmarked(quoted[i]) == unmarked(word) else max(best, RESPELLED)
        elif (quoted[i] ^ word) & 31 == 0 and (
            abbreviates(word, quoted[i]) or abbreviates(quoted[i], word)
        ):
            best = max(best, RESPELLED)
    return best


@inner
def _without_prefix(word: int) -> int:
    return word >> 5 if IS_PREFIX[symbol_at(word, 0)] and symbol_at(word, 2) else word


@inner
def _without_ending(word: int) -> int:
    last = length(word) - 1
    return head(word, last) if last > 1 and _IS_ENDING[symbol_at(word, last)] else word


@inner
def _has_related(spelling: int, spelled: Array, start: int, end: int) -> bool:
    """Whether a word of `spelled[start:end]` differs only by a letter of prefix, or of ending."""
    stem, front = _without_prefix(spelling), _without_ending(spelling)
    for i in range(start, end):
        other = spelled[i]
        if other in (stem, front) or _without_prefix(other) in (stem, spelling):
            return True
        if (other ^ spelling) & 1023 == 0 and _without_ending(other) in (front, spelling):
            return True
    return False


@inner
def surroundings(witnesses: Alignments, first: int, last: int, k: int) -> tuple[int, int]:
    """The range of `quoted` where witness `k` would have a word of this span."""
    start, end = witness_span(witnesses, first, last, k)
    return start - omitted_before(witnesses, first, k), end + omitted_before(witnesses, last + 1, k)


@inner
def sides(witnesses: Alignments, first: int, last: int, k: int) -> tuple[int, int]:
    """Witness `k`'s alignment scores to the left and to the right of the span."""
    _, end = witness_span(witnesses, first, last, k)
    whole = end == witnesses.place[last, k] + witnesses.size[last, k]
    return witnesses.left[first, k], witnesses.right[last if whole else first, k]


@inner
def phrase_agreement(
    witnesses: Alignments,
    first: int,
    last: int,
    k: int,
    phrase: Array,
    keys: tuple[int, ...],
) -> int:
    """How closely witness `k` has all of the phrase, whose `spelling_of` are `keys`."""
    low, high = surroundings(witnesses, first, last, k)
    level = SAME if phrase[0] or witnesses.size[first, k] == 0 else DIFFERENT
    for i in range(len(phrase)):
        if phrase[i]:
            level = min(
                level, agreement(phrase[i], keys[i], witnesses.quoted, witnesses.spelled, low, high)
            )
    return level


@kernel
def _support(
    start: int,
    stop: int,
    candidates: Candidates,
    witnesses: Alignments,
    support: Support,
) -> None:
    for c in range(start, stop):
        first, phrase = candidates.first[c], candidates.phrase[c]
        last = first + candidates.width[c] - 1
        keys = (spelling_of(phrase[0]), spelling_of(phrase[1]), spelling_of(phrase[2]))
        total = 0.0
        for k in range(witnesses.place.shape[1]):
            if witnesses.place[first, k] < 0:
                continue
            left, right = sides(witnesses, first, last, k)
            strength = left + right + min(left, right)
            weight = np.exp(_SHARPNESS * strength)
            total += weight
            support.trust[c] = max(support.trust[c], 1.0 - np.exp(-strength / 165.0))
            low, high = surroundings(witnesses, first, last, k)
            for i in range(len(phrase)):
                if phrase[i]:
                    # Past a line's end the witness runs on, and the recogniser may have lost a word.
                    end = min(high + (i > 0 and high - low <= i), len(witnesses.quoted))
                    found = agreement(
                        phrase[i], keys[i], witnesses.quoted, witnesses.spelled, low, end
                    )
                    support.exact[c, i] += weight * (found == SAME)
                    support.loose[c, i] += weight * (found == RESPELLED)
                    if found == DIFFERENT and _has_related(keys[i], witnesses.spelled, low, end):
                        support.related[c, i] += weight
        for i in range(len(phrase) if total else 0):
            support.exact[c, i] /= total
            support.loose[c, i] /= total
            support.related[c, i] /= total
