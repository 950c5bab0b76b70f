"""The changes that a client saves, and the answer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hagaha.service.schemas.base import In, Key, Number, Out, Problem
from hagaha.service.schemas.layout import LayoutChange
from hagaha.service.schemas.review import LineOut


class Edit(In):
    """`text` in place of `replaces`, which the author saw.

    A token is named by its `start` and `original`. Without them the whole line is meant.
    """

    start: Number | None = None
    original: str | None = None
    replaces: str
    text: str


class _Change(In):
    """The client makes up `key`. A change whose key the line's log has is not applied again."""

    key: Key
    line_id: Number


class Decide(_Change):
    """One edit or, to join words, one for each. `seen` has the keys in the line's `standing`."""

    kind: Literal["decide"]
    edits: list[Edit] = Field(min_length=1, max_length=10)
    seen: list[Key] = Field(default=[], max_length=20_000)

    @model_validator(mode="after")
    def _edits_lie_apart(self) -> Self:
        starts = {edit.start for edit in self.edits}
        if self.edits[1:] and (None in starts or len(starts) < len(self.edits)):
            raise ValueError("several edits must be of different tokens")
        return self


class Undo(_Change):
    """`undoes` is a decision's key. To undo it twice is to undo it once."""

    kind: Literal["undo"]
    undoes: Key


class Accept(_Change):
    """`replaces` is the proposal's `now`, and `seen` its `seen`, as they were listed."""

    kind: Literal["accept"]
    proposal_id: Number
    replaces: str
    seen: list[Key] = Field(default=[], max_length=20_000)


class Reject(_Change):
    kind: Literal["reject"]
    proposal_id: Number


Change = Annotated[Decide | Undo | Accept | Reject | LayoutChange, Field(discriminator="kind")]


class ChangesIn(In):
    changes: list[Change] = Field(min_length=1, max_length=500)


class RefusedChangeOut(Out):
    key: str
    error: Problem


class SavedOut(Out):
    """Every change that is not `refused` is saved. `lines` are those named, after all the changes."""

    refused: list[RefusedChangeOut]
    lines: list[LineOut]
