"""Integer encodings of matching keys, for the compiled loops.

A symbol is the space (0), a letter (1 to 27) or the mark of an abbreviation (28). A packed word is
its symbols in one integer, five bits each, the first letter lowest.
"""

from functools import lru_cache

import numpy as np

from hagaha.compiled import Array, inner, kernel
from hagaha.text.folding import FINALS, LETTERS, medial
from hagaha.text.tokens import MARK as MARK_TEXT

ALPHABET = " " + LETTERS + MARK_TEXT
SYMBOLS = len(ALPHABET)
SPACE = 0
MARK = SYMBOLS - 1
ALEF, HE, VAV, YOD, FINAL_MEM, FINAL_NUN = map(ALPHABET.index, "אהויםן")

LONGEST = 12
CUT = 1 << (5 * LONGEST)
"""Set in a packed word that was longer than `LONGEST`. It holds only the first letters."""

LOOK_ALIKES = ("דרך", "בכ", "החת", "ויןז'", "םס", "גנ")

MEDIAL = np.array([ALPHABET.index(medial(symbol)) for symbol in ALPHABET], np.int8)
IS_FINAL = np.array([symbol in FINALS for symbol in ALPHABET])
IS_PREFIX = np.array([symbol in "ובכלמשהד" for symbol in ALPHABET])
HAS_FINAL = np.array([symbol in medial(FINALS) for symbol in ALPHABET])
SHAPE = np.array(
    [ALPHABET.index(next((g[0] for g in LOOK_ALIKES if s in g), s)) for s in ALPHABET], np.int8
)

_ENCODE = np.zeros(1 << 16, np.int8)
_ENCODE[[ord(symbol) for symbol in ALPHABET]] = range(SYMBOLS)
_ENCODE[ord('"')] = MARK
_DECODE = np.array([0, *map(ord, ALPHABET[1:])], np.uint32)


def encode(keys: str) -> Array:
    return _ENCODE[np.frombuffer(keys.encode("utf-16-le"), np.uint16)]


@lru_cache(maxsize=1 << 16)
def spell(word: int) -> str:
    """The key of a packed word."""
    return "".join([ALPHABET[word >> at & 31] for at in range(0, word.bit_length(), 5)])[:LONGEST]


def spell_phrase(phrase: list[int], read: str) -> str:
    """The key of packed words that replace the key `read`. A cut word keeps the end of `read`."""
    key = " ".join(spell(word) for word in phrase if word)
    return key + read[LONGEST:] if phrase[0] >= CUT else key


def spell_all(words: Array) -> list[str]:
    symbols = (words[:, None] >> 5 * np.arange(LONGEST) & 31).astype(np.uint8)
    return _DECODE[symbols].view(f"U{LONGEST}").ravel().tolist()


@lru_cache(maxsize=1 << 16)
def pack_key(key: str) -> int:
    word = sum(ALPHABET.index(symbol) << 5 * i for i, symbol in enumerate(key[:LONGEST]))
    return word | (CUT if len(key) > LONGEST else 0)


def word_starts(symbols: Array) -> Array:
    """Where each word starts, and where the text ends, when a space follows every word."""
    return np.concatenate([[0], np.flatnonzero(symbols == SPACE) + 1]).astype(np.int64)


@kernel
def pack_all(symbols: Array, starts: Array) -> Array:
    words = np.empty(len(starts) - 1, np.int64)
    for i in range(len(words)):
        words[i] = pack(symbols, starts[i], starts[i + 1] - 1)
    return words


@inner
def pack(symbols: Array, start: int, end: int) -> int:
    word = 0 if end - start <= LONGEST else CUT
    for i in range(min(end - start, LONGEST)):
        word |= int(symbols[start + i]) << 5 * i
    return word


@inner
def unpack(word: int, symbols: Array, at: int) -> int:
    """Write the word's symbols from `at` on, and return where they end."""
    word &= CUT - 1
    while word:
        symbols[at] = word & 31
        word >>= 5
        at += 1
    return at


@inner
def length(word: int) -> int:
    word &= CUT - 1
    count = 0
    while word:
        word >>= 5
        count += 1
    return count


@inner
def symbol_at(word: int, position: int) -> int:
    return word >> 5 * position & 31


@inner
def head(word: int, count: int) -> int:
    return word & ((1 << 5 * count) - 1)


@inner
def joined(first: int, second: int) -> int:
    size = length(first)
    if size + length(second) > LONGEST:
        return CUT | head(first | second << 5 * size, LONGEST)
    return first | second << 5 * size


@inner
def unmarked(word: int) -> int:
    bare, shift = word & CUT, 0
    for i in range(length(word)):
        if symbol_at(word, i) != MARK:
            bare |= symbol_at(word, i) << shift
            shift += 5
    return bare


@inner
def with_mark(word: int, position: int) -> int:
    """The word with a mark of abbreviation after its first `position` symbols."""
    return head(word, position) | (MARK | word >> 5 * position << 5) << 5 * position


@inner
def shape_of(word: int) -> int:
    """Equal for words that differ only in letters that look alike."""
    shape = 0
    for i in range(length(word)):
        shape |= int(SHAPE[symbol_at(word, i)]) << 5 * i
    return shape


@inner
def spelling_of(word: int) -> int:
    """Equal for spellings of one word: inner ו and י are dropped, final ם is ן and final א is ה."""
    word = unmarked(word)
    size = length(word)
    key, shift = 0, 0
    for i in range(size):
        symbol = symbol_at(word, i)
        if 0 < i < size - 1 and symbol in (VAV, YOD):
            continue
        if i == size - 1 and size > 2:
            symbol = FINAL_NUN if symbol == FINAL_MEM else HE if symbol == ALEF else symbol
        key |= symbol << shift
        shift += 5
    return key


@inner
def begins(word: int, start: int) -> bool:
    """Whether `word` starts with the letters of `start`, in whichever form they are."""
    start = unmarked(start)
    for i in range(length(start)):
        if MEDIAL[symbol_at(start, i)] != MEDIAL[symbol_at(word, i)]:
            return False
    return True


@inner
def abbreviates(short: int, full: int) -> bool:
    """Whether `short` is the first letters of `full` and a geresh."""
    size = length(short)
    return symbol_at(short, size - 1) == MARK and size <= length(full) and begins(full, short)


@inner
def is_impossible(word: int) -> bool:
    """A final letter inside the word, or an ordinary form at its end."""
    size = length(word)
    for i in range(size - 1):
        if IS_FINAL[symbol_at(word, i)] and symbol_at(word, i + 1) != MARK:
            return True
    return bool(HAS_FINAL[symbol_at(word, size - 1)]) and unmarked(word) == word


@kernel
def spellings_of(words: Array) -> Array:
    keys = np.empty_like(words)
    for i in range(len(words)):
        keys[i] = spelling_of(words[i])
    return keys
