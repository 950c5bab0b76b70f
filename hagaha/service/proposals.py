"""Corrections that readers propose. One that is accepted becomes the reviewer's decision."""

from sqlalchemy import Select, select
from sqlalchemy.orm import aliased

from hagaha.service import lines
from hagaha.service.columns import now
from hagaha.service.decisions import LockedLine, check_reading
from hagaha.service.merging import rebased, survives
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.proposals import ProposalIn
from hagaha.service.search.words import placed_tokens
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json, ProposalState
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import LineRow, Proposal


def propose(locked: LockedLine, wish: ProposalIn) -> Proposal:
    """It is for one token if the span lies in one, and else for the whole line."""
    session, line = locked.session, locked.row
    own = select(Proposal).filter_by(line_id=line.id, author_id=locked.author.id)
    if wish.key and (repeated := session.scalar(own.filter_by(key=wish.key))):
        return repeated
    locked.require_version(wish.version)
    if not wish.start <= wish.end <= len(line.text):
        raise ApiError(422, "invalid", f"The line's text has {len(line.text)} characters.")
    around = (t for t in placed_tokens(line) if t[1] <= wish.start and wish.end <= t[2])
    token, start, end = next(around, (None, 0, len(line.text)))
    text = line.text[start : wish.start] + wish.text + line.text[wish.end : end]
    if text == line.text[start:end]:
        raise ApiError(422, "invalid", "The line already reads so.", {"reason": "already_reads"})
    check_reading(line, text)
    fields = {
        "line_id": line.id,
        "manuscript_id": locked.page.manuscript_id,
        "version": line.version,
        "author_id": locked.author.id,
        "start": token and token["start"],
        "original": token["original"] if token else line.original,
        "replaces": line.text[start:end],
        "text": text,
        "state": "open",
    }
    proposal = session.scalar(own.filter_by(**fields)) or Proposal(**fields, key=wish.key)
    session.add(proposal)
    session.flush()
    return proposal


def open_one(line: LockedLine, proposal_id: int) -> Proposal:
    proposal = _of_line(line, proposal_id)
    if proposal.state != "open":
        message = f"This proposal was already {proposal.state}."
        raise ApiError(409, "conflict", message, {"reason": "proposal_settled"})
    return proposal


def accept(line: LockedLine, proposal: Proposal, key: str | None = None) -> None:
    reading = {proposal.start: required_reading(proposal, line.row)}
    proposal.decision_key = line.decide(reading, key, kind="typed").key
    _settle(line, proposal, "accepted")


def reject(line: LockedLine, proposal_id: int, *, again: bool = False) -> None:
    """With `again`, it is no error if the proposal is rejected already."""
    if not (again and _of_line(line, proposal_id).state == "rejected"):
        _settle(line, open_one(line, proposal_id), "rejected")


def required_reading(proposal: Proposal, line: LineRow) -> str:
    reading = _reading(proposal, line)
    if reading is None:
        message = "The word that this proposal is for is no longer there."
        raise ApiError(409, "conflict", message, {"reason": "word_gone"})
    return reading


def listed() -> Select:
    """Oldest first, with the columns that `view` takes."""
    author, reviewer = aliased(User), aliased(User)
    return (
        select(Proposal, LineRow, PageRow.name, PageRow.image, author.name, reviewer.name)
        .join(LineRow, (LineRow.id == Proposal.line_id) & ~LineRow.removed)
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
    seen = [made["key"] for made in line.standing]
    return {name: getattr(proposal, name) for name in own} | {
        "now": lines.text_at(line, proposal.start, proposal.original),
        "result": _reading(proposal, line),
        "seen": seen,
        "stands": proposal.decision_key in seen and _stands(proposal, line),
        "author": author,
        "settled_by": settled_by,
        "page_id": line.page_id,
        "page_name": page_name,
        "line": {name: getattr(line, name) for name in ("id", "position", "version", "text")}
        | {"box": line.geometry["box"] if image else None, "marks": marks},
    }


def _reading(proposal: Proposal, line: LineRow) -> str | None:
    """One for the whole line changes only its own words, whatever became of the others."""
    if proposal.start is None:
        return rebased(proposal.replaces, proposal.text, line.text)
    return None if lines.text_at(line, proposal.start, proposal.original) is None else proposal.text


def _stands(proposal: Proposal, line: LineRow) -> bool:
    if proposal.start is None:
        return survives(proposal.replaces, proposal.text, line.text)
    if lines.retyping(line):
        return proposal.text in line.text
    start = next(m["start"] for m in line.standing if m["key"] == proposal.decision_key)
    return lines.decided_tokens(line)[start]["text"] == proposal.text


def _of_line(line: LockedLine, proposal_id: int) -> Proposal:
    line.session.flush()
    proposal = line.session.get(Proposal, proposal_id, populate_existing=True)
    if proposal is None or proposal.line_id != line.row.id:
        raise not_found("proposal")
    return proposal


def _settle(line: LockedLine, proposal: Proposal, state: ProposalState) -> None:
    proposal.state, proposal.settled_by_id, proposal.settled_at = state, line.author.id, now()
