"""Search, and the corrections that readers propose from its hits."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import proposals
from hagaha.service.paging import Paging
from hagaha.service.permissions import Reader, Reviewer, SignedIn, Store
from hagaha.service.problems import not_found
from hagaha.service.schemas.base import Number, Paged
from hagaha.service.search.find import find
from hagaha.service.search.results import Hits
from hagaha.service.search.schemas import AcceptIn, ProposalIn, ProposalOut
from hagaha.service.search.ways import TOLERANCES, Tolerance
from hagaha.service.tables.base import Json, ProposalState
from hagaha.service.tables.material import Manuscript, Membership
from hagaha.service.tables.review import Proposal

router = APIRouter(tags=["search"])


@router.get("/search")
def search(
    caller: SignedIn,
    paging: Paging,
    database: Store,
    q: Annotated[str, Query(max_length=1000)],
    manuscript_id: Annotated[list[Number] | None, Query()] = None,
    tolerance: Annotated[list[Tolerance | Literal["none"]] | None, Query()] = None,
) -> Hits:
    """By default with every tolerance, in all the manuscripts that the caller may read."""
    readable = (
        select(Manuscript.id, Manuscript.title)
        .join(Membership, Membership.project_id == Manuscript.project_id)
        .where(Membership.user_id == caller.user.id)
    )
    with database.snapshot() as connection:
        titles = dict(connection.execute(readable).all())
        if not titles.keys() >= set(manuscript_id or ()):
            raise not_found("manuscript")
        chosen = {number: titles[number] for number in manuscript_id or titles}
        return find(connection, q, chosen, tolerance or TOLERANCES, paging.offset, paging.limit)


@router.post("/lines/{line_id}/proposals", status_code=201, response_model=ProposalOut)
def propose(line_id: int, body: ProposalIn, member: Reader, database: Store) -> Any:
    with database.writing() as session:
        return _proposal(session, proposals.propose(session, line_id, member.user, body).id)


@router.get("/manuscripts/{manuscript_id}/proposals", response_model=Paged[ProposalOut])
def list_proposals(
    manuscript_id: int,
    _: Reader,
    paging: Paging,
    database: Store,
    state: ProposalState | None = None,
) -> Any:
    query = proposals.listed().where(Proposal.manuscript_id == manuscript_id)
    with database.reading() as session:
        chosen = query.where(Proposal.state == state) if state else query
        return paging.of(session, chosen, proposals.view)


@router.post("/proposals/{proposal_id}/accept", response_model=ProposalOut)
def accept_proposal(
    proposal_id: int, member: Reviewer, database: Store, body: AcceptIn | None = None
) -> Any:
    """If the line has changed since the proposal, the answer is 409, as for any stale decision."""
    with database.writing() as session:
        proposals.accept(session, proposal_id, member.user, body.version if body else None)
        return _proposal(session, proposal_id)


@router.post("/proposals/{proposal_id}/reject", response_model=ProposalOut)
def reject_proposal(proposal_id: int, member: Reviewer, database: Store) -> Any:
    with database.writing() as session:
        proposals.reject(session, proposal_id, member.user)
        return _proposal(session, proposal_id)


def _proposal(session: Session, proposal_id: int) -> Json:
    query = proposals.listed().where(Proposal.id == proposal_id)
    return proposals.view(*session.execute(query).one())
