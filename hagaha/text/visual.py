"""Detecting Hebrew in visual (reversed) order, as old word processors and PDF extractors leave it."""

from collections.abc import Iterable
from itertools import islice

from hagaha.text.folding import FINALS, fold

BACKWARDS = "the Hebrew seems to be stored backwards, in visual order"

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 2000, 20_000


def looks_visual(lines: Iterable[str]) -> bool:
    """Whether final letters begin the words at the text's start, where they should end them."""
    sample = " ".join(islice(filter(None, lines), _SAMPLE_LINES))[:_SAMPLE_CHARACTERS]
    words = [word for word in fold(sample).split() if len(word) > 1]
    first, last = (sum(word[end] in FINALS for word in words) for end in (0, -1))
    return first > 2 + 3 * last
