"""Lines, their doubts, and people's decisions and proposals."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from hagaha.service.columns import now
from hagaha.service.tables.base import Base, DecisionKind, Json, ProposalState


class LineRow(Base):
    """`original` is the machine's reading, and `text` the line with the decisions applied.

    `tokens` is what a page needs to be shown. `evidence`, many times larger, is the line's whole
    JSON. `standing` repeats the decisions in force (logged and not undone), oldest first, with
    an entry for each token that a decision covers. `edits` does the same for the edits of the line
    itself. A line that one of them has `removed` is kept for the undo, and an `unread` one waits
    for the recogniser.
    """

    __tablename__ = "lines"
    __table_args__ = (UniqueConstraint("page_id", "key"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    page_id: Mapped[int] = mapped_column(ForeignKey("pages.id"))
    key: Mapped[str]
    position: Mapped[int]
    version: Mapped[int] = mapped_column(default=1)
    original: Mapped[str]
    text: Mapped[str]
    geometry: Mapped[Json]
    tokens: Mapped[list[Json]]
    standing: Mapped[list[Json]] = mapped_column(default=list)
    evidence: Mapped[Json] = mapped_column(deferred=True)
    edits: Mapped[list[Json]] = mapped_column(default=list)
    removed: Mapped[bool] = mapped_column(default=False)
    unread: Mapped[bool] = mapped_column(default=False)


class Doubt(Base):
    """An undecided token that is changed or doubtful, on a page that is not done.

    `context` is what the queue shows of its line, which may be too long to load for every request.
    """

    __tablename__ = "doubts"
    __table_args__ = (Index(None, "manuscript_id", "error_probability"),)

    line_id: Mapped[int] = mapped_column(ForeignKey("lines.id"), primary_key=True)
    start: Mapped[int] = mapped_column(primary_key=True)
    page_id: Mapped[int] = mapped_column(ForeignKey("pages.id"), index=True)
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"))
    original: Mapped[str]
    proposal: Mapped[str]
    error_probability: Mapped[float]
    context: Mapped[Json]


class Decision(Base):
    """A row of the append-only log of decisions. `start` is None where the whole line is meant.

    `version` is the line's version that the decision made. `key` is its name before it is saved.
    An edit of the page's lines has in `before` what its undo needs.
    """

    __tablename__ = "decisions"
    __table_args__ = (
        UniqueConstraint("line_id", "version"),
        Index(None, "line_id", "key", unique=True),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    key: Mapped[str]
    line_id: Mapped[int] = mapped_column(ForeignKey("lines.id"))
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"), index=True)
    version: Mapped[int]
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[DecisionKind]
    start: Mapped[int | None]
    original: Mapped[str]
    text: Mapped[str]
    undoes_id: Mapped[int | None] = mapped_column(ForeignKey("decisions.id"))
    before: Mapped[Json | None] = mapped_column(deferred=True)
    created_at: Mapped[datetime] = mapped_column(default=now)


class Proposal(Base):
    """A reader's proposal to put `text` in place of `replaces`, at the line's `version`.

    As in a decision, `start` names a token or, if None, the line, and `original` is the machine's
    reading of that. It goes with its line, should a run drop that. `decision_key` names the decision
    that it became, whose undo opens it again.
    """

    __tablename__ = "proposals"

    id: Mapped[int] = mapped_column(primary_key=True)
    line_id: Mapped[int] = mapped_column(ForeignKey("lines.id", ondelete="CASCADE"), index=True)
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"), index=True)
    version: Mapped[int]
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    start: Mapped[int | None]
    original: Mapped[str]
    replaces: Mapped[str]
    text: Mapped[str]
    state: Mapped[ProposalState] = mapped_column(default="open")
    created_at: Mapped[datetime] = mapped_column(default=now)
    settled_by_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    settled_at: Mapped[datetime | None]
    key: Mapped[str | None]
    decision_key: Mapped[str | None]
