"""The tables. Paths are relative to the data folder. A change here needs a migration.

The full-text index, which differs between the engines, is in `search/store.py`.
"""

from datetime import datetime
from typing import Any, ClassVar, Literal

from sqlalchemy import JSON, BigInteger, ForeignKey, Index, MetaData, String, UniqueConstraint
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from hagaha.service.columns import AnyText, Moment, now

Json = dict[str, Any]
Role = Literal["reader", "submitter", "reviewer", "owner"]
JobState = Literal["queued", "running", "done", "failed", "cancelled"]
PageState = Literal["pending", "ready", "done"]
DecisionKind = Literal["alternative", "original", "typed", "line", "undo"]
ProposalState = Literal["open", "accepted", "rejected"]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: AnyText,
        datetime: Moment,
        Json: JSON(none_as_null=True),
        list[Json]: JSON,
        list[str]: JSON,
        Role: String(16),
        JobState: String(16),
        PageState: String(16),
        DecisionKind: String(16),
        ProposalState: String(16),
    }


class User(Base):
    """An `admin` may create projects. `name_key` is the name as it is compared."""

    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]
    admin: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)


class Credential(Base):
    """A browser's `session` or an API `token`. Only the secret's hash is kept."""

    __tablename__ = "credentials"

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True)
    kind: Mapped[str]
    name: Mapped[str] = mapped_column(default="")
    secret_hash: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]


class LoginAttempt(Base):
    """Written before a password is checked, and removed if it was right."""

    __tablename__ = "login_attempts"

    id: Mapped[int] = mapped_column(primary_key=True)
    name_key: Mapped[str] = mapped_column(index=True)
    address: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[datetime] = mapped_column(default=now)


class Project(Base):
    __tablename__ = "projects"

    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str]
    reviewed_as_references: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)


class Membership(Base):
    __tablename__ = "memberships"

    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), primary_key=True)
    role: Mapped[Role]


class Invitation(Base):
    """A one-time link into a project or, without a project, to create the first account."""

    __tablename__ = "invitations"

    id: Mapped[int] = mapped_column(primary_key=True)
    secret_hash: Mapped[str] = mapped_column(unique=True)
    project_id: Mapped[int | None] = mapped_column(ForeignKey("projects.id"))
    author_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    role: Mapped[Role]
    expires_at: Mapped[datetime]


class Manuscript(Base):
    """`recogniser` and `profile` are the files that training has adopted for it."""

    __tablename__ = "manuscripts"

    id: Mapped[int] = mapped_column(primary_key=True)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), index=True)
    title: Mapped[str]
    recogniser: Mapped[str | None]
    profile: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)

    project: Mapped[Project] = relationship()


class Job(Base):
    """A worker holds a running job until `lease_until`.

    `attempt` rises with every claim, and a worker writes only while it is still the one it claimed.
    `failures` counts the claims that ended without a report from the worker.
    """

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("manuscript_id", "idempotency_key"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"))
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]
    state: Mapped[JobState] = mapped_column(default="queued", index=True)
    payload: Mapped[Json] = mapped_column(default=dict)
    idempotency_key: Mapped[str | None]
    attempt: Mapped[int] = mapped_column(default=0)
    failures: Mapped[int] = mapped_column(default=0)
    worker: Mapped[str | None]
    lease_until: Mapped[datetime | None]
    stage: Mapped[str] = mapped_column(default="")
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int] = mapped_column(default=0)
    result: Mapped[Json | None]
    error: Mapped[str | None]
    warnings: Mapped[list[str]] = mapped_column(default=list)
    created_at: Mapped[datetime] = mapped_column(default=now)
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    manuscript: Mapped[Manuscript] = relationship()


class Upload(Base):
    """One file as it was sent."""

    __tablename__ = "uploads"

    id: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"), index=True)
    filename: Mapped[str]
    path: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    sha256: Mapped[str]


class PageRow(Base):
    """A page is `pending` until a run has read it, and `done` once a reviewer says so.

    `origin` tells a page that a restarted job adds again from a new one. `reading` rises whenever a
    run changes the page. `header` and `source` are the page's JSON apart from its lines. `width`
    and `height` span the frame of its coordinates, set upright. The last four are sums over
    its lines.
    """

    __tablename__ = "pages"
    __table_args__ = (
        UniqueConstraint("manuscript_id", "name"),
        UniqueConstraint("manuscript_id", "origin"),
        Index(None, "id", "manuscript_id", "state"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"))
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id"))
    origin: Mapped[str]
    name: Mapped[str]
    position: Mapped[int]
    state: Mapped[PageState] = mapped_column(default="pending")
    reading: Mapped[int] = mapped_column(default=0)
    image: Mapped[str | None]
    width: Mapped[int | None]
    height: Mapped[int | None]
    header: Mapped[Json] = mapped_column(default=dict)
    source: Mapped[Json | None] = mapped_column(deferred=True)
    done_by_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"))
    done_at: Mapped[datetime | None]
    words: Mapped[int] = mapped_column(default=0)
    open_doubts: Mapped[int] = mapped_column(default=0)
    decided: Mapped[int] = mapped_column(default=0)
    expected_errors: Mapped[float] = mapped_column(default=0.0)

    manuscript: Mapped[Manuscript] = relationship()


class LineRow(Base):
    """`original` is the machine's reading, and `text` the line with the decisions applied.

    `tokens` is what a page needs to be shown. `evidence`, many times larger, is the line's whole
    JSON. `standing` repeats the decisions in force (logged and not undone), oldest first.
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


class Doubt(Base):
    """An undecided token that is changed or doubtful, on a page that is not done."""

    __tablename__ = "doubts"
    __table_args__ = (Index(None, "manuscript_id", "error_probability"),)

    line_id: Mapped[int] = mapped_column(ForeignKey("lines.id"), primary_key=True)
    start: Mapped[int] = mapped_column(primary_key=True)
    page_id: Mapped[int] = mapped_column(ForeignKey("pages.id"), index=True)
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"))
    original: Mapped[str]
    proposal: Mapped[str]
    error_probability: Mapped[float]


class Decision(Base):
    """A row of the append-only log of decisions. `start` is None where the whole line is meant.

    `version` is the line's version that the decision made.
    """

    __tablename__ = "decisions"
    __table_args__ = (UniqueConstraint("line_id", "version"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    line_id: Mapped[int] = mapped_column(ForeignKey("lines.id"))
    manuscript_id: Mapped[int] = mapped_column(ForeignKey("manuscripts.id"), index=True)
    version: Mapped[int]
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[DecisionKind]
    start: Mapped[int | None]
    original: Mapped[str]
    text: Mapped[str]
    undoes_id: Mapped[int | None] = mapped_column(ForeignKey("decisions.id"))
    created_at: Mapped[datetime] = mapped_column(default=now)


class Proposal(Base):
    """A reader's proposal to put `text` in place of `replaces`, at the line's `version`.

    As in a decision, `start` names a token or, if None, the line, and `original` is the machine's
    reading of that. It goes with its line, should a run drop that.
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
