"""Saving a client's changes: each once, and only over what its author saw.

A new kind of change needs a model in `schemas/changes.py`, and a case in `_apply` that raises any
refusal before it writes. Edits of a page's lines are in `layout.py`.
"""

from collections.abc import Sequence
from typing import get_args

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.service import layout, lines, proposals
from hagaha.service.decisions import LockedLine, lock_lines, nothing_to_undo, one_of
from hagaha.service.pages import lock_page
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.changes import Accept, Change, Decide, Edit, Reject, Undo
from hagaha.service.schemas.layout import LayoutChange
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import EditKind, Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import Decision


def save(session: Session, manuscript_id: int, author: User, changes: Sequence[Change]) -> Json:
    """Apply them in order, as `SavedOut`. One that is refused does not hold up the others."""
    line_ids = {change.line_id for change in changes if not isinstance(change, LayoutChange)}
    page_ids = {change.page_id for change in changes if isinstance(change, LayoutChange)}
    if page_ids:
        here = select(PageRow.id).filter_by(manuscript_id=manuscript_id)
        page_ids = set(session.scalars(here.where(PageRow.id.in_(page_ids))))
    locked = lock_lines(session, author, line_ids, manuscript_id, page_ids)
    refused = []
    for change in changes:
        try:
            if isinstance(change, LayoutChange):
                if change.page_id not in page_ids:
                    raise not_found("page")
                layout.apply(session, lock_page(session, change.page_id), author, change)
            elif change.line_id not in locked or not _is_repeat(locked[change.line_id], change):
                _apply(one_of(locked, change.line_id), change)
        except ApiError as error:
            # The answer has each line once, however many of its changes were refused.
            error.problem["details"].pop("line", None)
            refused.append({"key": change.key, "error": error.problem})
    rows = (line.row for line in locked.values() if not line.row.removed)
    return {"refused": refused, "lines": list(map(lines.view, rows))}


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
            if undone is None or undone.kind == "undo" or undone.kind in get_args(EditKind):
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
