"""The data model that every stage takes and returns: pages, lines, tokens and alternatives.

All records are frozen: a stage returns a new page, so the machine's first reading is still there
when a reviewer asks for it. Text is in logical order and exactly as it came, in whatever Unicode
form; `hagaha.text.folding` makes the keys that are used for matching.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Point = tuple[int, int]
SourceFormat = Literal["txt", "page", "alto", "hocr", "csv", "tsv", "json", "image"]
RegionKind = Literal["main", "margin", "header", "other"]
UNREADABLE = "unreadable"
"""In the provenance of a page that the recogniser could not read: the cause."""
REVIEWER = "reviewer"
"""Among an alternative's sources, where a person chose or typed it."""


@dataclass(frozen=True, slots=True)
class Witness:
    """What one passage of the corpus reads at a token's place, between its neighbouring words."""

    ref: str
    url: str
    before: str
    reading: str
    after: str
    match_ratio: float


@dataclass(frozen=True, slots=True)
class Alternative:
    """One possible reading of a token, with its evidence.

    `sources` names who proposed it: original, witness, lexicon, beam, transcription or a language-model
    method. The gains are log-probabilities relative to the original reading, and None where that model
    gave no score.
    """

    text: str
    probability: float
    sources: tuple[str, ...] = ()
    witnesses: tuple[Witness, ...] = ()
    lm_gain: float | None = None
    ctc_gain: float | None = None


@dataclass(frozen=True, slots=True)
class Token:
    """The span `start:end` of a line's original text, and the reading chosen for it.

    A token is one word, or several where they are to be joined. Its `text` may hold a space (a
    split) or be empty (a stray mark). `alternatives` are ranked best first and include the original.
    `edition` is set on a variant of the scribe's: a word surely read right, where the editions differ.
    """

    start: int
    end: int
    original: str
    text: str
    alternatives: tuple[Alternative, ...] = ()
    edition: Witness | None = None

    @property
    def changed(self) -> bool:
        return self.text != self.original

    @property
    def probability(self) -> float:
        """How likely the chosen reading is to be what the scribe wrote."""
        return next((a.probability for a in self.alternatives if a.text == self.text), 1.0)


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One CTC beam, in logical order. `lm_logprob` is the language model's mean for each token."""

    text: str
    ctc_logprob: float
    lm_logprob: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Emissions:
    """A line's CTC matrix: log-probabilities, frames by classes, left to right as on the page.

    `alphabet[c]` is the text of class `c`; class 0 is the blank.
    """

    logprobs: NDArray[np.float32]
    alphabet: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Line:
    """A line as the machine read it (`original`) and, once corrected, its tokens in order.

    `key` is ours and unique in the page; the ids in users' files need not be. `cuts`, where the
    recogniser gave them, hold for each character of `original` its x on the page, in pixels.
    """

    key: str
    original: str
    tokens: tuple[Token, ...] = ()
    polygon: tuple[Point, ...] = ()
    baseline: tuple[Point, ...] = ()
    region: str | None = None
    cuts: tuple[int, ...] = ()
    hypotheses: tuple[Hypothesis, ...] = ()
    emissions: Emissions | None = field(default=None, compare=False, repr=False)

    @property
    def decided(self) -> bool:
        """Whether a person has decided a word of it, after which no run may change the line."""
        return any(REVIEWER in a.sources for token in self.tokens for a in token.alternatives)

    @property
    def text(self) -> str:
        """The original with the changed tokens put in; a removed token takes one space with it."""
        # Gathered from the end, in pieces of which none is empty, so that a long line is not copied.
        text, end, after = self.original, len(self.original), list[str]()
        for token in reversed(self.tokens):
            if not token.changed:
                continue
            after += filter(None, [text[token.end : end]])
            end = min(token.start, end)
            if token.text:
                after.append(token.text)
            elif not after:
                end -= text.endswith(" ", 0, end)
            elif after[-1].startswith(" ") and (not end or text[end - 1].isspace()):
                after += filter(None, [after.pop()[1:]])
        return text[:end] + "".join(reversed(after))


@dataclass(frozen=True, slots=True)
class Region:
    key: str
    polygon: tuple[Point, ...] = ()
    kind: RegionKind = "other"


@dataclass(frozen=True, slots=True)
class Source:
    """The file that a page came from, kept whole so that it can go back with only its text changed."""

    format: SourceFormat
    label: str
    data: bytes = field(default=b"", repr=False)


@dataclass(frozen=True, slots=True)
class Page:
    """A page's lines in reading order. `name` is the stem of its output file.

    `provenance` records, as plain JSON values, which models and settings produced the reading.
    """

    name: str
    lines: tuple[Line, ...] = ()
    regions: tuple[Region, ...] = ()
    image: Path | None = None
    size: tuple[int, int] | None = None
    source: Source | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def as_read(self) -> tuple[str, ...]:
        return tuple(line.original for line in self.lines)
