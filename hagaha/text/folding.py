"""Matching keys for Hebrew text: its bare letters, with the way back to the original."""

import re
import unicodedata
from functools import cache

LETTERS = "".join(map(chr, range(ord("א"), ord("ת") + 1)))
FINALS = "ךםןףץ"
MEDIALS = "כמנפצ"
MAQAF = "\u05be"

_LIGATURES = {"\u05f0": "וו", "\u05f1": "וי", "\u05f2": "יי"}
_TO_MEDIAL = str.maketrans(FINALS, MEDIALS)
_TO_FINAL = str.maketrans(MEDIALS, FINALS)
_NOT_LETTER_OR_SPACE = re.compile(r"[^א-ת\s]+")


@cache
def letters_of(character: str) -> str:
    """The Hebrew letters that one character stands for: two for a ligature, none for a point."""
    parts = (_LIGATURES.get(part, part) for part in unicodedata.normalize("NFKD", character))
    return "".join(letter for letter in "".join(parts) if letter in LETTERS)


def fold(text: str) -> str:
    """Hebrew letters and single spaces only. A maqaf parts words.

    >>> fold("בֵּית־יִשְׂרָﭏ׃")
    'בית ישראל'
    """
    text = unicodedata.normalize("NFKD", text).replace(MAQAF, " ")
    for ligature, letters in _LIGATURES.items():
        text = text.replace(ligature, letters)
    return " ".join(_NOT_LETTER_OR_SPACE.sub("", text).split())


def medial(key: str) -> str:
    """The key with final letter forms replaced by the ordinary ones."""
    return key.translate(_TO_MEDIAL)


def with_final(word: str) -> str:
    """The word as it is spelled standing alone: a final form at its end, and nowhere else."""
    return medial(word[:-1]) + word[-1:].translate(_TO_FINAL)
