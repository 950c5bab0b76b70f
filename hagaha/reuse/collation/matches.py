"""Word-by-word alignment of a run, in which a gap of any length costs the same."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel, Prefix
from rapidfuzz.process import cdist

from hagaha.compiled import Array, kernel
from hagaha.reuse.collation.likeness import CLOSE, Kind, Likeness
from hagaha.reuse.collation.runs import Run
from hagaha.text.tokens import MARK

_SAME, _UNLIKE, _GAP = 2.0, -0.7, -2.5
"""One word alone does not pay for the second gap that it makes: it is often the wrong occurrence."""
_BLOCK = 120
_FIRM = 4
_LARGEST_GAP = 200
_STEPS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (1, 4), (4, 1), (2, 2))


class Match(NamedTuple):
    """Our `words` answer to the other text's `low:high`. In `wording` either side may be empty."""

    words: tuple[int, ...]
    low: int
    high: int
    kind: Kind


def matches_of(run: Run, ours: list[str], theirs: list[str], likeness: Likeness) -> list[Match]:
    """They cover both texts, from the first word that the two share in the run to the last."""
    own, other = ours[run.start : run.end], theirs[run.low : run.high]
    ones, others = list(map(likeness.form, own)), list(map(likeness.form, other))
    found: list[Match] = []
    i, j = run.start, run.low
    for start, end, low, high in _blocks(ones, others):
        scores = _scores(own[start:end], other[low:high], ones[start:end], others[low:high])
        for a, b in np.add(_pairs(scores), (run.start + start, run.low + low)).tolist():
            kind = likeness.kind(ours[a], theirs[b])
            if kind == "same" or kind == "spelling":
                if i < a or j < b:
                    found += _between(range(i, a), range(j, b), ours, theirs, likeness, not found)
                found.append(Match((a,), b, b + 1, kind))
                i, j = a + 1, b + 1
    rest = _between(range(i, run.end), range(j, run.high), ours, theirs, likeness, False)
    return found + _until_unlike(rest) if found else []


def _until_unlike(matches: list[Match]) -> list[Match]:
    return matches[: next((n for n, m in enumerate(matches) if m.kind == "wording"), None)]


