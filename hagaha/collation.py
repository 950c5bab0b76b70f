"""The records of a collation: a manuscript's words, its witnesses, and where they differ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

EntryKind = Literal[
    "wording", "spelling", "abbreviation", "division", "omission", "addition", "transposition"
]
ACCIDENTALS = ("spelling", "abbreviation", "division")
OURS, BASE = "ms", "base"


class CollatedWord(NamedTuple):
    """A word of the running text as it is written, whole, with the page and line where it begins."""

    text: str
    key: str
    page: str
    line: int


@dataclass(frozen=True, slots=True)
class Entry:
    """One difference from one witness.

    It begins at `start:end` of a line's text, and lines count from 1. An omission's span is the word
    next to it. `misreading` estimates how likely the machine, not the scribe, made the difference.
    `slots` are its place in the collation.
    """

    page: str
    line: int
    citation: str
    kind: EntryKind
    reading: str
    witness: str
    witness_reading: str
    misreading: float
    note: str
    line_key: str
    start: int
    end: int
    slots: range


class Passage(NamedTuple):
    """The slots that answer to one unit of the base. Text that the base lacks has no citation."""

    citation: str
    url: str
    slots: range


@dataclass(frozen=True, slots=True)
class Collation:
    """Slot `2 * i + 1` is the manuscript's word `i`, and slot `2 * i` the place before it.

    `texts` has each witness's words in each slot, by siglum, and None where it is not extant.
    `sources` and `provenance` name the editions and the models, for a TEI header.
    """

    title: str
    works: tuple[str, ...]
    substantive: bool
    words: tuple[CollatedWord, ...]
    texts: Mapping[str, tuple[str | None, ...]]
    passages: tuple[Passage, ...]
    entries: tuple[Entry, ...]
    sources: tuple[Any, ...] = ()
    provenance: Mapping[str, list[str]] = field(default_factory=dict)

    def reading(self, siglum: str, slots: range) -> str:
        if siglum == OURS:
            return " ".join(word.text for word in self.words[slots.start // 2 : slots.stop // 2])
        return " ".join(filter(None, self.texts[siglum][slots.start : slots.stop]))
