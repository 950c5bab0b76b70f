"""The differences in a run of matches: omissions, additions, transpositions and the rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from hagaha.collation import EntryKind
from hagaha.reuse.collation.base import Text
from hagaha.reuse.collation.likeness import Likeness
from hagaha.reuse.collation.matches import Match

_MOVED_OVER = 8
"""Words are taken to have moved over at most this many others for each of their own."""
_LONGEST_MOVE = 120
_MOST_PARTS = 8
_SHARED = 0.75
_SHORTEST_SKIP, _LIKE_ENDING = 2, 8


class Difference(NamedTuple):
    """Our words `start:end` against the other text's `low:high`."""

    start: int
    end: int
    low: int
    high: int
    kind: EntryKind


def differences_of(
    run: Sequence[Match], ours: Text, theirs: Text, likeness: Likeness
) -> Iterator[Difference]:
    """The matches count in `ours`. What one text lacks at a gap that its editor marked is lost."""
    found, at = [], run[0].words[0]
    for match in run:
        start, at = at, match.words[-1] + 1 if match.words else at
        if match.kind != "same":
            found.append(Difference(start, at, match.low, match.high, _kind(match)))
    n = 0
    while n < len(found):
        parts = _transposed(found[n : n + _MOST_PARTS], ours, theirs, likeness)
        start, end, low, high, _ = difference = found[n]
        if parts:
            last = found[n + parts - 1]
            yield Difference(start, last.end, low, last.high, "transposition")
        elif not (
            (end - start < high - low and not ours.gaps.isdisjoint(range(start, end + 1)))
            or (end - start > high - low and not theirs.gaps.isdisjoint(range(low, high + 1)))
        ):
            yield difference
        n += parts or 1


def _kind(match: Match) -> EntryKind:
    if match.kind in ("spelling", "abbreviation", "division"):
        return match.kind
    return "omission" if not match.words else "addition" if match.low == match.high else "wording"


def _transposed(parts: Sequence[Difference], ours: Text, theirs: Text, likeness: Likeness) -> int:
    """How many of the differences, from the first on, have the same words in another order."""
    own, other = Counter[str](), Counter[str]()
    best, best_share = 0, 0.0
    for n, part in enumerate(parts):
        if part.kind in ("spelling", "abbreviation", "division"):
            if n == 0:
                return 0
            continue
        over = part.start - parts[0].end
        if over > min(_MOVED_OVER * (own.total() + other.total()) ** 1.5 / 2, _LONGEST_MOVE):
            break
        before = (own & other).total()
        own.update(map(likeness.form, ours.keys[part.start : part.end]))
        other.update(map(likeness.form, theirs.keys[part.low : part.high]))
        moved = (own & other).total()
        share = moved / max(own.total(), other.total())
        if moved > before and share >= _SHARED and share > best_share and (n or moved > 1):
            best, best_share = n + 1, share
    return best


def like_ending(lacking: range, keys: Sequence[str], likeness: Likeness) -> str:
    """The words that stand twice around what one text lacks, so that an eye could skip between them."""

    def alike(pair: tuple[int, int]) -> bool:
        inside = min(pair) >= 0 and max(pair) < len(keys)
        return inside and likeness.form(keys[pair[0]]) == likeness.form(keys[pair[1]])

    if len(lacking) < _SHORTEST_SKIP:
        return ""
    low, high, reach = lacking.start, lacking.stop, range(min(len(lacking), _LIKE_ENDING))
    back = len(list(takewhile(alike, ((low - 1 - n, high - 1 - n) for n in reach))))
    on = len(list(takewhile(alike, ((low + n, high + n) for n in reach))))
    return " ".join(keys[low - back : low + on])
