"""Recording a decision or its undo in the log, and updating the line, its page and the queue.

`changes.py` checks a decision against what its author saw. `decide` and `settle` serve the routes
that name a line's version instead, and refuse a line that has changed in any way.
"""

import re
import secrets
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm import Session

from hagaha.service import lines
from hagaha.service.pages import add_doubts, lock_page
from hagaha.service.problems import ApiError, not_found
from hagaha.service.schemas.base import LONGEST_READING
from hagaha.service.schemas.review import DecisionIn, SettleIn
from hagaha.service.search.store import index_line
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import DecisionKind, Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import Decision, Doubt, LineRow, Proposal

Readings = Mapping[int | None, str]
"""The new text of tokens by their starts or, under None, of the whole line."""

# A tab, the direction marks and the joiners have their uses in a transcription.
_CONTROL = re.compile("[\0-\x08\n-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]")


class LockedLine:
    """A line whose page is locked, and the person who is changing it."""

    def __init__(self, session: Session, page: PageRow, row: LineRow, author: User) -> None:
        self.session, self.page, self.row, self.author = session, page, row, author

    def decide(
        self, readings: Readings, key: str | None = None, kind: DecisionKind | None = None
    ) -> Decision:
        """By default the kind follows from the readings."""
        for text in readings.values():
            check_reading(self.row, text)
        if None in readings:
            decision = Decision(kind="line", original=self.row.original, text=readings[None])
        else:
            tokens = sorted(map(self.token, readings), key=lambda token: token["start"])
            start, text = tokens[0]["start"], "".join(readings[t["start"]] for t in tokens)
            original = self.row.original[start : tokens[-1]["end"]]
            kind = kind or ("join" if tokens[1:] else _kind(tokens[0], text))
            decision = Decision(kind=kind, start=start, original=original, text=text)
        self._log(decision, key)
        made = {
            "id": decision.id,
            "key": decision.key,
            "kind": decision.kind,
            "author": self.author.name,
            "created_at": decision.created_at.isoformat(),
        }
        added = [made | {"start": start, "text": text} for start, text in readings.items()]
        self._put_in_force([*self.row.standing, *added])
        return decision

    def undo(self, undone: Decision, key: str | None = None) -> None:
        """Refused if a later decision has given the place another text: that was made over this one."""
        standing = self.row.standing
        own = [made for made in standing if made["id"] == undone.id]
        if not own:
            return
        for later in reversed(standing[standing.index(own[-1]) + 1 :]):
            for made in lines.touching(own, later["start"]):
                if (made["start"], made["text"]) != (later["start"], later["text"]):
                    raise self.conflict(later["author"], later["created_at"])
        copied = {name: getattr(undone, name) for name in ("original", "text")}
        self._log(Decision(kind="undo", start=own[0]["start"], undoes_id=undone.id, **copied), key)
        self._put_in_force([made for made in standing if made["id"] != undone.id])
        self.session.execute(
            update(Proposal)
            .filter_by(line_id=self.row.id, decision_key=undone.key)
            .values(state="open", decision_key=None, settled_by_id=None, settled_at=None)
        )

    def logged(self, key: str) -> Decision | None:
        """Also a decision that came with the words of a line that was split or joined."""
        for made in self.row.standing:
            if made["key"] == key:
                return self.session.get(Decision, made["id"])
        return self.session.scalar(select(Decision).filter_by(line_id=self.row.id, key=key))

    def token(self, start: int | None) -> Json:
        if lines.retyping(self.row):
            message = "This line was retyped: retype it again, or undo that."
            raise ApiError(422, "invalid", message, {"reason": "line_retyped"})
        if token := lines.token_at(self.row, start):
            return token
        message = f"No token of this line starts at {start}."
        raise ApiError(422, "invalid", message, {"reason": "word_gone"})

    def require_version(self, version: int) -> None:
        if self.row.version != version:
            raise self.conflict_with(Decision.version == self.row.version)

    def conflict_with(self, *which: ColumnElement[bool]) -> ApiError:
        """Names the author of the line's last such decision or, if there is none, a run."""
        last = self.session.execute(
            select(User.name, Decision.created_at)
            .join(Decision)
            .where(Decision.line_id == self.row.id, *which)
            .order_by(Decision.id.desc())
        ).first()
        return self.conflict(*last or (None, None))

    def conflict(self, name: str | None, time: datetime | str | None) -> ApiError:
        details = {
            "reason": "line_changed",
            "line": lines.view(self.row),
            "changed_by": name,
            "changed_at": time.isoformat() if isinstance(time, datetime) else time,
        }
        message = f"{name or 'A new run'} has changed this line since you opened it."
        return ApiError(409, "conflict", message, details)

    def _log(self, decision: Decision, key: str | None) -> None:
        decision.key = key or secrets.token_hex(12)
        decision.line_id, decision.manuscript_id = self.row.id, self.page.manuscript_id
        decision.author_id, decision.version = self.author.id, self.row.version + 1
        self.session.add(decision)
        self.session.flush()
        self.row.version = decision.version

    def _put_in_force(self, standing: list[Json]) -> None:
        session, page, line = self.session, self.page, self.row
        before = lines.tally(line)
        line.standing = standing
        line.text = lines.current_text(line)
        for field, old, new in zip(before._fields, before, lines.tally(line), strict=True):
            setattr(page, field, max(getattr(page, field) - old + new, 0))
        session.execute(delete(Doubt).where(Doubt.line_id == line.id))
        add_doubts(session, page, [line])
        session.flush()
        index_line(session.connection(), line)


