"""Requests and responses about the corrections that readers propose."""

from datetime import datetime

from hagaha.service.schemas.base import Box, In, Key, LineText, Number, Out
from hagaha.service.tables.base import ProposalState


class ProposalIn(In):
    """`text` is to replace the code points `start:end` of the line's text, as a hit's mark gives them.

    One that is sent again with the same `key` is made once.
    """

    key: Key | None = None
    version: Number
    start: Number
    end: Number
    text: LineText


class AcceptIn(In):
    """With the line's present `version`, a proposal is accepted although the line has changed."""

    version: Number | None = None


class ProposedMarkOut(Out):
    start: int
    end: int
    box: Box | None


class ProposedLineOut(Out):
    """The line as it is now. `marks` holds the proposal's token, if it has one and that is there."""

    id: int
    position: int
    version: int
    text: str
    box: Box | None
    marks: list[ProposedMarkOut]


class ProposalOut(Out):
    """`start` names the token, as in a decision, and is null for the whole line.

    `replaces` is what stood there at the line's `version`, and `now` what does now. `result` is
    what accepting it would put there, or null if the token is gone. `stands` says that it was
    accepted, and that no later decision has replaced it.
    """

    id: int
    state: ProposalState
    version: int
    start: int | None
    replaces: str
    text: str
    now: str | None
    result: str | None
    seen: list[str]
    stands: bool
    author: str
    created_at: datetime
    settled_by: str | None
    settled_at: datetime | None
    page_id: int
    page_name: str
    line: ProposedLineOut
