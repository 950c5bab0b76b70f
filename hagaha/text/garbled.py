"""Detecting Hebrew that was decoded in a wrong encoding and saved so (mojibake)."""

import re
from itertools import product

from hagaha.text.folding import FINALS, fold

_MISTAKEN = ("latin-1", "cp1252", "cp1255", "mac-roman", "cp437", "cp850", "cp1251", "cp1253")
_TRUE = ("utf-8", "cp1255", "cp862")
_LOST = re.compile("[?\ufffd]{2,}|(?:ï¿½){2,}")
_WORD = re.compile("(?<![A-Za-zא-ת])[א-ת]{2,}(?![A-Za-zא-ת])")
_POINTS = re.compile("[\u0591-\u05bd\u05bf-\u05c7]")
_SAMPLE_CHARACTERS = 4000


def looks_garbled(text: str) -> bool:
    """Whether most of its start is Hebrew in other characters, or lost to question marks."""
    sample = text.lstrip()[:_SAMPLE_CHARACTERS]
    # Not `split()`: some of the wrong characters count as white space.
    words, hebrew = len(re.findall("[^ \t\n]+", sample)), len(fold(sample).split())
    if 2 * hebrew >= words:
        return False
    if not hebrew and 2 * len(_LOST.findall(sample)) > max(words, 2):
        return True
    # UTF-8 may have been misread twice over.
    texts = sample, _recoded(sample, "cp1252", "utf-8"), _recoded(sample, "latin-1", "utf-8")
    readings = (_recoded(*way) for way in product(texts, _MISTAKEN, _TRUE))
    return any(_hebrew_words(reading) > max(words / 2, hebrew, 1) for reading in readings)


def _recoded(text: str, mistaken: str, true: str) -> str:
    return text.encode(mistaken, "ignore").decode(true, "ignore")


def _hebrew_words(text: str) -> int:
    """Russian and Greek recode to Hebrew letters too, but with final forms inside the words."""
    words = _WORD.findall(_POINTS.sub("", text))
    misspelled = sum(any(letter in FINALS for letter in word[1:-1]) for word in words)
    return len(words) if 10 * misspelled <= len(words) else 0
