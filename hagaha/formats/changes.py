"""Counting a result's changes."""

from collections.abc import Iterable

from rapidfuzz.distance import Levenshtein

from hagaha.page import Line


def count_changes(lines: Iterable[Line]) -> int:
    """The words that were replaced; a split, a join or a run of removed words counts once.

    It goes by the text, since the same changes make fewer tokens where alternatives are listed.
    """
    count = 0
    for line in lines:
        if (text := line.text) == line.original:
            continue
        old = new = 0
        edits = Levenshtein.editops(line.original.split(), text.split(), score_hint=1)
        for kept in edits.as_matching_blocks():
            if kept.a > old or kept.b > new:
                count += max(1, min(kept.a - old, kept.b - new))
            old, new = kept.a + kept.size, kept.b + kept.size
    return count
