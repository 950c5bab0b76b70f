"""Made-up scribes, with habits of spelling that the vote must learn to leave alone."""

import re
import zlib
from collections.abc import Iterable

import numpy as np

from hagaha.text.folding import medial, with_final

_HABITS = (
    # Full and defective spelling.
    *((rf"(?<=^.{{{n}}})(?<![וי])(?=[^וי].)", mater) for n in (1, 2, 3) for mater in "וויא"),
    ("(?<=.)ו(?=.)", ""), ("(?<=.)י(?=.)", ""), ("(?<=.)ו(?=.)", "וו"), ("(?<=.)י(?=.)", "יי"),
    # Endings.
    ("ה$", "א"), ("א$", "ה"), ("ים$", "ין"), ("ין$", "ים"), ("ם$", "ן"), ("ה$", "י"), ("י$", "ה"),
    ("(?<=[וי])$", "א"), ("(?<=[וי])$", "ה"), ("(?<=[ךםןת])$", "ה"), ("יו$", "ו"), ("ו$", "ון"),
    # Letters that were pronounced alike, or not at all.
    ("(?<=.)א", ""), ("(?<=.)א(?=.)", "י"), ("(?<=.)א(?=.)", "וא"), ("(?<=.)ה(?=.)", ""),
    ("ע", "א"), ("^ה", "א"), ("ש", "ס"), ("ס", "ש"), ("(?<=.)ב", "ו"), ("ח", "ע"),
    # Abbreviations without a mark.
    ("(?<=...)(ים|ות|ה|ר)$", ""),
)  # fmt: skip
_GERESH = re.compile("([א-ת])['\u05f3]$")
_WORD = re.compile("[א-ת]{2,}(?![א-ת'\"\u05f3\u05f4])")
_PREFIXES = {"של": 0.6, "אי": 0.2, "על": 0.05, "כל": 0.05}
"""Short words that are written as part of the next, and by what share of the scribes."""
_SHORT_WORD = re.compile(f"(?<![א-ת])([וב]?)({'|'.join(_PREFIXES)}) (?=[א-ת])")


class Scribe:
    """Each habit holds for some share of the words that it could, and for those nearly always."""

    def __init__(self, habits: int, random: np.random.Generator) -> None:
        self._random, self._salt = random, random.bytes(4)
        self._habits = [
            (re.compile(_HABITS[n][0]), _HABITS[n][1], random.uniform(0.1, 1.0) ** 2)
            for n in random.choice(len(_HABITS), habits, replace=False)
        ]
        self._constancy = random.uniform(0.7, 1.0)
        self._prefixes = [
            word for word, share in _PREFIXES.items() if habits and random.random() < share
        ]
        self._medial = [letter for letter in "ךםןףץ" if random.random() < 0.04 * habits]

    def copy(self, lines: Iterable[str]) -> list[str]:
        joined = (_SHORT_WORD.sub(self._joined, line) for line in lines)
        return [_WORD.sub(lambda word: self._spelled(word[0]), line) for line in joined]

    def _joined(self, found: re.Match[str]) -> str:
        joins = found[2] in self._prefixes and self._random.random() < self._constancy
        return found[1] + found[2] if joins else found[0]

    def _spelled(self, word: str) -> str:
        new = word
        for pattern, replacement, share in self._habits:
            applies = (
                zlib.crc32(self._salt + (pattern.pattern + word).encode()) % 1009 < 1009 * share
            )
            if applies and self._random.random() < self._constancy:
                new = pattern.sub(replacement, new, count=1)
        new = word if new == word else with_final(new)
        return (
            medial(new)
            if new[-1] in self._medial and self._random.random() < self._constancy
            else new
        )


def torn(lines: list[str], random: np.random.Generator) -> list[str]:
    """A leaf that has lost some of one edge and has holes, which are transcribed as spaces."""
    edge, holes = random.uniform(0, 0.7) ** 2, random.uniform(0, 0.5) ** 2
    from_start, left = random.random() < 0.5, []
    for line in lines:
        lost = int(random.geometric(0.4)) * (random.random() < edge)
        line = line[lost:] if from_start else line[: len(line) - lost]
        if line and random.random() < holes:
            at = int(random.integers(len(line)))
            line = f"{line[:at]} {line[at + int(random.geometric(0.5)) :]}"
        left.append(" ".join(line.split()))
    return left


def crowded(lines: list[str], share: float, random: np.random.Generator) -> list[str]:
    """The lines with a `share` of their words written close to the next."""
    return [re.sub(" ", lambda _: " " * (random.random() >= share), line) for line in lines]


def edition_of(lines: list[str], random: np.random.Generator) -> str:
    """The text in another spelling, with abbreviations spelled out and variants of wording."""
    words = " ".join(Scribe(int(random.integers(4)), random).copy(lines)).split()
    share, edited = random.uniform(0, 0.3) ** 2, []
    for word in words:
        other = words[random.integers(len(words))]
        variants = (other, other, other, "", f"{word} {other}", "ו" + word, word[1:])
        varied = variants[random.integers(len(variants))] if random.random() < share else word
        edited.append(_GERESH.sub(lambda found: found[1] + "רהי"[ord(found[1]) % 3], varied))
    return " ".join(edited)
