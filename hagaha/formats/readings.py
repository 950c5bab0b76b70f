"""The confidence and the ranked alternatives of each word or line element, for ALTO and PAGE."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from hagaha.formats.xmltree import storable
from hagaha.page import Line, Token

MAX_CANDIDATES = 8


class Candidate(NamedTuple):
    """Another reading of an element and, if its `reach` is over 1, of the next ones with it."""

    text: str
    probability: float
    reach: int = 1


@dataclass(slots=True)
class Readings:
    """`confidence` is None for an element for which no candidate was scored."""

    confidence: float | None = None
    candidates: list[Candidate] = field(default_factory=list)


class _Placed(NamedTuple):
    """A token's span in the corrected line, counted without white space."""

    start: int
    end: int
    token: Token


def decimal(probability: float) -> str:
    return f"{probability:.4f}".rstrip("0").removesuffix(".")


def readings(line: Line, elements: Sequence[str]) -> list[Readings]:
    """For each of the elements that spell the line in order: its words, or the whole of it."""
    text = storable(line.text)
    if not elements or _without_spaces("".join(elements)) != _without_spaces(text):
        return [Readings() for _ in elements]
    ends = list(accumulate(len(_without_spaces(element)) for element in elements))
    last = ends.index(ends[-1])
    groups: dict[tuple[int, int], list[_Placed]] = {}
    for placed in _placed(line):
        first = min(bisect_right(ends, placed.start), last)
        final = max(first, bisect_right(ends, placed.end - 1))
        groups.setdefault((first, final), []).append(placed)
    found = [Readings() for _ in elements]
    letters = [position for position, letter in enumerate(text) if not letter.isspace()]
    for (first, final), tokens in groups.items():
        confidence = math.prod(_bounded(placed.token.probability) for placed in tokens)
        for element in found[first : final + 1]:
            before = 1.0 if element.confidence is None else element.confidence
            element.confidence = before * confidence
        positions = letters[ends[first - 1] if first else 0 : ends[final]]
        offset = ends[first - 1] if first else 0
        inside = [_Placed(p.start - offset, p.end - offset, p.token) for p in tokens]
        found[first].candidates += _candidates(text, positions, inside, final - first + 1)
    return found


def _without_spaces(text: str) -> str:
    return "".join(text.split())


def _bounded(probability: float) -> float:
    return min(probability, 1.0) if probability > 0 else 0.0


def _placed(line: Line) -> list[_Placed]:
    found, reached, at = [], 0, 0
    for token in line.tokens:
        start = at + len(_without_spaces(line.original[reached : token.start]))
        reached, at = token.end, start + len(_without_spaces(token.text))
        if token.alternatives:
            found.append(_Placed(start, at, token))
    return found


def _candidates(
    text: str, letters: Sequence[int], tokens: Sequence[_Placed], reach: int
) -> list[Candidate]:
    """The likeliest readings that differ in one token, and always the machine's own."""
    chosen = [_bounded(placed.token.probability) for placed in tokens]

    def candidate(swaps: Mapping[int, str]) -> Candidate:
        odds = list(chosen)
        start, end = (letters[0], letters[-1] + 1) if letters else (0, 0)
        spelled = text[start:end]
        for number in sorted(swaps, reverse=True):
            (first, last, token), new = tokens[number], swaps[number]
            odds[number] = next((a.probability for a in token.alternatives if a.text == new), 0.0)
            at = (letters[first] if first < len(letters) else end) - start
            to = letters[last - 1] + 1 - start if last > first else at
            spelled = spelled[:at] + (new if last > first else f" {new} ") + spelled[to:]
        return Candidate(" ".join(storable(spelled).split()), math.prod(map(_bounded, odds)), reach)

    swaps = [
        (_bounded(alternative.probability) / max(chosen[number], 1e-9), number, alternative.text)
        for number, placed in enumerate(tokens)
        for alternative in placed.token.alternatives
        if alternative.text != placed.token.text
    ]
    swaps.sort(key=lambda swap: -swap[0])
    found = [candidate({number: new}) for _, number, new in swaps[:MAX_CANDIDATES]]
    found.append(candidate({n: p.token.original for n, p in enumerate(tokens) if p.token.changed}))
    distinct = {reading.text: reading for reading in reversed(found)}
    distinct.pop(candidate({}).text, None)
    return sorted(distinct.values(), key=lambda reading: (-reading.probability, reading.text))
