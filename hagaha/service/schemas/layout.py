"""Edits of a page's lines, and the page as the line editor shows it.

Points lie in the page's `size`. A line's `ends` are halfway up its letters.
"""

from typing import Literal

from pydantic import Field

from hagaha.service.schemas.base import In, Key, Number, Out

Point = tuple[Number, Number]


class _Edit(In):
    """Lines are named by their keys. `seen` has the keys in the `seen` of the lines concerned.

    A line that an edit makes has the key `l_KEY`, and the parts of a split `l_KEY_1` and `l_KEY_2`.
    """

    key: Key
    page_id: Number
    seen: list[Key] = Field(default=[], max_length=20_000)


class Draw(_Edit):
    kind: Literal["draw"]
    ends: tuple[Point, Point]


class Reshape(_Edit):
    kind: Literal["reshape"]
    line: str
    ends: tuple[Point, Point]


class Split(_Edit):
    kind: Literal["split"]
    line: str
    at: Point


class Merge(_Edit):
    kind: Literal["merge"]
    lines: tuple[str, str]


class Delete(_Edit):
    kind: Literal["delete"]
    line: str


class Reorder(_Edit):
    """With no line to come `after`, it comes first."""

    kind: Literal["reorder"]
    line: str
    after: str | None


class Classify(_Edit):
    kind: Literal["mark"]
    line: str
    region: Literal["main", "margin", "header"]


class Revert(_Edit):
    """`undoes` is an edit's key. To undo it twice is to undo it once."""

    kind: Literal["revert"]
    undoes: Key


LayoutChange = Draw | Reshape | Split | Merge | Delete | Reorder | Classify | Revert


class OutlineOut(Out):
    """An `unread` line is waiting for the recogniser."""

    id: int
    key: str
    text: str
    region: str
    polygon: list[tuple[int, int]]
    ends: list[tuple[int, int]] | None
    unread: bool
    seen: list[str]


class SuspectOut(Out):
    """`text` is what the witnesses have there. For a missing line, `lines` has the one before."""

    kind: Literal["missing", "double", "order", "recovered"]
    lines: list[str]
    polygon: list[tuple[int, int]]
    ends: list[tuple[int, int]] | None
    text: str


class LoggedEditOut(Out):
    key: str
    author: str
    undone: bool


class LayoutOut(Out):
    """`edits` has the page's edits, oldest first."""

    reading: int
    lines: list[OutlineOut]
    suspects: list[SuspectOut]
    edits: list[LoggedEditOut]
