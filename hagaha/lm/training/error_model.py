"""A recogniser's errors, learned from a profile or generic, and their injection into clean text.

Lines here are keys: Hebrew letters, one mark for geresh and gershayim, and single spaces.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from random import Random
from statistics import fmean
from typing import NamedTuple

from rapidfuzz.distance import LCSseq, Levenshtein

from hagaha.profile import Profile
from hagaha.text.folding import LETTERS, medial
from hagaha.text.tokens import MARK, words_of

GENERIC_RATE = 0.2
"""For each line and each kind of error, as published."""

_EDGE = 2
"""A segmenter cuts into letters, so this many at either end have error rates of their own."""
_INNER = _EDGE
_PRIOR_COUNT = 20
"""At an end of the line, a character's inner rates count as this many observations."""
_MISPAIRED = 0.5
_SHORT_CROP = 3
"""Beyond so many lost characters, one that matches is taken for chance."""
_EVEN = 0.4
"""The share of the errors that strike all lines alike; the others gather in the hard lines."""


class Pair(NamedTuple):
    read: str
    written: str


def keys_of(line: str) -> str:
    return " ".join(word.key for word in words_of(line))


def pairs_of(profile: Profile) -> list[Pair]:
    """The profile's lines as keys, with the abbreviations that the transcriber expanded put back.

    A line with an editor's brackets is left out, since they may hold what the scribe never wrote.
    """
    pairs = []
    for read, written in profile.pairs:
        keys, words = keys_of(read), words_of(written)
        if keys and words and not any(word.guarded for word in words):
            pair = Pair(keys, " ".join(_unexpanded(keys.split(), [word.key for word in words])))
            if Levenshtein.normalized_distance(*pair) <= _MISPAIRED:
                pairs.append(pair)
    return pairs


def _unexpanded(read: list[str], written: list[str]) -> Iterator[str]:
    at = to = 0
    for block in Levenshtein.editops(read, written).as_matching_blocks():
        old, new = read[at : block.a], written[to : block.b]
        parts = [(old, new)]
        if len(old) == len(new):
            parts = [([short], [full]) for short, full in zip(old, new, strict=True)]
        for short, full in parts:
            yield from short if _expands(short, full) else full
        at, to = block.a + block.size, block.b + block.size
        yield from written[block.b : to]


def _expands(read: list[str], written: list[str]) -> bool:
    """Whether fewer abbreviations are written than were read, and all the letters read and more."""
    short, full = (medial("".join(keys).replace(MARK, "")) for keys in (read, written))
    fewer = sum(MARK in key for key in written) < sum(MARK in key for key in read)
    return fewer and len(short) < len(full) and LCSseq.similarity(short, full) == len(short)


def outputs_of(source: str, target: str) -> list[str]:
    """What stands in `target` before all of `source`, and then for each of its characters.

    >>> outputs_of("bxd", "abde")
    ['a', 'b', '', 'de']
    """
    outputs = ["", *source]
    for edit in Levenshtein.editops(source, target):
        if edit.tag == "insert":
            outputs[edit.src_pos] += target[edit.dest_pos]
        else:
            outputs[edit.src_pos + 1] = target[edit.dest_pos] if edit.tag == "replace" else ""
    return outputs


def _zones(length: int) -> list[int]:
    zones = [*range(_EDGE), *[_INNER] * (length - 2 * _EDGE), *range(-_EDGE, 0)]
    return zones[:length]


def _lost_at_end(read: str, written: str) -> int:
    """The longest end of `written` whose loss explains the reading at no further cost."""
    cost = Levenshtein.distance(read, written)
    for lost in range(1, len(written)):
        if Levenshtein.distance(read, written[:-lost]) + lost > cost + (lost > _SHORT_CROP):
            return lost - 1
    return 0


class _LineErrors(NamedTuple):
    """The characters that a line lost at its start and its end, and the error rate of the rest."""

    head: int
    tail: int
    rate: float

    @classmethod
    def of(cls, read: str, written: str) -> "_LineErrors":
        tail = _lost_at_end(read, written)
        kept = written[: len(written) - tail]
        head = _lost_at_end(read[::-1], kept[::-1])
        return cls(head, tail, Levenshtein.distance(read, kept[head:]) / len(kept[head:]))

    def cropped(self, line: str) -> str:
        short = 2 * (self.head + self.tail) >= len(line)
        return line if short else line[self.head : len(line) - self.tail]


class _CharacterErrors(NamedTuple):
    rate: float
    readings: list[str]
    weights: list[float]


class ErrorModel:
    """How lines are cropped, and how each character is misread, lost or added to.

    Words lost at a line's end are kept apart from character errors: spread out, they would train
    a corrector to add letters everywhere.
    """

    def __init__(self, pairs: Sequence[Pair] = ()) -> None:
        self._line_errors = [_LineErrors.of(*pair) for pair in pairs] or [_LineErrors(0, 0, 0)]
        self._mean_rate = fmean(line_errors.rate for line_errors in self._line_errors) or 1
        counts: defaultdict[tuple[int, str], Counter[str]] = defaultdict(Counter)
        for (read, whole), line_errors in zip(pairs, self._line_errors, strict=False):
            written = line_errors.cropped(whole)
            before, *readings = outputs_of(written, read)
            readings[0] = before + readings[0]
            for zone, true, reading in zip(_zones(len(written)), written, readings, strict=True):
                counts[zone, true][reading] += 1
        self._errors: dict[tuple[int, str], _CharacterErrors] = {}
        for true in sorted({true for _, true in counts}):
            inner = counts[_INNER, true]
            prior = {text: _PRIOR_COUNT * count / inner.total() for text, count in inner.items()}
            for zone in range(-_EDGE, _EDGE + 1):
                seen = counts[zone, true]
                weights = {text: seen[text] + prior.get(text, 0) for text in [*seen, *prior]}
                right = weights.pop(true, 0)
                if wrong := sum(weights.values()):
                    self._errors[zone, true] = _CharacterErrors(
                        wrong / (wrong + right), list(weights), list(weights.values())
                    )

    def misread(self, line: str, random: Random) -> str:
        """The line with the learned errors alone, each at its own frequency."""
        line_errors = random.choice(self._line_errors)
        line = line_errors.cropped(line)
        read, severity = list(line), _EVEN + (1 - _EVEN) * line_errors.rate / self._mean_rate
        for at, place in enumerate(zip(_zones(len(line)), line, strict=True)):
            errors = self._errors.get(place)
            if errors and random.random() < errors.rate * severity:
                read[at] = random.choices(errors.readings, errors.weights)[0]
        return " ".join("".join(read).split())

    def corrupt(self, line: str, random: Random) -> str:
        """The line with the learned errors and the generic ones."""
        return " ".join(generic_errors(self.misread(line, random), random).split())


def generic_errors(line: str, random: Random) -> str:
    """The line may lose a character, gain a letter and have two neighbours swapped."""
    if line and random.random() < GENERIC_RATE:
        at = random.randrange(len(line))
        line = line[:at] + line[at + 1 :]
    if random.random() < GENERIC_RATE:
        at = random.randrange(len(line) + 1)
        line = line[:at] + random.choice(LETTERS) + line[at:]
    if len(line) > 1 and random.random() < GENERIC_RATE:
        at = random.randrange(len(line) - 1)
        line = line[:at] + line[at + 1] + line[at] + line[at + 2 :]
    return line
