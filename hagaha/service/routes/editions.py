"""A manuscript's edition and collations. Jobs make them; these routes ask for them and hand them out."""

import json
from collections.abc import Collection
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import deletions, editions
from hagaha.service.database import Database
from hagaha.service.jobs import queue
from hagaha.service.paging import Paging
from hagaha.service.permissions import Member, Reader, SignedIn, Store
from hagaha.service.problems import ApiError, not_found
from hagaha.service.routes.files import gives, save_as
from hagaha.service.routes.fragments import index_of
from hagaha.service.schemas.base import Paged
from hagaha.service.schemas.editions import CollationIn, EditionIn, EntryOut
from hagaha.service.schemas.material import JobOut
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Job, Manuscript, Membership

router = APIRouter(tags=["editions"])

_FILES = {
    "tei": ("xml", "application/xml"),
    "txt": ("txt", "text/plain"),
    "html": ("html", "text/html"),
    "csv": ("csv", "text/csv"),
    "json": ("json", "application/json"),
}


@router.get("/works", response_model=Paged[str])
def list_works(
    _: SignedIn, request: Request, paging: Paging, q: Annotated[str, Query(max_length=300)] = ""
) -> Any:
    """The titles in the corpus that hold every word of `q`, shortest first."""
    words = q.casefold().split()
    titles = {t for t in index_of(request).titles if all(word in t.casefold() for word in words)}
    return paging.among(sorted(titles, key=lambda title: (len(title), title)))


@router.post("/manuscripts/{manuscript_id}/edition", status_code=202)
def request_edition(
    manuscript_id: int, body: EditionIn, member: Reader, request: Request, database: Store
) -> JobOut:
    """Starts a job, unless one has made or is making the same from the present text."""
    payload = body.model_dump() | {"origin": str(request.base_url)}
    return _job_for(database, manuscript_id, member, "edition", payload)


@router.post("/manuscripts/{manuscript_id}/collation", status_code=202)
def request_collation(
    manuscript_id: int, body: CollationIn, member: Reader, database: Store
) -> JobOut:
    """As for an edition. The other manuscripts may lie in any of the caller's projects."""
    return _job_for(database, manuscript_id, member, "collation", body.model_dump())


@router.get("/jobs/{job_id}/export", **gives(*(media for _, media in _FILES.values())))
def export_result(
    job_id: int,
    member: Reader,
    database: Store,
    format: Literal["tei", "txt", "html", "csv", "json"] = "tei",
) -> Response:
    """An edition as `tei`, `txt` or `html`; a collation as `csv`, `tei`, `json` or `html`."""
    job, title = _made_by(database, job_id, member)
    if format not in editions.FORMATS[job.kind]:
        formats = ", ".join(editions.FORMATS[job.kind])
        raise ApiError(422, "invalid", f"This {job.kind}'s formats are {formats}.")
    suffix, media_type = _FILES[format]
    headers = save_as(f"{title}.{job.kind}.{suffix}")
    return Response(_read(database, job, format), media_type=media_type, headers=headers)


@router.get("/jobs/{job_id}/entries", response_model=Paged[EntryOut])
def list_entries(
    job_id: int, member: Reader, paging: Paging, database: Store, kind: str | None = None
) -> Any:
    """A collation's entries, in the manuscript's order."""
    job, _ = _made_by(database, job_id, member)
    if job.kind != "collation":
        raise ApiError(422, "invalid", "Only a collation has entries.")
    entries = json.loads(_read(database, job, editions.ENTRIES))
    return paging.among([entry for entry in entries if kind in (None, entry["kind"])])


def _job_for(
    database: Database, manuscript_id: int, member: Member, kind: str, payload: Json
) -> JobOut:
    config, others = database.config, _others(payload)
    if manuscript_id in others:
        raise ApiError(422, "invalid", "A manuscript is not collated against itself.")
    with database.reading() as session:
        _require_readable(session, member, others)
        manuscript = session.get_one(Manuscript, manuscript_id)
        payload = payload | {"stamp": editions.stamp_of(session, config, manuscript, others)}
    with database.writing() as session:
        manuscript = deletions.lock_manuscript(session, manuscript_id)
        jobs = select(Job).filter_by(manuscript_id=manuscript_id, kind=kind)
        for job in session.scalars(jobs.order_by(Job.id.desc()).limit(editions.KEPT)):
            stored = job.state == "done" and editions.folder_of(config, job).is_dir()
            if job.payload == payload and (stored or job.state in queue.ACTIVE):
                return JobOut.model_validate(job)
        job = queue.enqueue(session, manuscript, kind, member.user, payload=payload)
        session.refresh(job)
        return JobOut.model_validate(job)


def _made_by(database: Database, job_id: int, member: Member) -> tuple[Job, str]:
    """The job and its manuscript's title, for one who may read every manuscript that it quotes."""
    with database.reading() as session:
        job = session.get_one(Job, job_id)
        if job.kind not in editions.FORMATS:
            raise ApiError(422, "invalid", "This job makes no edition and no collation.")
        _require_readable(session, member, _others(job.payload))
        return job, job.manuscript.title


def _others(payload: Json) -> set[int]:
    return {other["manuscript_id"] for other in payload.get("against", ())}


def _require_readable(session: Session, member: Member, ids: Collection[int]) -> None:
    own = select(Membership.project_id).filter_by(user_id=member.user.id)
    readable = select(Manuscript.id).where(Manuscript.id.in_(ids), Manuscript.project_id.in_(own))
    if len(session.scalars(readable).all()) < len(ids):
        raise not_found("manuscript")


def _read(database: Database, job: Job, name: str) -> bytes:
    try:
        return (editions.folder_of(database.config, job) / name).read_bytes()
    except FileNotFoundError:
        message = "The result is not made yet, or is no longer kept. Ask for it again."
        raise ApiError(409, "not_ready", message) from None
