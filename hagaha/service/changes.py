"""Saving a client's changes: each once, and only over what its author saw.

A new kind of change needs a model in `schemas/changes.py`, and a case in `_apply` that raises any
refusal before it writes.
"""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import lines, proposals
from hagaha.service.decisions import LockedLine, lock_lines, nothing_to_undo, one_of
from hagaha.service.problems import ApiError
from hagaha.service.schemas.changes import Accept, Change, Decide, Edit, Reject, Undo
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json
from hagaha.service.tables.review import Decision


def save(session: Session, manuscript_id: int, author: User, changes: Sequence[Change]) -> Json:
    """Apply them in order, as `SavedOut`. One that is refused does not hold up the others."""
    locked = lock_lines(session, author, {change.line_id for change in changes}, manuscript_id)
    refused = []
    for change in changes:
        try:
            line = one_of(locked, change.line_id)
            if not _is_repeat(line, change):
                _apply(line, change)
        except ApiError as error:
            # The answer has each line once, however many of its changes were refused.
            error.problem["details"].pop("line", None)
            refused.append({"key": change.key, "error": error.problem})
    return {"refused": refused, "lines": [lines.view(line.row) for line in locked.values()]}


def _is_repeat(line: LockedLine, change: Change) -> bool:
    logged = line.logged(change.key)
    if logged and logged.author_id != line.author.id:
        raise ApiError(409, "key_taken", "Another person's decision has this key.")
    return logged is not None


def _apply(line: LockedLine, change: Change) -> None:
    match change:
        case Decide():
            _require_seen(line, change.edits, change.seen)
            line.decide({edit.start: edit.text for edit in change.edits}, change.key)
        case Undo():
            undone = line.logged(change.undoes)
            if undone is None or undone.kind == "undo":
                raise nothing_to_undo()
            line.undo(undone, change.key)
        case Accept():
            proposal = proposals.open_one(line, change.proposal_id)
            edit = Edit(
                start=proposal.start,
                original=proposal.original,
                replaces=change.replaces,
                text=proposals.required_reading(proposal, line.row),
            )
            _require_seen(line, [edit], change.seen)
            proposals.accept(line, proposal, change.key)
        case Reject():
            proposals.reject(line, change.proposal_id, again=True)


def _require_seen(line: LockedLine, edits: Sequence[Edit], seen: Sequence[str]) -> None:
    """An edit must find its place as its author saw it, or already reading as they want it."""
    for edit in edits:
        now = lines.text_at(line.row, edit.start, edit.original)
        if now == edit.text:
            continue
        for made in reversed(lines.touching(line.row.standing, edit.start)):
            if made["key"] not in seen:
                raise line.conflict(made["author"], made["created_at"])
        if now != edit.replaces:
            there = select(Decision.id).where(
                Decision.line_id == line.row.id, Decision.key.in_(seen)
            )
            if edit.start is not None:
                there = there.where(Decision.start.is_(None) | (Decision.start == edit.start))
            raise line.conflict_with(Decision.undoes_id.in_(there.correlate(None)))
