"""A manuscript's source map. A job makes it, and these routes only ask for it and hand it out."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import maps
from hagaha.service.config import Config
from hagaha.service.jobs import queue
from hagaha.service.permissions import Reader, Store
from hagaha.service.problems import ApiError
from hagaha.service.routes.files import gives, save_as
from hagaha.service.schemas.material import JobOut
from hagaha.service.tables.material import Job, Manuscript

router = APIRouter(tags=["maps"])

_FILES = {
    "json": ("map.json", "application/json"),
    "csv": ("map.csv", "text/csv"),
    "tei": ("map.tei.xml", "application/xml"),
    "html": ("map.html", "text/html"),
}


class MapOut(BaseModel):
    """A map is `stale` when the project's text has changed since. `job` is the last to make one."""

    state: Literal["none", "stale", "current"]
    job: JobOut | None


@router.get("/manuscripts/{manuscript_id}/map")
def get_map(manuscript_id: int, _: Reader, database: Store) -> MapOut:
    with database.reading() as session:
        return _status(session, database.config, manuscript_id)


@router.post("/manuscripts/{manuscript_id}/map")
def request_map(manuscript_id: int, member: Reader, database: Store) -> MapOut:
    """Starts a job, unless the map is current or one is under way."""
    with database.reading() as session:
        status = _status(session, database.config, manuscript_id)
    if status.state == "current":
        return status
    with database.writing() as session:
        manuscript = session.get_one(Manuscript, manuscript_id, with_for_update={"key_share": True})
        job = _last_job(session, manuscript_id)
        if job is None or job.state not in ("queued", "running"):
            job = queue.enqueue(session, manuscript, "map", member.user)
            session.refresh(job)
        return MapOut(state=status.state, job=JobOut.model_validate(job))


@router.get("/manuscripts/{manuscript_id}/map/export", **gives(*(m for _, m in _FILES.values())))
def export_map(
    manuscript_id: int,
    _: Reader,
    database: Store,
    format: Literal["json", "csv", "tei", "html"] = "json",
) -> Response:
    with database.reading() as session:
        title = session.get_one(Manuscript, manuscript_id).title
    name, media_type = _FILES[format]
    try:
        data = (maps.folder_of(database.config, manuscript_id) / name).read_bytes()
    except FileNotFoundError:
        raise ApiError(409, "not_ready", "The map has not been made yet.") from None
    return Response(data, media_type=media_type, headers=save_as(f"{title}.{name}"))


def _status(session: Session, config: Config, manuscript_id: int) -> MapOut:
    # The job is read first: if it has ended, its map is on disk.
    job = _last_job(session, manuscript_id)
    last = JobOut.model_validate(job) if job else None
    stored = maps.stored_stamp(config, manuscript_id)
    if stored is None:
        return MapOut(state="none", job=last)
    stamp = maps.stamp_of(session, config, session.get_one(Manuscript, manuscript_id))
    return MapOut(state="current" if stored == stamp else "stale", job=last)


def _last_job(session: Session, manuscript_id: int) -> Job | None:
    jobs = select(Job).filter_by(manuscript_id=manuscript_id, kind="map")
    return session.scalar(jobs.order_by(Job.id.desc()).limit(1))
