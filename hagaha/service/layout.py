"""Editing a page's lines: drawing, reshaping, splitting, joining, deleting, ordering and marking.

An edit is a row of the log of decisions, with what its undo needs in `before`. No line is ever
lost: one that is deleted, split or joined is only marked as `removed`, with its decisions.
"""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.page import Line
from hagaha.service import lines, outlines, pages, splicing
from hagaha.service.jobs import queue
from hagaha.service.outlines import Band
from hagaha.service.problems import ApiError
from hagaha.service.schemas import layout as wishes
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Job, PageRow
from hagaha.service.tables.review import Decision, LineRow
from hagaha.service.upright import Upright


def apply(session: Session, page: PageRow, author: User, edit: wishes.LayoutChange) -> None:
    """On a locked page. Any refusal is raised before anything is written."""
    editor = _Editor(session, page, author, edit)
    if logged := editor.logged(edit.key):
        if logged.author_id != author.id:
            raise ApiError(409, "key_taken", "Another person's decision has this key.")
        return
    if page.state == "pending":
        raise ApiError(409, "not_ready", "This page has not been read yet.")
    if page.state == "done":
        raise ApiError(409, "conflict", "Reopen the page first.", {"reason": "page_done"})
    match edit:
        case wishes.Draw():
            editor.draw(edit)
        case wishes.Reshape():
            editor.reshape(edit)
        case wishes.Split():
            editor.split(edit)
        case wishes.Merge():
            editor.merge(edit)
        case wishes.Delete():
            editor.delete(edit)
        case wishes.Reorder():
            editor.reorder(edit)
        case wishes.Classify():
            editor.mark(edit)
        case wishes.Revert():
            editor.revert(edit)
    editor.store()


