"""Projects, their members and manuscripts, jobs, uploads, pages and deletions."""

from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, Index, UniqueConstraint, exists
from sqlalchemy.orm import Mapped, mapped_column, relationship

from hagaha.service.columns import now
from hagaha.service.tables.base import Base, JobState, Json, PageState, Role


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
    """`recogniser` and `profile` are the files that training has adopted for it.

    `date` is when it was written, in a catalogue's words.
    """

    __tablename__ = "manuscripts"

    id: Mapped[int] = mapped_column(primary_key=True)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), index=True)
    title: Mapped[str]
    shelfmark: Mapped[str] = mapped_column(default="")
    library: Mapped[str] = mapped_column(default="")
    date: Mapped[str] = mapped_column(default="")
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

    @property
    def taken_in(self) -> bool:
        """Whether it has stored all the pages that it was sent."""
        result = self.result or {}
        return result.get("pages_added", 0) == result.get("pages_sent")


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
        Index(None, "manuscript_id", "position"),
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


def job_of(origin: str) -> int:
    """The job that brought a page's text, or 0. An origin ends in that id and the page's number."""
    job = origin.rpartition("/")[0].rpartition("/")[2]
    return int(job) if job.isdecimal() else 0


class Deletion(Base):
    """A deleted `page`, `manuscript` or `project`, which lies in the project `holder_id`.

    It came from one of the homes or, if a project, had these `members`. `files` are those that
    the purge has yet to remove.
    """

    __tablename__ = "deletions"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    title: Mapped[str]
    holder_id: Mapped[int | None] = mapped_column(ForeignKey("projects.id"))
    home_project_id: Mapped[int | None] = mapped_column(ForeignKey("projects.id"))
    home_manuscript_id: Mapped[int | None] = mapped_column(ForeignKey("manuscripts.id"))
    members: Mapped[list[Json]] = mapped_column(default=list)
    files: Mapped[list[str]] = mapped_column(default=list)
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime]


NOT_DELETED = ~exists().where(Deletion.holder_id == Manuscript.project_id)
"""For a query on manuscripts that no membership confines."""
