"""Recording a reviewer's decision in the log, and updating the line, its page and the queue."""

from collections import defaultdict

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from hagaha.service import lines
from hagaha.service.pages import add_doubts, lock_page
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.review import DecisionIn, SettleIn
from hagaha.service.search.store import index_line
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import DecisionKind, Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import Decision, Doubt, LineRow


def decide(session: Session, line_id: int, author: User, wish: DecisionIn) -> LineRow:
    page, line = locked_line(session, line_id, wish.version)
    _record(session, page, line, author, _decision(line, wish))
    return line


def locked_line(session: Session, line_id: int, version: int) -> tuple[PageRow, LineRow]:
    """The line and its page, if the line is still at this version."""
    page_id = session.scalar(select(LineRow.page_id).where(LineRow.id == line_id))
    if page_id is None:
        raise not_found("line")
    page = lock_page(session, page_id)
    line = _line(session, line_id)
    if line.version != version:
        raise _conflict(session, line)
    return page, line


def settle(session: Session, manuscript_id: int, author: User, wish: SettleIn) -> Json:
    """Give many places one reading. A place that is refused does not hold up the others."""
    found = session.execute(
        select(LineRow.id, LineRow.page_id)
        .join(PageRow)
        .where(PageRow.manuscript_id == manuscript_id)
        .where(LineRow.id.in_({place.line_id for place in wish.places}))
    )
    page_ids = {row.id: row.page_id for row in found}
    # Always in one order, or two series that share pages could wait for each other.
    pages = {page_id: lock_page(session, page_id) for page_id in sorted(set(page_ids.values()))}
    seen: dict[int, int] = {}
    settled: dict[LineRow, list[int]] = defaultdict(list)
    conflicts = []
    for place in wish.places:
        try:
            if place.line_id not in page_ids:
                raise not_found("line")
            line = _line(session, place.line_id)
            if seen.setdefault(line.id, line.version) != place.version:
                raise _conflict(session, line)
            decision = _reading(_token(line, place.start), wish.text)
            _record(session, pages[line.page_id], line, author, decision)
            settled[line].append(place.start)
        except ApiError as error:
            conflicts.append(
                {"line_id": place.line_id, "start": place.start, "error": error.problem}
            )
    return {
        "settled": [
            {"line_id": line.id, "start": start, "version": line.version}
            for line, starts in settled.items()
            for start in starts
        ],
        "conflicts": conflicts,
    }


def _line(session: Session, line_id: int) -> LineRow:
    line = session.get(LineRow, line_id, populate_existing=True)
    if line is None:
        raise not_found("line")
    return line


def _conflict(session: Session, line: LineRow) -> ApiError:
    last = session.execute(
        select(User.name, Decision.created_at)
        .join(Decision)
        .where(Decision.line_id == line.id, Decision.version == line.version)
    ).first()
    details = {
        "line": lines.view(line),
        "changed_by": last.name if last else None,
        "changed_at": last.created_at.isoformat() if last else None,
    }
    message = f"{last.name if last else 'A new run'} has changed this line since you opened it."
    return ApiError(409, "conflict", message, details)


def _invalid(message: str) -> ApiError:
    return ApiError(422, "invalid", message)


def _token(line: LineRow, start: int | None) -> Json:
    if lines.retyping(line):
        raise _invalid("This line was retyped: retype it again, or undo that.")
    token = next((token for token in line.tokens if token["start"] == start), None)
    if token is None:
        raise _invalid(f"No token of this line starts at {start}.")
    return token


def _decision(line: LineRow, wish: DecisionIn) -> Decision:
    if wish.kind == "undo":
        return _undoing(line, wish.start)
    if wish.kind == "line":
        return Decision(kind="line", original=line.original, text=wish.text)
    token = _token(line, wish.start)
    text = token["original"] if wish.kind == "original" else wish.text
    if wish.kind == "alternative":
        texts = dict(enumerate(each["text"] for each in token["alternatives"]))
        if wish.alternative not in texts:
            raise _invalid(f"This token has {len(texts)} alternatives, counted from 0.")
        text = texts[wish.alternative]
    return Decision(kind=wish.kind, start=wish.start, original=token["original"], text=text)


def _reading(token: Json, text: str) -> Decision:
    kind: DecisionKind = "typed"
    if text == token["original"]:
        kind = "original"
    elif any(each["text"] == text for each in token["alternatives"]):
        kind = "alternative"
    return Decision(kind=kind, start=token["start"], original=token["original"], text=text)


def _undoing(line: LineRow, start: int | None) -> Decision:
    if start is not None:
        _token(line, start)
    undone = next((m for m in reversed(line.standing) if start in (None, m["start"])), None)
    if undone is None:
        raise _invalid("There is no decision to undo.")
    whole = undone["start"] is None
    return Decision(
        kind="undo",
        start=undone["start"],
        original=line.original if whole else _token(line, undone["start"])["original"],
        text=undone["text"],
        undoes_id=undone["id"],
    )


def _record(
    session: Session, page: PageRow, line: LineRow, author: User, decision: Decision
) -> None:
    before = lines.tally(line)
    decision.line_id, decision.manuscript_id = line.id, page.manuscript_id
    decision.author_id, decision.version = author.id, line.version + 1
    session.add(decision)
    session.flush()
    line.version = decision.version
    if decision.kind == "undo":
        line.standing = [made for made in line.standing if made["id"] != decision.undoes_id]
    else:
        line.standing = [*line.standing, _in_force_entry(decision, author)]
    line.text = lines.current_text(line)
    for field, old, new in zip(before._fields, before, lines.tally(line), strict=True):
        setattr(page, field, max(getattr(page, field) - old + new, 0))
    session.execute(delete(Doubt).where(Doubt.line_id == line.id))
    add_doubts(session, page, [line])
    index_line(session.connection(), line)


def _in_force_entry(decision: Decision, author: User) -> Json:
    return {
        "id": decision.id,
        "kind": decision.kind,
        "start": decision.start,
        "text": decision.text,
        "author": author.name,
        "created_at": decision.created_at.isoformat(),
    }
