"""Uploads and jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select
from sqlalchemy.orm import Session
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from hagaha.errors import OutputError
from hagaha.service import deletions, disk, editions, uploads
from hagaha.service.config import Config
from hagaha.service.jobs import queue
from hagaha.service.paging import Paging
from hagaha.service.permissions import Member, Reader, Reviewer, Store, Submitter
from hagaha.service.problems import ApiError, not_found, too_large
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.schemas.material import JobIn, JobOut
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Job, Manuscript, PageRow

router = APIRouter(tags=["jobs"])

_Key = Annotated[str | None, Header(min_length=1, max_length=200)]
_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_FORM = {"type": "object", "required": ["files"], "properties": {"files": _FILES}}
_UPLOAD = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}


@router.post("/manuscripts/{manuscript_id}/uploads", status_code=202, openapi_extra=_UPLOAD)
async def upload(
    manuscript_id: int,
    member: Submitter,
    request: Request,
    database: Store,
    idempotency_key: _Key = None,
    replaces: Number | None = None,
    align: bool = False,
) -> JobOut:
    """Images, PAGE, ALTO, text or archives of them. They are on disk when the answer comes.

    With `replaces`, a page's id, they are that page's new image, its new text, or both.
    With `align`, they are a known text, to be laid on the pages whose review has not begun.
    """
    if align:
        member.require("reviewer")
        if replaces is not None:
            raise ApiError(422, "invalid", "Give either `align` or `replaces`.")
    config = database.config
    declared = request.headers.get("content-length", "")
    if not disk.has_room(config, int(declared) if declared.isdecimal() else 0):
        raise disk_full()
    # Read here and not as a parameter, which FastAPI would take in before it asks who is calling.
    try:
        form = await request.form(max_files=config.max_upload_files)
    except HTTPException as error:
        if error.detail.startswith("Too many files"):
            message = f"An upload holds at most {config.max_upload_files:,} files. Send a zip."
            raise too_large(message) from None
        raise
    except OSError as error:
        raise disk_full() if disk.is_full(error) else error from None
    files = [(f.filename or "", f.file) for f in form.getlist("files") if isinstance(f, UploadFile)]

    def submit() -> JobOut:
        with database.reading() as session:
            manuscript = session.get_one(Manuscript, manuscript_id)
            options: Json = {"align": True} if align else {}
            if replaces is not None:
                options = _replacing(session, manuscript, replaces, member)
        with database.writing() as session:
            job = uploads.submit(
                session, config, manuscript, member.user, files, idempotency_key, options
            )
            return _job(session, job)

    try:
        if not files:
            raise ApiError(422, "invalid", "Send the files as a multipart form, under `files`.")
        return await run_in_threadpool(submit)
    except OutputError as error:
        raise disk_full() if disk.is_full(error) else error from None
    finally:
        await form.close()


@router.post("/manuscripts/{manuscript_id}/jobs", status_code=202)
def start_job(
    manuscript_id: int, body: JobIn, member: Reviewer, database: Store, idempotency_key: _Key = None
) -> JobOut:
    """If the same work is already waiting or under way, the answer is that job."""
    with database.writing() as session:
        manuscript = deletions.lock_manuscript(session, manuscript_id)
        keyed = select(Job.id).filter_by(
            manuscript_id=manuscript_id, idempotency_key=idempotency_key
        )
        repeated = idempotency_key and session.scalar(keyed)
        job = None if repeated else queue.same_work(session, manuscript_id, body.kind)
        job = job or queue.enqueue(
            session, manuscript, body.kind, member.user, payload={}, idempotency_key=idempotency_key
        )
        return _job(session, job)


@router.get("/manuscripts/{manuscript_id}/jobs", response_model=Paged[JobOut])
def list_jobs(manuscript_id: int, _: Reader, paging: Paging, database: Store) -> Any:
    query = select(Job).filter_by(manuscript_id=manuscript_id).order_by(Job.id.desc())
    # Each drawn line, edition and collation is a job, of interest only until it has succeeded.
    query = query.where(Job.kind.not_in(("lines", *editions.FORMATS)) | (Job.state != "done"))
    with database.reading() as session:
        return paging.of(session, query, lambda job: _watched(database.config, job))


@router.get("/jobs/{job_id}")
def get_job(job_id: int, _: Reader, database: Store) -> JobOut:
    with database.reading() as session:
        return _watched(database.config, session.get_one(Job, job_id))


@router.post("/jobs/{job_id}/cancel")
def cancel_job(job_id: int, member: Submitter, database: Store) -> JobOut:
    with database.writing() as session:
        job = _in_reach(session, job_id, member)
        queue.cancel(session, job)
        return _job(session, job)


@router.post("/jobs/{job_id}/retry")
def retry_job(job_id: int, member: Submitter, database: Store) -> JobOut:
    with database.writing() as session:
        job = _in_reach(session, job_id, member)
        deletions.lock_manuscript(session, job.manuscript_id)
        queue.retry(session, job)
        return _job(session, job)


def disk_full() -> ApiError:
    return ApiError(503, "disk_full", "The server's disk is full.")


def _watched(config: Config, job: Job) -> JobOut:
    """With no room at all, a worker cannot even record why the job stands still."""
    shown = JobOut.model_validate(job)
    if job.state in queue.ACTIVE and not disk.is_writable(config):
        shown.error = disk.FULL
    return shown


def _replacing(session: Session, manuscript: Manuscript, page_id: int, member: Member) -> Json:
    page = session.get(PageRow, page_id)
    if page is None or page.manuscript_id != manuscript.id:
        raise not_found("page")
    if not deletions.is_own_and_unreviewed(session, page, member.user.id):
        member.require("reviewer")
    return {"replaces": page_id, "reviewed": deletions.is_reviewed(session, page)}


def _in_reach(session: Session, job_id: int, member: Member) -> Job:
    job = session.get_one(Job, job_id)
    if job.author_id != member.user.id:
        member.require("reviewer")
    return job


def _job(session: Session, job: Job) -> JobOut:
    session.flush()
    session.refresh(job)
    return JobOut.model_validate(job)
