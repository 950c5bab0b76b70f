"""A stored line as a word lattice: its current words, and the alternatives that were not chosen."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

from hagaha.service import lines
from hagaha.service.search.ways import WordStatus
from hagaha.service.tables.base import Json
from hagaha.service.tables.review import LineRow
from hagaha.text.folding import GERESH_SHAPES, GERSHAYIM_SHAPES, MAQAF
from hagaha.text.marks import blank_notes
from hagaha.text.tokens import MARK, is_point, key_of

LEAST_ALTERNATIVE = 0.05
SURE_FROM = 0.7
"""Both were chosen on Geneva's training pages."""

_CHUNK = re.compile(rf"[^-\s{MAQAF}\u2010-\u2015]+")
_OUTSIDE_WORD = rf"(?<![\w\u0591-\u05bd\u05bf-\u05c7{GERESH_SHAPES}])"
_QUOTED = re.compile(
    rf"{_OUTSIDE_WORD}[{GERSHAYIM_SHAPES}](\S.{{0,500}}?)[{GERSHAYIM_SHAPES}](?!\w)"
)
_SINGLY_QUOTED = re.compile(rf"\W*?([{GERESH_SHAPES}]{{1,2}})\w.*?([{GERESH_SHAPES}]{{1,2}})\s*")
_PLAIN = re.compile(f"[א-ת]+{MARK}?")
_LONGEST_KEY = 40


class Word(NamedTuple):
    """`start:end` is its place in the line's text. It leads from the node `before` to `after`.

    The words of the current text lead from node 0 to node 1 and so on, and come first.
    `token` is the start of its token, as a decision names it, or -1.
    """

    key: str
    status: WordStatus
    start: int
    end: int
    before: int
    after: int
    token: int


def keys_in(text: str) -> list[tuple[str, int, int]]:
    """Each word's key, start and end. Unlike `text.tokens.words_of`, in any script, with numbers.

    A hyphen parts words as a maqaf does, and a quotation's closing mark is no gershayim.
    An editor's note has no words.
    """
    text = _QUOTED.sub(r" \1 ", blank_notes(text))
    return [
        (key, chunk.start() + start, chunk.start() + end)
        for chunk in _CHUNK.finditer(text)
        for key, start, end in [_core(chunk[0])]
        if key
    ]


def keys_of_query(query: str) -> list[tuple[str, int, int]]:
    """Single quotation marks count as such only around a whole query, as a line has stray ones."""
    if quoted := _SINGLY_QUOTED.fullmatch(query):
        query = query[: max(quoted.start(2), quoted.end(2) - len(quoted[1]))]
    return keys_in(query)


def placed_tokens(line: LineRow) -> Iterator[tuple[Json, int, int]]:
    """Each token, with the start and end of its current reading in the line's text."""
    decided, shift = lines.decided_tokens(line), 0
    for token in () if lines.retyping(line) else line.tokens:
        text = decided[token["start"]]["text"] if token["start"] in decided else token["proposal"]
        start = min(token["start"] + shift, len(line.text))
        yield token, start, start + len(text)
        shift += len(text) - (token["end"] - token["start"])
        before, after = line.original[: token["start"]], line.original[token["end"] :]
        if token["original"] and not text and after[:1] == " " and not before[-1:].strip():
            shift -= 1


def lattice(line: LineRow) -> list[Word]:
    """A word that the vote has not scored is doubtful, and one that a person has decided is sure."""
    found = keys_in(line.text)
    statuses: list[WordStatus] = ["sure" if lines.retyping(line) else "doubtful"] * len(found)
    decided, nodes, first = lines.decided_tokens(line), count(-1, -1), 0
    tokens = [-1] * len(found)
    lost: list[Word] = []
    for token, start, end in placed_tokens(line):
        while first < len(found) and found[first][2] <= start:
            first += 1
        last = first
        while last < len(found) and found[last][1] < end:
            last += 1
        tokens[first:last] = [token["start"]] * (last - first)
        settled = token["start"] in decided
        # The vote's candidates are indexed as alternatives, so they need no fuzzy matching.
        if settled or sum(each["probability"] for each in token["alternatives"]) >= SURE_FROM:
            statuses[first:last] = ["sure"] * (last - first)
        for other in () if settled else token["alternatives"]:
            if other["text"] != token["proposal"] and other["probability"] >= LEAST_ALTERNATIVE:
                keys = [key for key, _, _ in keys_in(other["text"])]
                path = pairwise([first, *(next(nodes) for _ in keys[1:]), last])
                lost += [
                    Word(key, "lost", start, end, *step, token["start"])
                    for key, step in zip(keys, path, strict=False)
                ]
    return [
        Word(key, statuses[i], start, end, i, i + 1, tokens[i])
        for i, (key, start, end) in enumerate(found)
    ] + lost


@lru_cache(maxsize=1 << 15)
def _core(chunk: str) -> tuple[str, int, int]:
    if _PLAIN.fullmatch(chunk):
        return chunk[:_LONGEST_KEY], 0, len(chunk)
    parts = [key_of(character) or _foreign(character) for character in chunk]
    letters = [i for i, part in enumerate(parts) if part and part != MARK]
    if not letters:
        return "", 0, 0
    start, end = letters[0], letters[-1] + 1
    while end < len(chunk) and (parts[end] or is_point(chunk[end])):
        end += 1
    return re.sub(f"{MARK}+", MARK, "".join(parts[start:end]))[:_LONGEST_KEY], start, end


def _foreign(character: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", character).casefold()))
