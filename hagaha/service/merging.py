"""Merging two revisions of a line: a proposal with later decisions, and decisions with a new run."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from rapidfuzz.distance import Levenshtein, Postfix, Prefix

from hagaha.page import Line, Token

_SAME_LINE = 0.4
"""Two readings less alike than this are taken to be of different lines, which share about 0.2."""


def rebased(base: str, proposed: str, current: str) -> str:
    """`current` with the words changed that `proposed` changes in `base`. Where both did, it wins."""
    if current in (base, proposed):
        return proposed
    old, new, now = (text.split(" ") for text in (base, proposed, current))
    first, kept = _common_ends(old, new)
    last, words = len(old) - kept, new[first : len(new) - kept]
    start, end = len(now), 0
    for (i, k), (j, m) in pairwise(_corners(old, now)):
        in_step = j - i == m - k
        if i <= first < j:
            start = k + first - i if in_step else k
        if i < last <= j:
            end = k + last - i if in_step else m
        if not in_step and i < last and first < j:
            # Which of these words became which is not known, so all of them are replaced.
            words = old[i:first] + words + old[last:j]
    return " ".join(now[:start] + words + now[max(start, end) :])


def survives(base: str, proposed: str, current: str) -> bool:
    """Whether `current` still has the words that `proposed` put into `base`."""
    old, new, now = (text.split(" ") for text in (base, proposed, current))
    first, kept = _common_ends(old, new)
    blocks = Levenshtein.editops(new, now).as_matching_blocks()
    return {i for b in blocks for i in range(b.a, b.a + b.size)} >= set(
        range(first, len(new) - kept)
    )


def reread(old: Line, new: Line, decided: Mapping[int, str]) -> tuple[Line, dict[int, int]] | None:
    """The new reading with the old one's decided tokens kept, and where each of those now starts.

    Both are cut at the spaces on which they agree, and a piece with a decided token stays as it
    was. `decided` has the tokens' texts by their starts. None if the two are not of one line.
    """
    if old.original == new.original:
        return replace(new, tokens=_around(old, new, decided)), {start: start for start in decided}
    cuts = _common_spaces(old, new, decided)
    if cuts is None:
        return None
    texts: list[str] = []
    tokens: list[Token] = []
    xs: list[int] = []
    moved, at = {}, 0
    for (old_start, new_start), (old_end, new_end) in pairwise(cuts):
        stays = any(token.start in decided for token in _within(old, old_start, old_end))
        line, start, end = (old, old_start, old_end) if stays else (new, new_start, new_end)
        for token in _within(line, start, end):
            tokens.append(
                replace(token, start=token.start - start + at, end=token.end - start + at)
            )
            if stays:
                moved[token.start] = tokens[-1].start
        piece = line.original[start : end - 1]
        texts.append(piece)
        if len(line.cuts) == len(line.original) > 0:
            xs += [line.cuts[min(i, len(line.cuts) - 1)] for i in range(start, end)]
        at += len(piece) + 1
    cut = tuple(xs[:-1]) if len(xs) == at else ()
    return replace(new, original=" ".join(texts), tokens=tuple(tokens), cuts=cut), moved


def _common_ends(old: list[str], new: list[str]) -> tuple[int, int]:
    """How many words the two share at the start, and of the others at the end."""
    first = Prefix.similarity(old, new)
    return first, Postfix.similarity(old[first:], new[first:])


def _corners(old: list[str], new: list[str]) -> list[tuple[int, int]]:
    """The indices in both at which each run of equal words starts and ends."""
    blocks = Levenshtein.editops(old, new).as_matching_blocks()
    return [(0, 0), *((b.a + step, b.b + step) for b in blocks for step in (0, b.size))]


def _around(old: Line, new: Line, decided: Mapping[int, str]) -> tuple[Token, ...]:
    """The new tokens, except where they touch a decided one: there the old ones stay."""
    kept: list[Token] = []
    taken: set[int] = set()
    for tokens in ([t for t in old.tokens if t.start in decided], new.tokens, old.tokens):
        for token in tokens:
            span = range(token.start, max(token.end, token.start + 1))
            if taken.isdisjoint(span):
                kept.append(token)
                taken.update(span)
    return tuple(sorted(kept, key=lambda token: token.start))


def _common_spaces(
    old: Line, new: Line, decided: Mapping[int, str]
) -> list[tuple[int, int]] | None:
    """The offsets in both originals that follow an aligned space, and those of both ends."""
    (old_text, old_after), (new_text, new_after) = _corrected(old, decided), _corrected(new, {})
    if Levenshtein.normalized_similarity(old_text, new_text) < _SAME_LINE:
        return None
    aligned = (
        (block.a + i, block.b + i)
        for block in Levenshtein.editops(old_text, new_text).as_matching_blocks()
        for i in range(block.size)
    )
    inner = [(old_after[i], new_after[j]) for i, j in aligned if i in old_after and j in new_after]
    return [(0, 0), *inner, (len(old.original) + 1, len(new.original) + 1)]


def _corrected(line: Line, decided: Mapping[int, str]) -> tuple[str, dict[int, int]]:
    """The line's best text, and for each space between its tokens the next offset in the original.

    Aligning the decided text keeps a word that a reviewer added from coming a second time. A
    removed word counts as it was read, since the next run is likely to read it again.
    """
    inside = {i for token in line.tokens for i in range(token.start, token.end)}
    after = [
        space.end() for space in re.finditer(" ", line.original) if space.start() not in inside
    ]
    pieces = []
    for start, end in pairwise([0, *after, len(line.original) + 1]):
        piece = line.original[start : end - 1]
        for token in reversed(_within(line, start, end)):
            text = decided.get(token.start, token.text) or token.original
            piece = piece[: token.start - start] + text + piece[token.end - start :]
        pieces.append(piece)
    ends = accumulate(len(piece) + 1 for piece in pieces)
    return " ".join(pieces), {end - 1: offset for end, offset in zip(ends, after, strict=False)}


def _within(line: Line, start: int, end: int) -> Sequence[Token]:
    first = bisect_left(line.tokens, start, key=lambda token: token.start)
    return line.tokens[first : bisect_right(line.tokens, end - 1, key=lambda token: token.start)]
