"""Word-by-word collation of two spans of text."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from rapidfuzz.distance import Indel

from hagaha.sourcemap import Difference, DifferenceKind
from hagaha.text.folding import medial
from hagaha.text.tokens import MARK

_Pair = tuple[int, int, int, int]

_CLOSE = 0.6
_LARGEST_GAP = 100
_UNSAID = str.maketrans("", "", f'וי {MARK}"')
_GERSHAYIM = str.maketrans('"', MARK)


def collate(ours: Sequence[str], theirs: Sequence[str], offset: int) -> list[Difference]:
    """Where the keys differ. Our words are counted from `offset`."""
    found, i, j = [], 0, 0
    for start, end, low, high in _pairs(ours, theirs):
        if i < start or j < low:
            kind = _kind(" ".join(ours[i:start]), " ".join(theirs[j:low]))
            found.append(Difference(offset + i, offset + start, j, low, kind))
        one, other = " ".join(ours[start:end]), " ".join(theirs[low:high])
        if one != other and one != other.translate(_GERSHAYIM):
            found.append(Difference(offset + start, offset + end, low, high, _kind(one, other)))
        i, j = end, high
    return found


def _pairs(ours: Sequence[str], theirs: Sequence[str]) -> Iterator[_Pair]:
    """The words that answer to each other, and last an empty pair at the end of both."""
    blocks = Indel.opcodes(list(map(_skeleton, ours)), list(map(_skeleton, theirs)))
    i, j = 0, 0
    for a, b, size in blocks.as_matching_blocks():
        # One common word alone is often the wrong occurrence of it.
        if size == 1 and a - i != b - j and (a - i) * (b - j) < _LARGEST_GAP:
            continue
        for start, end, low, high in _like_words(ours[i:a], theirs[j:b]):
            yield i + start, i + end, j + low, j + high
        yield from ((a + n, a + n + 1, b + n, b + n + 1) for n in range(size))
        i, j = a + size, b + size
    yield i, i, j, j


def _like_words(ours: Sequence[str], theirs: Sequence[str]) -> list[_Pair]:
    """The pairing with most letters in like words. A word may answer to its two halves."""
    if not 0 < len(ours) * len(theirs) <= 4 * _LARGEST_GAP:
        return []
    ones, others = list(map(_skeleton, ours)), list(map(_skeleton, theirs))
    best: list[list[tuple[float, list[_Pair]]]] = [[(0, [])] * (len(theirs) + 1)]
    for i, one in enumerate(ones, 1):
        row = [best[0][0]]
        for j, other in enumerate(others, 1):
            cell = row[-1] if row[-1][0] > best[-1][j][0] else best[-1][j]
            steps = []
            if not set(one).isdisjoint(other) or one == other:
                if _kind(ours[i - 1], theirs[j - 1]) != "wording":
                    steps.append((1, 1, Indel.similarity(one, other) / 2))
                if i > 1 and ones[i - 2] and ones[i - 2] + one == other:
                    steps.append((2, 1, len(other)))
                if j > 1 and others[j - 2] and others[j - 2] + other == one:
                    steps.append((1, 2, len(one)))
            for up, back, letters in steps:
                score, pairs = best[i - up][j - back]
                if score + letters + 1 > cell[0]:
                    cell = score + letters + 1, [*pairs, (i - up, i, j - back, j)]
            row.append(cell)
        best.append(row)
    return best[-1][-1][1]


@lru_cache(maxsize=1 << 17)
def _skeleton(key: str) -> str:
    return medial(key).translate(_UNSAID)


@lru_cache(maxsize=1 << 16)
def _kind(ours: str, theirs: str) -> DifferenceKind:
    one, other = _skeleton(ours), _skeleton(theirs)
    if not ours or not theirs:
        return "wording"
    if one == other:
        return "spelling"
    if abbreviates(ours, theirs) or abbreviates(theirs, ours):
        return "abbreviation"
    return "letters" if Indel.normalized_similarity(one, other) >= _CLOSE else "wording"


def abbreviates(short: str, full: str) -> bool:
    if (MARK not in short and '"' not in short) or full.count(" ") > short.count(" ") + 3:
        return False
    letters = iter(_skeleton(full))
    return short[0] == full[0] and all(letter in letters for letter in _skeleton(short))
