"""Normalising words for language identification: 22 letters, and a sign for an unread one."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hagaha.text.folding import FINALS, LETTERS, MAQAF, letters_of, medial, visible

Array = NDArray[Any]

UNREAD = "?"
ALPHABET = " " + "".join(letter for letter in LETTERS if letter not in FINALS) + UNREAD
SIZE = len(ALPHABET)
ORDER = 4
OTHER_SCRIPT = "#"
"""The key of any word in another script. That of mere punctuation or digits is empty."""
CHUNK = re.compile(f"[^\\s{MAQAF}]+")

_UNREAD_SIGNS = frozenset("?$_\ufffd\u25a1\u25cc")
_CODES = np.zeros(256, np.int32)
_CODES[list(ALPHABET.encode("cp1255"))] = range(SIZE)


@cache
def _symbol(character: str) -> str:
    if letters := letters_of(character):
        return medial(letters)
    if character in _UNREAD_SIGNS:
        return UNREAD
    # Unicode counts the modifier apostrophes, which stand for a geresh, as letters.
    return OTHER_SCRIPT if character.isalpha() and not "\u02b0" <= character <= "\u02ff" else ""


@lru_cache(maxsize=1 << 16)
def key_of(chunk: str) -> str:
    """Final forms and the geresh are dropped, since scribes and recognisers differ in them."""
    key = "".join(map(_symbol, visible(chunk).removesuffix("?")))
    other = key.count(OTHER_SCRIPT)
    letters = len(key) - other - key.count(UNREAD)
    if other > letters:
        return OTHER_SCRIPT
    return key.replace(OTHER_SCRIPT, UNREAD) if letters else ""


def keys_of(text: str) -> list[str]:
    return [key for key in map(key_of, CHUNK.findall(text)) if key]


def grams_of(keys: Sequence[str]) -> tuple[Array, Array]:
    """Each letter and word end with the symbols before it, as one number; and where each word's start."""
    padding = " " * (ORDER - 1)
    text = "".join([f"{padding}{key}" for key in keys]) + " "
    codes = _CODES[np.frombuffer(text.encode("cp1255"), np.uint8)]
    grams = np.zeros(len(codes) - ORDER + 1, np.int32)
    for back in range(ORDER):
        grams = grams * SIZE + codes[back : back + len(grams)]
    sizes = np.array([len(key) + 1 for key in keys], np.int64)
    # Two spaces at the end belong to the next word's padding.
    return grams[grams % SIZE**2 > 0], np.cumsum(sizes) - sizes
