"""Applying a reviewer's decisions to the machine's line, for export and training."""

import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher

from hagaha.page import REVIEWER, Alternative, Line, Token
from hagaha.service import lines
from hagaha.service.tables.review import LineRow


def with_decisions(line: Line, row: LineRow) -> Line:
    if retyped := lines.retyping(row):
        return _retyped(line, retyped["text"])
    decided = lines.decided_tokens(row)
    tokens = tuple(
        _decided(token, decided[token.start]["text"]) if token.start in decided else token
        for token in line.tokens
    )
    return replace(line, tokens=tokens)


def _decided(token: Token, text: str) -> Token:
    chosen = next((a for a in token.alternatives if a.text == text), Alternative(text, 1.0))
    certain = replace(chosen, probability=1.0, sources=(*chosen.sources, REVIEWER))
    others = (a for a in token.alternatives if a.text != text)
    return replace(token, text=text, alternatives=(certain, *others))


def _retyped(line: Line, text: str) -> Line:
    """Word by word where that gives exactly the text, so that exports show what changed."""
    by_word = replace(line, tokens=tuple(_differences(line.original, text)))
    if by_word.text == text:
        return by_word
    return replace(line, tokens=(_token(line.original, 0, len(line.original), text),))


def _differences(original: str, text: str) -> Iterator[Token]:
    old, new = list(re.finditer(r"\S+", original)), text.split()
    matcher = SequenceMatcher(None, [word[0] for word in old], new, autojunk=False)
    for tag, first, last, new_first, new_last in matcher.get_opcodes():
        words = " ".join(new[new_first:new_last])
        if tag == "insert":
            at = old[first - 1].end() if first else 0
            yield _token(original, at, at, f" {words}" if first else f"{words} ")
        elif tag != "equal":
            yield _token(original, old[first].start(), old[last - 1].end(), words)


def _token(original: str, start: int, end: int, text: str) -> Token:
    return _decided(Token(start, end, original[start:end], text), text)
