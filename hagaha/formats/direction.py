"""Detecting lines whose Hebrew words are listed from left to right."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from hagaha.formats.geometry import Box

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff]")


def is_right_to_left(text: str) -> bool:
    return _RIGHT_TO_LEFT.search(text) is not None


def logical_order(texts: Sequence[str], boxes: Sequence[Box | None]) -> list[int]:
    """The words' indices in reading order: as given, unless Hebrew words run left to right."""
    given = list(range(len(texts)))
    lefts = [b.left for t, b in zip(texts, boxes, strict=True) if b and is_right_to_left(t)]
    latin = [not is_right_to_left(text) and any(map(str.isalpha, text)) for text in texts]
    if len(lefts) < max(2, sum(latin)) or any(a >= b for a, b in pairwise(lefts)):
        return given
    order: list[int] = []
    for is_latin, run in groupby(reversed(given), key=latin.__getitem__):
        order += sorted(run, reverse=not is_latin)
    return order
