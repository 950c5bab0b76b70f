"""The corrections that readers propose from the hits of a search."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import proposals
from hagaha.service.decisions import LockedLine, lock_line
from hagaha.service.paging import Paging
from hagaha.service.permissions import Member, Reader, Reviewer, Store
from hagaha.service.problems import not_found
from hagaha.service.schemas.base import Paged
from hagaha.service.schemas.proposals import AcceptIn, ProposalIn, ProposalOut
from hagaha.service.tables.base import Json, ProposalState
from hagaha.service.tables.review import Proposal

router = APIRouter()


@router.post("/lines/{line_id}/proposals", status_code=201, response_model=ProposalOut)
def propose(line_id: int, body: ProposalIn, member: Reader, database: Store) -> Any:
    with database.writing() as session:
        line = lock_line(session, member.user, line_id)
        return _proposal(session, proposals.propose(line, body).id)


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
        line = _line(session, member, proposal_id)
        proposal = proposals.open_one(line, proposal_id)
        line.require_version(body.version if body and body.version else proposal.version)
        proposals.accept(line, proposal)
        return _proposal(session, proposal_id)


@router.post("/proposals/{proposal_id}/reject", response_model=ProposalOut)
def reject_proposal(proposal_id: int, member: Reviewer, database: Store) -> Any:
    with database.writing() as session:
        proposals.reject(_line(session, member, proposal_id), proposal_id)
        return _proposal(session, proposal_id)


def _line(session: Session, member: Member, proposal_id: int) -> LockedLine:
    line_id = session.scalar(select(Proposal.line_id).where(Proposal.id == proposal_id))
    if line_id is None:
        raise not_found("proposal")
    return lock_line(session, member.user, line_id)


def _proposal(session: Session, proposal_id: int) -> Json:
    query = proposals.listed().where(Proposal.id == proposal_id)
    return proposals.view(*session.execute(query).one())