def lock_lines(
    session: Session,
    author: User,
    line_ids: Collection[int],
    manuscript_id: int | None = None,
    page_ids: Collection[int] = (),
) -> dict[int, LockedLine]:
    """Those of the lines that exist, in this manuscript if one is named. It locks `page_ids` too."""
    found = select(LineRow.page_id).join(PageRow).where(LineRow.id.in_(line_ids))
    if manuscript_id is not None:
        found = found.where(PageRow.manuscript_id == manuscript_id)
    # Always in one order, or two requests that share pages could wait for each other.
    pages = {
        number: lock_page(session, number)
        for number in sorted({*session.scalars(found), *page_ids})
    }
    rows = select(LineRow).where(LineRow.id.in_(line_ids), LineRow.page_id.in_(pages))
    return {
        row.id: LockedLine(session, pages[row.page_id], row, author)
        for row in session.scalars(rows.execution_options(populate_existing=True))
    }


def lock_line(session: Session, author: User, line_id: int) -> LockedLine:
    return one_of(lock_lines(session, author, [line_id]), line_id)


def one_of(locked: Mapping[int, LockedLine], line_id: int) -> LockedLine:
    if line_id not in locked:
        raise not_found("line")
    if locked[line_id].row.removed:
        raise lines.removed()
    return locked[line_id]


def check_reading(line: LineRow, text: str) -> None:
    """A control character that came with the line may stay, or its word could not be kept."""
    if len(text) > LONGEST_READING:
        message = f"A reading has at most {LONGEST_READING} characters."
        details = {"reason": "reading_too_long", "most": LONGEST_READING}
        raise ApiError(422, "invalid", message, details)
    for character in _CONTROL.findall(text):
        if character not in line.original and character not in line.text:
            code = f"U+{ord(character):04X}"
            message = f"A reading may not hold the control character {code}."
            raise ApiError(422, "control_character", message, {"character": code})


def nothing_to_undo() -> ApiError:
    return ApiError(422, "invalid", "There is no decision to undo.", {"reason": "nothing_to_undo"})


def decide(session: Session, line_id: int, author: User, wish: DecisionIn) -> LineRow:
    line = lock_line(session, author, line_id)
    line.require_version(wish.version)
    if wish.kind == "undo":
        line.undo(_last(line, wish.start))
    else:
        line.decide(
            {None if wish.kind == "line" else wish.start: _text(line, wish)}, kind=wish.kind
        )
    return line.row


def settle(session: Session, manuscript_id: int, author: User, wish: SettleIn) -> Json:
    """Give many places one reading. A place that is refused does not hold up the others."""
    locked = lock_lines(session, author, {place.line_id for place in wish.places}, manuscript_id)
    found = {line_id: line.row.version for line_id, line in locked.items()}
    settled: dict[LineRow, list[int]] = defaultdict(list)
    conflicts = []
    for place in wish.places:
        try:
            line = one_of(locked, place.line_id)
            if place.version != found[place.line_id]:
                raise line.conflict_with(Decision.version == found[place.line_id])
            line.decide({place.start: wish.text})
            settled[line.row].append(place.start)
        except ApiError as error:
            conflicts.append(
                {"line_id": place.line_id, "start": place.start, "error": error.problem}
            )
    return {
        "settled": [
            {"line_id": row.id, "start": start, "version": row.version}
            for row, starts in settled.items()
            for start in starts
        ],
        "conflicts": conflicts,
    }


def _kind(token: Json, text: str) -> DecisionKind:
    if text == token["original"]:
        return "original"
    return "alternative" if any(each["text"] == text for each in token["alternatives"]) else "typed"


def _text(line: LockedLine, wish: DecisionIn) -> str:
    if wish.kind == "original":
        return line.token(wish.start)["original"]
    if wish.kind != "alternative":
        return wish.text or ""
    texts = dict(enumerate(each["text"] for each in line.token(wish.start)["alternatives"]))
    if wish.alternative not in texts:
        raise ApiError(422, "invalid", f"This token has {len(texts)} alternatives, counted from 0.")
    return texts[wish.alternative]


def _last(line: LockedLine, start: int | None) -> Decision:
    if start is not None:
        line.token(start)
    for made in reversed(line.row.standing):
        if start in (None, made["start"]):
            return line.session.get_one(Decision, made["id"])
    raise nothing_to_undo()