def _blocks(ones: list[str], others: list[str]) -> Iterator[tuple[int, int, int, int]]:
    """Parts to align one by one, cut in the middle of the longest agreements."""
    shared = Indel.opcodes(ones, others).as_matching_blocks() if len(ones) > _BLOCK else []
    firm = [(size, a + size // 2, b + size // 2) for a, b, size in shared if size >= _FIRM]
    # A long agreement is cut several times.
    for a, b, size in shared:
        firm += [(size, a + n, b + n) for n in range(_BLOCK // 4, size - _BLOCK // 4, _BLOCK // 2)]
    best: dict[int, tuple[int, int, int]] = {}
    for cut in firm:
        best[cut[1] // _BLOCK] = max(cut, best.get(cut[1] // _BLOCK, cut))
    i, j = 0, 0
    for _, (_, a, b) in sorted(best.items()):
        yield i, a, j, b
        i, j = a, b
    yield i, len(ones), j, len(others)


def _scores(
    ours: Sequence[str], theirs: Sequence[str], ones: list[str], others: list[str]
) -> Array:
    like = cdist(ones, others, scorer=Indel.normalized_similarity, dtype=np.float32)
    for keys, short, full, view in ((ours, ones, others, like), (theirs, others, ones, like.T)):
        if rows := [n for n, key in enumerate(keys) if key[-1] == MARK or len(key) == 1]:
            heads = [short[n][:-1] or short[n] for n in rows]
            sizes = np.array([len(head) for head in heads])[:, None]
            begins = cdist(heads, full, scorer=Prefix.similarity) == sizes
            view[rows] = np.maximum(view[rows], begins * np.float32(0.7))
    return np.where(like >= CLOSE, _SAME * like * like, _UNLIKE).astype(np.float32)


@kernel
def _pairs(scores: Array) -> Array:
    """The pairs of the best global alignment, which ends in a pair (state 0) or in a gap (state 1)."""
    rows, columns = scores.shape
    best = np.full((rows + 1, columns + 1, 2), -1e9, np.float32)
    best[0, :, 1], best[:, 0, 1], best[0, 0, 0] = _GAP, _GAP, 0
    for i in range(1, rows + 1):
        for j in range(1, columns + 1):
            best[i, j, 0] = max(best[i - 1, j - 1, 0], best[i - 1, j - 1, 1]) + scores[i - 1, j - 1]
            opened = max(best[i - 1, j, 0], best[i, j - 1, 0]) + _GAP
            best[i, j, 1] = max(opened, best[i - 1, j, 1], best[i, j - 1, 1])
    pairs, size = np.empty((min(rows, columns), 2), np.int64), 0
    i, j, in_gap = rows, columns, False
    while i > 0 and j > 0:
        paired = best[i, j, 0] + (_GAP if in_gap else 0.0)
        in_gap = paired < best[i, j, 1] - 1e-3
        if not in_gap:
            i, j = i - 1, j - 1
            pairs[size, 0], pairs[size, 1] = i, j
            size += 1
        elif max(best[i - 1, j, 0] + _GAP, best[i - 1, j, 1]) >= best[i, j, 1] - 1e-3:
            i -= 1
        else:
            j -= 1
    return pairs[:size][::-1].copy()


def _between(
    own: range, other: range, ours: list[str], theirs: list[str], likeness: Likeness, first: bool
) -> list[Match]:
    """What stands between two agreements. Before the `first`, only what runs up to it."""
    found, i, j = [], own.start, other.start
    for match in _like_words(own, other, ours, theirs, likeness):
        if i < match.words[0] or j < match.low:
            found.append(Match(tuple(range(i, match.words[0])), j, match.low, "wording"))
        found.append(match)
        i, j = match.words[-1] + 1, match.high
    if i < own.stop or j < other.stop:
        found.append(Match(tuple(range(i, own.stop)), j, other.stop, "wording"))
    return _until_unlike(found[::-1])[::-1] if first else found


def _like_words(
    own: range, other: range, ours: list[str], theirs: list[str], likeness: Likeness
) -> tuple[Match, ...]:
    """The pairing with most words in like readings, and of those the one with fewest gaps."""
    if not 0 < len(own) * len(other) <= _LARGEST_GAP:
        return ()
    best: dict[tuple[int, int], tuple[float, tuple[Match, ...]]] = {}
    nothing: tuple[float, tuple[Match, ...]] = (0.0, ())
    for i in range(own.start + 1, own.stop + 1):
        for j in range(other.start + 1, other.stop + 1):
            above, left = best.get((i - 1, j), nothing), best.get((i, j - 1), nothing)
            cell = above if above[0] >= left[0] else left
            for up, back in _STEPS:
                a, b = i - up, j - back
                if a < own.start or b < other.start:
                    continue
                if up + back > 2 and ours[a][0] != theirs[b][0]:
                    continue
                one, two = " ".join(ours[a:i]), " ".join(theirs[b:j])
                if up == back == 2 and (one == two or one.replace(" ", "") != two.replace(" ", "")):
                    continue
                if (kind := likeness.kind(one, two)) != "wording":
                    score, before = best.get((a, b), nothing)
                    ends = (
                        (before[-1].words[-1] + 1, before[-1].high)
                        if before
                        else (own[0], other[0])
                    )
                    score += (up + back) * (0.6 if kind == "letters" else 1)
                    score += 0.1 * ((a, b) == ends) + 0.1 * ((i, j) == (own.stop, other.stop))
                    if score > cell[0]:
                        cell = score, (*before, Match(tuple(range(a, i)), b, j, kind))
            best[i, j] = cell
    return best[own.stop, other.stop][1]
