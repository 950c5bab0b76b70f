"""A line's Hebrew words, each with its matching key and its place in the line."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from hagaha.text.folding import GERESH_SHAPES, GERSHAYIM_SHAPES, MAQAF, letters_of
from hagaha.text.marks import SIGNS, blank_notes

MARK = "'"
"""Stands in a key for every spelling of geresh and gershayim."""

GERESH = re.compile("(?<=[א-ת])['\u05f3\u2019]")
"""The usual spellings of it after a letter, one of which a new geresh takes over."""

GERSHAYIM = re.compile("(?<=[א-ת])[\"'\u05f3\u05f4\u2019\u201d](?=[א-ת])")
"""The usual spellings of a mark between two letters."""

_MARKS = frozenset(GERESH_SHAPES + GERSHAYIM_SHAPES)
_CHUNK = re.compile(f"[^\\s{MAQAF}]+")
_PLAIN = re.compile(f"[א-ת]+{MARK}?")
_BRACKETS = ("[]", "()", "{}", "<>", "⟨⟩", *SIGNS.values())
_EDITORS_SIGNS = "".join(_BRACKETS) + "?\u0323\u05c5"
"""Brackets, the question mark, and the dots under an uncertain letter."""
_BRACKETED = re.compile(
    "|".join(
        f"{left}[^{left}{right}]{{1,300}}{right}"
        for left, right in (map(re.escape, pair) for pair in _BRACKETS)
    )
)
_MARK_RUNS = re.compile(f"{MARK}+")


class Word(NamedTuple):
    """`line[start:end]` runs from the word's first letter to its last letter, point or geresh.

    `joinable` says that only white space parts it from the word before. A `guarded` word holds an
    editor's sign, a digit or another script, or stands in brackets, which no recognition error explains.
    """

    start: int
    end: int
    key: str
    joinable: bool
    guarded: bool


@cache
def key_of(character: str) -> str:
    return MARK if character in _MARKS else letters_of(character)


@cache
def is_point(character: str) -> bool:
    """True for vowels, accents and invisible marks, which belong to the letter before them."""
    return unicodedata.category(character) in ("Mn", "Cf")


def bracketed(text: str) -> list[range]:
    """The spans from an opening bracket to its closing one. A stray bracket has none."""
    return [range(*found.span()) for found in _BRACKETED.finditer(blank_notes(text))]


def words_of(line: str) -> list[Word]:
    """An editor's note has none."""
    words: list[Word] = []
    inside = {place for span in bracketed(line) for place in span}
    for chunk in _CHUNK.finditer(blank_notes(line)):
        start, end, key, guarded = _core(chunk.group())
        if key:
            start, end = chunk.start() + start, chunk.start() + end
            gap = line[words[-1].end : start] if words else "."
            joinable = gap == " " or all(c.isspace() or is_point(c) for c in gap)
            words.append(Word(start, end, key, joinable, guarded or start in inside))
    return words


@lru_cache(maxsize=1 << 16)
def _core(chunk: str) -> tuple[int, int, str, bool]:
    if _PLAIN.fullmatch(chunk):
        return 0, len(chunk), chunk, False
    letters = [i for i, character in enumerate(chunk) if letters_of(character)]
    if not letters:
        return 0, 0, "", False
    start, end = letters[0], letters[-1] + 1
    while end < len(chunk) and (chunk[end] in _MARKS or is_point(chunk[end])):
        end += 1
    while unicodedata.category(chunk[end - 1]) == "Cf":
        end -= 1
    key = _MARK_RUNS.sub(MARK, "".join(map(key_of, chunk[start:end])))
    guarded = any(c in _EDITORS_SIGNS or (c.isalnum() and not key_of(c)) for c in set(chunk))
    return start, end, key, guarded
