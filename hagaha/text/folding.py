"""Normalising Hebrew text to its bare letters for matching, with offsets back into the original."""

import re
import unicodedata
from functools import cache

LETTERS = "".join(map(chr, range(ord("א"), ord("ת") + 1)))
FINALS = "ךםןףץ"
MEDIALS = "כמנפצ"
MAQAF = "\u05be"
GERESH_SHAPES = "'`\u00b4\u05f3\u2018\u2019\u201b\u2032\u02b9\u02bc\uff07"
GERSHAYIM_SHAPES = '"\u05f4\u201c\u201d\u201e\u201f\u2033\u02ba\uff02'
INVISIBLE = (
    "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
    "\u200b\u200c\u200d\u2060\ufeff"
)
"""Direction marks and joiners. They are invisible, so no decision may depend on them."""

_LIGATURES = {"\u05f0": "וו", "\u05f1": "וי", "\u05f2": "יי"}
_TO_MEDIAL = str.maketrans(FINALS, MEDIALS)
_TO_FINAL = str.maketrans(MEDIALS, FINALS)
_INVISIBLE = re.compile(f"[{INVISIBLE}]+")
_NOT_LETTER_OR_SPACE = re.compile("[^א-ת ]")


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
    # Character by character, because normalising a long run of points takes quadratic time.
    return " ".join(_NOT_LETTER_OR_SPACE.sub(lambda other: _folded(other[0]), text).split())


@cache
def _folded(character: str) -> str:
    if character in GERESH_SHAPES:
        return ""
    spaced = character == MAQAF or any(map(str.isspace, unicodedata.normalize("NFKD", character)))
    return letters_of(character) or " " * spaced


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def medial(key: str) -> str:
    """The key with final letter forms replaced by the ordinary ones."""
    return key.translate(_TO_MEDIAL)


def with_final(word: str) -> str:
    """The word as it is spelled standing alone: a final form at its end, and nowhere else."""
    return medial(word[:-1]) + word[-1:].translate(_TO_FINAL)
