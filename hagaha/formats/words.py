"""Aligning a line's new text with its word elements, so that as few of them as possible change."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from rapidfuzz.distance import Indel, Levenshtein

from hagaha.formats.direction import is_right_to_left
from hagaha.formats.geometry import Box, bounds

Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Slot:
    """A word element of the new line.

    `old` is the index of the element that it continues, or None for a new one. A `regrouped` word
    comes from a split, a merge or an insertion, and takes `box` as its geometry.
    """

    old: int | None
    text: str
    regrouped: bool = False
    box: Box | None = None


def locate(parts: Sequence[str], text: str) -> list[Span] | None:
    """Where each part lies, if `text` is the parts in order with only white space between."""
    spans, end = [], 0
    for part in map(str.strip, parts):
        start = text.find(part, end)
        if start < 0 or text[end:start].strip():
            return None
        end = start + len(part)
        spans.append((start, end))
    return None if text[end:].strip() else spans


def plan(words: Sequence[str], boxes: Sequence[Box | None], old: str, new: str) -> list[Slot]:
    """The elements that spell `new`, given those that spelled `old`. One left out is to go.

    An element may hold punctuation that touches its neighbour, or several words; both stay so.
    """
    right_to_left = is_right_to_left(new)
    if not any(map(str.strip, words)):
        return _slots(list(range(len(words))), new.split(), boxes, right_to_left)
    spans = locate(words, old)
    if spans is None:
        old = " ".join(words)
        spans = locate(words, old) or []
    slots: list[Slot] = []
    reached = 0
    for members, pieces in _groups(_pieces(new, _owners(old, spans, new), spans)):
        texts = [new[start:end] for start, end in pieces]
        if not members:
            slots += _inserted(texts, boxes, reached, right_to_left)
            continue
        slots += [Slot(n, words[n]) for n in range(reached, members[0]) if not words[n].strip()]
        reached = members[-1] + 1
        if any(len(words[member].split()) > 1 for member in members):
            texts = [new[pieces[0][0] : pieces[-1][1]]]
        if texts == [words[member].strip() for member in members]:
            texts = [words[member] for member in members]
        slots += _slots(members, texts, boxes, right_to_left)
    return slots + [Slot(n, words[n]) for n in range(reached, len(words)) if not words[n].strip()]


def _owners(old: str, spans: Sequence[Span], new: str) -> list[int | None]:
    """For each character of `new`, the element that held the character which it continues."""
    held: list[int | None] = [None] * len(old)
    for element, (start, end) in enumerate(spans):
        held[start:end] = [element] * (end - start)
    owners: list[int | None] = [None] * len(new)
    old_words, new_words = list(re.finditer(r"\S+", old)), list(re.finditer(r"\S+", new))
    # Whole words anchor the alignment, or a neighbour's letters could stand in for a lost word.
    anchors = [
        (old_words[block.a + step].span(), new_words[block.b + step].span())
        for block in Indel.opcodes(old.split(), new.split()).as_matching_blocks()
        for step in range(block.size)
    ]
    old_at = new_at = 0
    for (old_start, old_end), (new_start, new_end) in [
        *anchors,
        ((len(old), len(old)), (len(new), len(new))),
    ]:
        for block in Levenshtein.opcodes(old[old_at:old_start], new[new_at:new_start]):
            if block.tag in ("equal", "replace"):
                for step in range(block.src_end - block.src_start):
                    owners[new_at + block.dest_start + step] = held[old_at + block.src_start + step]
        owners[new_start:new_end] = held[old_start:old_end]
        old_at, new_at = old_end, new_end
    return owners


def _pieces(
    new: str, owners: Sequence[int | None], spans: Sequence[Span]
) -> list[tuple[Span, list[int]]]:
    """The new words with their owners, cut where two elements touched without a space."""
    pieces = []
    for word in re.finditer(r"\S+", new):
        start = word.start()
        held: list[int] = []
        for position in range(*word.span()):
            owner = owners[position]
            if owner is None or owner in held:
                continue
            if held and spans[held[-1]][1] == spans[owner][0]:
                pieces.append(((start, position), held))
                start, held = position, []
            held.append(owner)
        pieces.append(((start, word.end()), held))
    return pieces


def _groups(pieces: Sequence[tuple[Span, list[int]]]) -> list[tuple[list[int], list[Span]]]:
    """Runs of old elements, each with the pieces that replace it."""
    groups: list[tuple[list[int], list[Span]]] = []
    loose: list[Span] = []
    for span, held in pieces:
        if not held:
            loose.append(span)
            continue
        if groups and held[0] <= groups[-1][0][-1]:
            members, spans = groups.pop()
            groups.append((list(range(members[0], held[-1] + 1)), [*spans, *loose, span]))
        else:
            if loose:
                groups.append(([], loose))
            groups.append((list(range(held[0], held[-1] + 1)), [span]))
        loose = []
    return [*groups, ([], loose)] if loose else groups


def _slots(
    members: Sequence[int], texts: Sequence[str], boxes: Sequence[Box | None], right_to_left: bool
) -> list[Slot]:
    if len(members) == len(texts):
        return [Slot(member, text) for member, text in zip(members, texts, strict=True)]
    whole = bounds(point for member in members if (box := boxes[member]) for point in box.corners)
    shares = _divide(whole, texts, right_to_left)
    return [
        Slot(members[position] if position < len(members) else None, text, True, share)
        for position, (text, share) in enumerate(zip(texts, shares, strict=True))
    ]


def _inserted(
    texts: Sequence[str], boxes: Sequence[Box | None], position: int, right_to_left: bool
) -> list[Slot]:
    """Inserted words, which have no box of their own, go in the gap between their neighbours."""
    before = boxes[position - 1] if position else None
    after = boxes[position] if position < len(boxes) else None
    left, right = (after, before) if right_to_left else (before, after)
    edges = [(left.right, y) for y in (left.top, left.bottom)] if left else []
    edges += [(right.left, y) for y in (right.top, right.bottom)] if right else []
    shares = _divide(bounds(edges), texts, right_to_left)
    return [Slot(None, text, True, share) for text, share in zip(texts, shares, strict=True)]


def _divide(box: Box | None, texts: Sequence[str], right_to_left: bool) -> list[Box | None]:
    if box is None or not texts:
        return [None] * len(texts)
    marks = [0, *accumulate(map(len, texts))]
    steps = [(box.right - box.left) * mark // marks[-1] for mark in marks]
    edges = [box.right - step if right_to_left else box.left + step for step in steps]
    return [Box(min(pair), box.top, max(pair), box.bottom) for pair in pairwise(edges)]
