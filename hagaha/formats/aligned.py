"""Lines whose text was aligned with the image: their confidence, and their words for PAGE and ALTO."""

from typing import NamedTuple

from hagaha.formats.boxes import token_boxes
from hagaha.formats.geometry import Box
from hagaha.formats.layout import NOWHERE
from hagaha.formats.xmltree import storable
from hagaha.page import Line

ALIGNMENT = "alignment"
"""Among an alternative's sources, where it comes from a known text. In a page's provenance: the model."""
SURE = 0.5


class Word(NamedTuple):
    text: str
    box: Box
    confidence: float


def confidence_of(line: Line) -> float | None:
    """That of the line's weakest word; None unless all of its text was aligned."""
    if line.tokens and all(
        not token.changed and [a.sources for a in token.alternatives] == [(ALIGNMENT,)]
        for token in line.tokens
    ):
        return min(token.probability for token in line.tokens)
    return None


def is_sure(line: Line) -> bool:
    return (confidence_of(line) or 0) >= SURE


def aligned_words(line: Line) -> list[Word]:
    """Nothing for a line that was not aligned."""
    if confidence_of(line) is None:
        return []
    return [
        Word(storable(token.text), Box(*(max(n, 0) for n in box or NOWHERE)), token.probability)
        for token, box in zip(line.tokens, token_boxes(line), strict=True)
    ]
