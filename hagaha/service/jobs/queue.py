"""The job queue in the database. Each function works within its caller's transaction."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from sqlalchemy import Select, func, select, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session, aliased

from hagaha.errors import HagahaError
from hagaha.service.columns import now
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import JobState, Json
from hagaha.service.tables.material import Job, Manuscript

ACTIVE: tuple[JobState, ...] = ("queued", "running")
LEASE = timedelta(seconds=60)
MAX_CRASHES = 25
"""In a row, with no page stored between. High, because a machine that restarts counts too."""

_CLAIM_LOCK = 0x6A6F62

IsGone = Callable[[str], bool]
"""Whether the worker of this name is known to have ended."""


class JobConflict(HagahaError):
    """The request is not valid in the job's current state."""


def enqueue(
    session: Session,
    manuscript: Manuscript,
    kind: str,
    author: User,
    *,
    payload: Json | None = None,
    idempotency_key: str | None = None,
) -> Job:
    """A new job, or the one that this manuscript already has under the key."""
    payload = payload or {}
    job = Job(
        manuscript_id=manuscript.id,
        author_id=author.id,
        kind=kind,
        payload=payload,
        idempotency_key=idempotency_key or None,
    )
    try:
        with session.begin_nested():
            session.add(job)
    except IntegrityError:
        same_key = (Job.manuscript_id == manuscript.id, Job.idempotency_key == idempotency_key)
        earlier = session.scalar(select(Job).where(*same_key)) if idempotency_key else None
        if earlier is None:
            raise
        if (earlier.kind, earlier.payload) != (kind, payload):
            raise JobConflict(
                f"this idempotency key belongs to job {earlier.id}, which had other content"
            ) from None
        return earlier
    return job


def same_work(session: Session, manuscript_id: int, kind: str) -> Job | None:
    """The job that makes another of this kind needless. Lock the manuscript first.

    A rerun that has begun does not, since it may have passed pages that have changed since.
    """
    states = ("queued",) if kind == "correct" else ACTIVE
    jobs = select(Job).filter_by(manuscript_id=manuscript_id, kind=kind)
    found = session.scalars(jobs.where(Job.state.in_(states)).order_by(Job.id))
    return next((job for job in found if not job.payload), None)


def cancel(session: Session, job: Job) -> None:
    """From now on the job writes nothing. The pages that it has stored stay."""
    _move(session, job, ACTIVE, state="cancelled", finished_at=now())
    if job.state != "cancelled":
        raise JobConflict(f"job {job.id} has already ended")


def retry(session: Session, job: Job) -> None:
    """Queue a failed or cancelled job again. It goes on from where it stopped."""
    other = None if job.payload else same_work(session, job.manuscript_id, job.kind)
    if other and other.id != job.id:
        raise JobConflict(f"job {other.id} is already doing the same")
    again = {"state": "queued", "failures": 0, "error": None, "finished_at": None}
    if not _move(session, job, ("failed", "cancelled"), **again):
        raise JobConflict(f"job {job.id} is {job.state}; only a failed or cancelled one is retried")


def _move(session: Session, job: Job, states: tuple[JobState, ...], **values: Any) -> bool:
    change = update(Job).where(Job.id == job.id, Job.state.in_(states)).values(**values)
    moved = session.connection().execute(change).rowcount
    session.refresh(job)
    return bool(moved)


def has_work(session: Session, is_gone: IsGone) -> bool:
    """Only reads, so that an idle worker never takes SQLite's one write lock."""
    running = session.scalars(select(Job).where(Job.state == "running")).all()
    return any(_is_lost(job, is_gone) for job in running) or session.scalar(_next()) is not None


def claim(session: Session, worker: str, is_gone: IsGone) -> Job | None:
    """Take the next job, after putting back those whose worker has died."""
    if session.get_bind().dialect.name == "postgresql":
        # Row locks alone would let two workers take two jobs of one manuscript.
        session.execute(select(func.pg_advisory_xact_lock(_CLAIM_LOCK)))
    running = select(Job).where(Job.state == "running").with_for_update(skip_locked=True)
    for lost in session.scalars(running).all():
        if _is_lost(lost, is_gone):
            _put_back(lost)
    job = session.scalar(_next().with_for_update(of=Job, skip_locked=True))
    if job is not None:
        job.state, job.worker, job.lease_until = "running", worker, now() + LEASE
        job.attempt += 1
        job.started_at = job.started_at or now()
    return job


def renew(session: Session, job: Job, **values: Any) -> bool:
    """Whether this claim still holds the job. If so, nobody can take it until the commit."""
    held = (Job.id == job.id, Job.attempt == job.attempt, Job.state == "running")
    change = update(Job).where(*held).values(lease_until=now() + LEASE, **values)
    return bool(session.connection().execute(change).rowcount)


def _is_lost(job: Job, is_gone: IsGone) -> bool:
    return job.lease_until is None or job.lease_until < now() or is_gone(job.worker or "")


def _put_back(job: Job) -> None:
    job.failures += 1
    if job.failures < MAX_CRASHES:
        job.state = "queued"
        return
    job.state, job.finished_at = "failed", now()
    job.error = f"its worker died {job.failures} times in a row, perhaps for lack of memory"


def _next() -> Select[Any]:
    """A manuscript's jobs run singly and in order. One that crashes lets other manuscripts pass."""
    other = aliased(Job)
    ahead = select(other.id).where(
        other.manuscript_id == Job.manuscript_id,
        (other.state == "running") | ((other.state == "queued") & (other.id < Job.id)),
    )
    waiting = select(Job).where(Job.state == "queued", ~ahead.exists())
    return waiting.order_by(Job.failures, Job.id).limit(1)
