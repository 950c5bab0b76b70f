"""Pages from a IIIF manifest."""

from typing import Annotated

from fastapi import APIRouter, Header
from pydantic import StringConstraints

from hagaha.errors import InputError
from hagaha.exchange.hosts import AllowedHosts
from hagaha.io.download import address
from hagaha.service.jobs import queue
from hagaha.service.permissions import Store, Submitter
from hagaha.service.schemas.base import In, Out
from hagaha.service.schemas.material import JobOut
from hagaha.service.tables.material import Manuscript

router = APIRouter(tags=["jobs"])


class ManifestIn(In):
    url: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]


class HostsOut(Out):
    hosts: list[str]


@router.get("/manuscripts/{manuscript_id}/manifests/hosts")
def allowed_hosts(manuscript_id: int, _: Submitter, database: Store) -> HostsOut:
    """The hosts from which manifests and their images may be fetched."""
    return HostsOut(hosts=list(database.config.fetch_from))


@router.post("/manuscripts/{manuscript_id}/manifests", status_code=202)
def submit_manifest(
    manuscript_id: int,
    body: ManifestIn,
    member: Submitter,
    database: Store,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None,
) -> JobOut:
    """A job fetches the manifest's images, and then reads and corrects them as it would an upload."""
    url = address(body.url)
    if url.userinfo:
        raise InputError("the address holds a login, which every reader of the project would see")
    AllowedHosts(database.config.fetch_from).check(url)
    with database.writing() as session:
        job = queue.enqueue(
            session,
            session.get_one(Manuscript, manuscript_id),
            "correct",
            member.user,
            payload={"manifest": str(url)},
            idempotency_key=idempotency_key,
        )
        session.refresh(job)
        return JobOut.model_validate(job)
