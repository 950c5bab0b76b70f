"""Requests and responses about lines, decisions, the queue and series."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from hagaha.service.schemas.base import Box, In, LineText, Number, Out, Paged, Problem
from hagaha.service.schemas.layout import SuspectOut
from hagaha.service.schemas.material import PageSummary
from hagaha.service.tables.base import DecisionKind, Role


class WitnessOut(Out):
    ref: str
    url: str
    before: str
    reading: str
    after: str
    match_ratio: float | None


class AlternativeOut(Out):
    """The evidence is left out of pages and lists; a single line has it."""

    text: str
    probability: float
    sources: list[str] = Field(default=[])
    lm_gain: float | None = None
    ctc_gain: float | None = None
    witnesses: list[WitnessOut] = Field(default=[])


class StandingOut(Out):
    id: int
    key: str
    kind: DecisionKind
    start: int | None
    text: str
    author: str
    created_at: datetime


class TokenReadingOut(Out):
    """The code points `start:end` of the line's `original`. `start` names the token in a decision.

    `proposal` is the machine's choice, with its `probability`; `text` is what now stands. An `open`
    token is changed or doubtful, and undecided.
    """

    start: int
    end: int
    original: str
    proposal: str
    text: str
    probability: float
    changed: bool
    doubtful: bool
    open: bool
    box: Box | None
    alternatives: list[AlternativeOut]
    decision: StandingOut | None


class LineOut(Out):
    """The line's image shows exactly `box`. A line that was `retyped` has no `tokens`: they are
    `covered` until that is undone. `standing` has the decisions in force, oldest first.
    """

    id: int
    page_id: int
    key: str
    position: int
    version: int
    original: str
    text: str
    polygon: list[tuple[int, int]]
    baseline: list[tuple[int, int]]
    box: Box | None
    tokens: list[TokenReadingOut]
    retyped: StandingOut | None
    covered: list[TokenReadingOut]
    standing: list[StandingOut]
    can_undo: bool


class PageOut(PageSummary):
    """Coordinates lie in `size`, which the image fills, however many pixels it has."""

    project_id: int
    manuscript_title: str
    role: Role
    size: tuple[int, int] | None
    previous_id: int | None
    next_id: int | None
    provenance: dict[str, Any]
    lines: list[LineOut]
    unread: list[str]
    suspects: list[SuspectOut]


class DoneIn(In):
    """With the `reading` that was reviewed, a page that a run has changed since is refused."""

    done: bool
    reading: Number | None = None


class DecisionIn(In):
    """`alternative` needs `start` and `alternative`, counted from 0; `original` needs `start`;
    `typed` needs `start` and `text`; `line` needs `text`. `undo` takes back the line's last standing
    decision or, with `start`, that token's.
    """

    version: Number
    kind: Literal["alternative", "original", "typed", "line", "undo"]
    start: Number | None = None
    alternative: Number | None = None
    text: LineText | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needed = {
            "alternative": ("start", "alternative"),
            "original": ("start",),
            "typed": ("start", "text"),
            "line": ("text",),
            "undo": (),
        }[self.kind]
        if any(getattr(self, field) is None for field in needed):
            raise ValueError(f"a decision of kind {self.kind} needs {' and '.join(needed)}")
        return self


class DecisionOut(StandingOut):
    line_id: int
    line_position: int
    page_id: int
    page_name: str
    version: int
    original: str
    undoes_id: int | None


class PlaceOut(Out):
    """An open token, with up to 200 characters of its line on each side. `snippet` is its image's path."""

    page_id: int
    page_name: str
    line_id: int
    line_position: int
    version: int
    before: str
    after: str
    error_probability: float
    snippet: str | None
    token: TokenReadingOut


class OutlookOut(Out):
    """The errors likely left: in all, in the queue, and in its doubts that are `worthwhile`, which
    are those that are wrong with a probability of at least `least_probability`.
    """

    errors: float
    in_queue: float
    least_probability: float
    worthwhile: int
    in_worthwhile: float


class QueueOut(Paged[PlaceOut]):
    outlook: OutlookOut


class SeriesOut(Out):
    original: str
    proposal: str
    count: int
    mean_probability: float


class PlaceIn(In):
    line_id: Number
    version: Number
    start: Number


class SettleIn(In):
    """Give all these places the reading `text`: the proposal, the original or any other."""

    text: LineText
    places: list[PlaceIn] = Field(min_length=1, max_length=500)


class SettledOut(Out):
    """`version` is the line's, after all of the request."""

    line_id: int
    start: int
    version: int


class RefusedOut(Out):
    line_id: int
    start: int
    error: Problem


class SettleOut(Out):
    settled: list[SettledOut]
    conflicts: list[RefusedOut]
