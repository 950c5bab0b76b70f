"""Corrections that readers propose. One that is accepted becomes the reviewer's decision."""

from sqlalchemy import Select, select
from sqlalchemy.orm import Session, aliased

from hagaha.service import decisions, lines
from hagaha.service.columns import now
from hagaha.service.pages import lock_page
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.review import DecisionIn
from hagaha.service.search.schemas import ProposalIn
from hagaha.service.search.words import placed_tokens
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import LineRow, Proposal

_LONGEST_READING = 10_000


def propose(session: Session, line_id: int, author: User, wish: ProposalIn) -> Proposal:
    """It is for one token if the span lies in one, and else for the whole line."""
    page, line = decisions.locked_line(session, line_id, wish.version)
    if not wish.start <= wish.end <= len(line.text):
        raise ApiError(422, "invalid", f"The line's text has {len(line.text)} characters.")
    around = (t for t in placed_tokens(line) if t[1] <= wish.start and wish.end <= t[2])
    token, start, end = next(around, (None, 0, len(line.text)))
    text = line.text[start : wish.start] + wish.text + line.text[wish.end : end]
    if text == line.text[start:end]:
        raise ApiError(422, "invalid", "The line already reads so.")
    if len(text) > _LONGEST_READING:
        raise ApiError(422, "invalid", f"A reading has at most {_LONGEST_READING} characters.")
    fields = {
        "line_id": line.id,
        "manuscript_id": page.manuscript_id,
        "version": line.version,
        "author_id": author.id,
        "start": token and token["start"],
        "original": token["original"] if token else line.original,
        "replaces": line.text[start:end],
        "text": text,
        "state": "open",
    }
    proposal = session.scalar(select(Proposal).filter_by(**fields)) or Proposal(**fields)
    session.add(proposal)
    session.flush()
    return proposal


def accept(session: Session, proposal_id: int, reviewer: User, version: int | None) -> None:
    """`version` is the line's as the reviewer saw it, and by default as the proposal's author did."""
    proposal = _open(session, proposal_id)
    version = proposal.version if version is None else version
    _, line = decisions.locked_line(session, proposal.line_id, version)
    if proposal.start is None:
        wish = DecisionIn(version=version, kind="line", text=proposal.text)
    elif _has_place(proposal, line):
        wish = DecisionIn(version=version, kind="typed", start=proposal.start, text=proposal.text)
    else:
        raise ApiError(409, "conflict", "The word that this proposal is for is no longer there.")
    decisions.decide(session, line.id, reviewer, wish)
    proposal.state, proposal.settled_by_id, proposal.settled_at = "accepted", reviewer.id, now()


def reject(session: Session, proposal_id: int, reviewer: User) -> None:
    proposal = _open(session, proposal_id)
    proposal.state, proposal.settled_by_id, proposal.settled_at = "rejected", reviewer.id, now()


def listed() -> Select:
    """Oldest first, with the columns that `view` takes."""
    author, reviewer = aliased(User), aliased(User)
    return (
        select(Proposal, LineRow, PageRow.name, PageRow.image, author.name, reviewer.name)
        .join(LineRow, LineRow.id == Proposal.line_id)
        .join(PageRow, PageRow.id == LineRow.page_id)
        .join(author, author.id == Proposal.author_id)
        .outerjoin(reviewer, reviewer.id == Proposal.settled_by_id)
        .order_by(Proposal.id)
    )


def view(
    proposal: Proposal,
    line: LineRow,
    page_name: str,
    image: str | None,
    author: str,
    settled_by: str | None,
) -> Json:
    """The proposal as `ProposalOut`."""
    own = ("id", "state", "version", "start", "replaces", "text", "created_at", "settled_at")
    marks = [
        {"start": start, "end": end, "box": token["box"] if image else None}
        for token, start, end in placed_tokens(line)
        if (token["start"], token["original"]) == (proposal.start, proposal.original)
    ]
    return {name: getattr(proposal, name) for name in own} | {
        "author": author,
        "settled_by": settled_by,
        "page_id": line.page_id,
        "page_name": page_name,
        "line": {name: getattr(line, name) for name in ("id", "position", "version", "text")}
        | {"box": line.geometry["box"] if image else None, "marks": marks},
    }


def _has_place(proposal: Proposal, line: LineRow) -> bool:
    places = ((token["start"], token["original"]) for token in line.tokens)
    return not lines.retyping(line) and (proposal.start, proposal.original) in places


def _open(session: Session, proposal_id: int) -> Proposal:
    page_id = session.scalar(
        select(LineRow.page_id).join(Proposal).where(Proposal.id == proposal_id)
    )
    if page_id is not None:
        lock_page(session, page_id)
    proposal = session.get(Proposal, proposal_id, populate_existing=True)
    if proposal is None:
        raise not_found("proposal")
    if proposal.state != "open":
        raise ApiError(409, "conflict", f"This proposal was already {proposal.state}.")
    return proposal
