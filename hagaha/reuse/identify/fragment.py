"""A fragment's lines as symbols: letters, spaces and wildcards, with the characters they stand for."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.text.codes import ALPHABET, SPACE, SYMBOLS
from hagaha.text.folding import INVISIBLE, MAQAF, letters_of, medial, visible

UNREAD, STOP, LACUNA = range(SYMBOLS, SYMBOLS + 3)
"""The wildcards: one letter; one letter or else punctuation; any number of letters."""
KINDS = LACUNA + 1

_MARKS = "?$*_.#·•□◌\ufffd"
_UNIT = re.compile(
    rf"(?P<lacuna>[\[(<⟦](?:[\s…\-–—]*|\s*(?:[.…]\s*){{3,}})[\])>⟧]|…+|(?<!\.)\.{{3}}(?!\.))"
    rf"|(?P<stop>(?<=[^\s{_MARKS}\[(])[.?](?!\S))"
    rf"|(?P<unread>[\[(]?[{_MARKS}][\])]?)"
    rf"|(?P<space>[\s{MAQAF}]+)"
    r"|.",
    re.DOTALL,
)
_SYMBOL_OF = {"lacuna": LACUNA, "stop": STOP, "unread": UNREAD, "space": SPACE}


class Row(NamedTuple):
    """One line. Joined, `characters` are the line as given; each belongs to one of `symbols`."""

    symbols: Array
    characters: tuple[str, ...]

    @property
    def letters(self) -> int:
        return int(np.count_nonzero((self.symbols != SPACE) & (self.symbols < UNREAD)))


def row_of(text: str, doubted: Collection[int] = ()) -> Row:
    """A line as symbols. `doubted` are offsets in `text` whose letters count as unread."""
    symbols: list[int] = []
    starts: list[int] = []
    places = [*(n for n, character in enumerate(text) if character not in INVISIBLE), len(text)]
    for unit in _UNIT.finditer(visible(text)):
        start, end = places[unit.start()], places[unit.end()]
        if unit.lastgroup:
            found = [_SYMBOL_OF[unit.lastgroup]]
        else:
            letters = medial(letters_of(unit[0]))
            found = [UNREAD if start in doubted else ALPHABET.index(c) for c in letters]
        if found == [SPACE] and (not symbols or symbols[-1] == SPACE):
            continue
        # A ligature's character goes with its first letter.
        starts += [start, *[end] * len(found)][: len(found)]
        symbols += found
    if symbols and symbols[-1] == SPACE:
        del symbols[-1], starts[-1]
    ends = [*starts[1:], len(text)]
    characters = [text[a:b] for a, b in zip([0, *starts[1:]], ends, strict=True)]
    return Row(np.array(symbols, np.uint8), tuple(characters[: len(symbols)]))