class _Editor:
    def __init__(
        self, session: Session, page: PageRow, author: User, edit: wishes.LayoutChange
    ) -> None:
        self.session, self.page, self.author, self.edit = session, page, author, edit
        rows = pages.line_rows(session, page.id, removed=True)
        self.rows = {row.key: row for row in rows}
        self.order = [row for row in rows if not row.removed]
        self.keys_before = [row.key for row in self.order]
        self.upright = Upright.of(page.header)

    def draw(self, edit: wishes.Draw) -> None:
        bands = self._bands(self.order)
        band = outlines.drawn(*self._ends(edit.ends), list(bands.values()), self._size())
        for row, other in bands.items():
            if band.overlaps(other):
                self._require_seen(row.edits)
        index, region = self._place(band, bands)
        row = self._add("", Line("", "", region=region), band, [])
        self.order.insert(index, row)
        self._log([], [row])

    def reshape(self, edit: wishes.Reshape) -> None:
        row = self._line(edit.line)
        line = self._outlined(pages.line_of(row), self._band(row).between(*self._ends(edit.ends)))
        was = {"evidence": row.evidence, "standing": row.standing, "unread": row.unread}
        self._log([row], [], was)
        pages.set_line(row, line, self.upright)
        row.unread = True

    def split(self, edit: wishes.Split) -> None:
        row = self._line(edit.line)
        band = self._band(row)
        along = band.local(complex(*edit.at)).real
        if not outlines.SHORTEST <= along <= band.length - outlines.SHORTEST:
            raise _too_short()
        cut, line = band.at(along), pages.line_of(row)
        halves = [band.between(cut, band.axis[-1]), band.between(band.axis[0], cut)]
        parts = splicing.split(line, row.standing, self.upright.line(line), cut.real)
        if not splicing.begins_at_right(line):
            halves.reverse()
        added = [
            self._add(f"_{number}", part, half, standing)
            for number, (half, (part, standing)) in enumerate(zip(halves, parts, strict=True), 1)
        ]
        self._exchange([row], added)

    def merge(self, edit: wishes.Merge) -> None:
        rows = [self._line(key) for key in edit.lines]
        bands = [self._band(row) for row in rows]
        band = bands[0].joined(bands[1])
        if band is None or rows[0] is rows[1]:
            message = "Only two lines that lie side by side can be joined."
            raise ApiError(422, "invalid", message, {"reason": "lines_apart"})
        region = rows[0].evidence["region"]
        is_right = bands[0].middle.real > bands[1].middle.real
        if is_right != splicing.begins_at_right(pages.line_of(rows[0])):
            rows.reverse()
        line, standing = splicing.joined(*rows)
        self._exchange(rows, [self._add("", replace(line, region=region), band, standing)])

    def delete(self, edit: wishes.Delete) -> None:
        row = self._line(edit.line)
        self._require_seen(row.standing)
        self._exchange([row], [])

    def reorder(self, edit: wishes.Reorder) -> None:
        """The line goes into the region of its new neighbours, if that is of its kind."""
        row = self._line(edit.line)
        after = None if edit.after is None else self._line(edit.after)
        region = row.evidence["region"]
        self._log([row], [], {"region": region})
        if after is row:
            return
        self.order.remove(row)
        index = self.order.index(after) + 1 if after else 0
        beside = [other.evidence["region"] for other in self.order[max(index - 1, 0) : index + 1]]
        alike = [key for key in beside if self._kind(key) == self._kind(region)]
        self.order.insert(index, row)
        if alike and region not in alike:
            _set_region(row, alike[0])

    def mark(self, edit: wishes.Classify) -> None:
        """Main text joins the nearest column. A running head is read first, and a margin last."""
        row = self._line(edit.line)
        self._log([row], [], {"region": row.evidence["region"]})
        if self._kind(row.evidence["region"]) == edit.region:
            return
        index, region = self.order.index(row), None
        self.order.remove(row)
        # Many files give their columns no type.
        main = self._of_kind("main") or self._of_kind("other")
        if edit.region != "main":
            index = 0 if edit.region == "header" else len(self.order)
        elif main and (band := lines.band(row)):
            index, region = self._place(band, main)
        if region is None:
            region = f"r_{edit.key}"
            regions = [
                *self.page.header["regions"],
                {"key": region, "kind": edit.region, "polygon": []},
            ]
            self.page.header = self.page.header | {"regions": regions}
        self.order.insert(index, row)
        _set_region(row, region)

    def revert(self, edit: wishes.Revert) -> None:
        """Refused while a later edit of its lines, or a decision on their new reading, stands."""
        undone = self.logged(edit.undoes)
        if undone is None or undone.before is None:
            raise ApiError(
                422, "invalid", "There is no edit to undo.", {"reason": "nothing_to_undo"}
            )
        before = undone.before
        old, added = ([self.rows[key] for key in before[name]] for name in ("lines", "added"))
        touched = [*old, *added]
        if not any(made["key"] == undone.key for made in touched[0].edits):
            return
        for row in touched:
            if row.edits[-1]["key"] != undone.key:
                raise _conflict(row.edits[-1])
        for row in added or (old if "evidence" in before else []):
            for made in row.standing:
                if made["key"] not in before["decided"]:
                    raise _conflict(made)
        undo = Decision(kind="undo", undoes_id=undone.id, original=undone.original, text="")
        self._record(touched[0], undo)
        for row in touched:
            row.edits = row.edits[:-1]
        for row in added:
            row.removed = True
            self.order.remove(row)
        for row in old:
            self._restore(row, before)
        made_region = f"r_{undone.key}"
        if all(row.evidence["region"] != made_region for row in self.rows.values()):
            regions = [r for r in self.page.header["regions"] if r["key"] != made_region]
            self.page.header = self.page.header | {"regions": regions}

    def store(self) -> None:
        session, page = self.session, self.page
        pages.put_in_order(session, page, self.order)
        page.reading += 1
        if any(row.unread for row in self.order):
            # Locked, so that no worker begins it before these lines are there to be seen.
            waiting = select(Job.id).filter_by(
                manuscript_id=page.manuscript_id, kind="lines", state="queued"
            )
            if not session.scalar(waiting.with_for_update()):
                queue.enqueue(session, page.manuscript, "lines", self.author)

    def logged(self, key: str) -> Decision | None:
        here = select(Decision).join(LineRow).where(LineRow.page_id == self.page.id)
        return self.session.scalar(here.where(Decision.key == key))

    def _restore(self, row: LineRow, before: Json) -> None:
        if "evidence" in before:
            kept = {made["key"] for made in row.standing}
            row.standing = [made for made in before["standing"] if made["key"] in kept]
            row.unread = before["unread"]
            pages.set_line(row, pages.line_from(before["evidence"]), self.upright)
            return
        if "region" in before:
            _set_region(row, before["region"])
            self.order.remove(row)
        row.removed = False
        earlier = before["order"][: before["order"].index(row.key)]
        places = {other.key: index + 1 for index, other in enumerate(self.order)}
        # A line that has been split or joined since is stood for by what came of it.
        known = next((places[key] for key in reversed(earlier) if key in places), 0)
        if earlier and earlier[-1] not in places:
            while self.order[known:] and self.order[known].key not in before["order"]:
                known += 1
        self.order.insert(known, row)

    def _line(self, key: str) -> LineRow:
        row = self.rows.get(key)
        if row is None or row.removed:
            raise lines.removed()
        self._require_seen(row.edits)
        return row

    def _require_seen(self, standing: Sequence[Json]) -> None:
        if unseen := [made for made in standing if made["key"] not in self.edit.seen]:
            raise _conflict(unseen[-1], unseen=[made["key"] for made in unseen])

    def _size(self) -> tuple[int, int]:
        if not (self.page.image and self.page.width and self.page.height):
            raise _no_outline()
        return self.page.width, self.page.height

    def _ends(self, ends: Sequence[tuple[int, int]]) -> tuple[complex, complex]:
        width, height = self._size()
        first, last = (complex(min(x, width - 1), min(y, height - 1)) for x, y in ends)
        if abs(last - first) < outlines.SHORTEST:
            raise _too_short()
        return first, last

    def _band(self, row: LineRow) -> Band:
        self._size()
        if band := lines.band(row):
            return band
        raise _no_outline()

    def _bands(self, rows: Sequence[LineRow]) -> dict[LineRow, Band]:
        return {row: band for row in rows if (band := lines.band(row))}

    def _of_kind(self, kind: str) -> dict[LineRow, Band]:
        return self._bands([r for r in self.order if self._kind(r.evidence["region"]) == kind])

    def _kind(self, region: str | None) -> str:
        return pages.region_kinds(self.page).get(region or "", "other")

    def _place(self, band: Band, among: dict[LineRow, Band]) -> tuple[int, str | None]:
        """Where in the order, and in which region, a line belongs that lies here."""
        if not among:
            return len(self.order), None
        row = min(among, key=lambda row: among[row].distance(band.middle))
        index = self.order.index(row) + (not outlines.comes_before(band, among[row]))
        return index, row.evidence["region"]

    def _outlined(self, line: Line, band: Band) -> Line:
        polygon, baseline = (
            tuple(map(self.upright.in_file, points)) for points in band.outline(self._size())
        )
        return replace(line, polygon=polygon, baseline=baseline)

    def _add(self, suffix: str, line: Line, band: Band, standing: list[Json]) -> LineRow:
        key = f"l_{self.edit.key}{suffix}"
        if key in self.rows:
            raise ApiError(409, "key_taken", "A line of this page has this key.")
        row = LineRow(page_id=self.page.id, position=0, standing=standing, edits=[], unread=True)
        pages.set_line(row, self._outlined(replace(line, key=key), band), self.upright)
        return row

    def _exchange(self, old: list[LineRow], added: list[LineRow]) -> None:
        self._log(old, added)
        index = min(map(self.order.index, old))
        for row in old:
            row.removed = True
            self.order.remove(row)
        self.order[index:index] = added

    def _log(self, old: list[LineRow], added: list[LineRow], was: Json | None = None) -> None:
        self.session.add_all(added)
        self.session.flush()
        before = {
            "lines": [row.key for row in old],
            "added": [row.key for row in added],
            "order": self.keys_before,
            "decided": [made["key"] for row in old for made in row.standing],
        }
        decision = Decision(
            kind=self.edit.kind,
            original=" ".join(row.text for row in old),
            text=getattr(self.edit, "region", ""),
            before=before | (was or {}),
        )
        self._record((added or old)[0], decision)
        made = {
            "key": decision.key,
            "kind": decision.kind,
            "author": self.author.name,
            "created_at": decision.created_at.isoformat(),
        }
        for row in (*old, *added):
            row.edits = [*row.edits, made]

    def _record(self, row: LineRow, decision: Decision) -> None:
        row.version += 1
        decision.key, decision.line_id, decision.version = self.edit.key, row.id, row.version
        decision.manuscript_id, decision.author_id = self.page.manuscript_id, self.author.id
        self.session.add(decision)
        self.session.flush()


def _set_region(row: LineRow, region: str | None) -> None:
    row.evidence = row.evidence | {"region": region}


def _conflict(made: Json, **more: list[str]) -> ApiError:
    """With `unseen`, the edit goes through if it is sent again with those keys among its `seen`."""
    who = {"changed_by": made["author"], "changed_at": made["created_at"]}
    message = f"{made['author']} has changed this line since."
    return ApiError(409, "conflict", message, {"reason": "line_changed", **who, **more})


def _too_short() -> ApiError:
    return ApiError(422, "invalid", "The line would be too short.", {"reason": "line_too_short"})


def _no_outline() -> ApiError:
    return ApiError(422, "invalid", "This needs an image and outlines.", {"reason": "no_outline"})
