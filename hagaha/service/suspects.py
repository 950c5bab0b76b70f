"""Which of the places that a run found suspect no edit has dealt with."""

from collections.abc import Sequence
from dataclasses import replace

from hagaha.formats.suspects import Suspect, suspects_of
from hagaha.page import Line
from hagaha.service import lines
from hagaha.service.outlines import Band
from hagaha.service.tables.base import Json
from hagaha.service.tables.review import LineRow
from hagaha.service.upright import Upright


def remaining(header: Json, rows: Sequence[LineRow]) -> list[Suspect]:
    """`rows` are all of the page's, the removed ones too."""
    upright = Upright.of(header)
    keys = {row.key for row in rows}
    found = [
        # A line that a run recovered while a person edited the page was not taken in.
        replace(suspect, kind="missing", lines=())
        if suspect.kind == "recovered" and keys.isdisjoint(suspect.lines)
        else suspect
        for suspect in suspects_of(header["provenance"])
    ]
    return [suspect for suspect in found if not _is_dealt_with(suspect, upright, rows)]


def view(suspect: Suspect, upright: Upright) -> Json:
    """As `schemas.SuspectOut`."""
    line = _shown(suspect, upright)
    band = Band.of(line.polygon, line.baseline)
    shown = {"polygon": line.polygon, "ends": band and band.ends}
    return {"kind": suspect.kind, "lines": suspect.lines, "text": suspect.text} | shown


def _shown(suspect: Suspect, upright: Upright) -> Line:
    return upright.line(Line("", "", polygon=suspect.polygon, baseline=suspect.baseline))


def _is_dealt_with(suspect: Suspect, upright: Upright, rows: Sequence[LineRow]) -> bool:
    edited = [row for row in rows if row.edits]
    if suspect.kind in ("missing", "recovered"):
        line = _shown(suspect, upright)
        place = Band.of(line.polygon, line.baseline)
        if place and any((band := lines.band(row)) and band.overlaps(place) for row in edited):
            return True
    if suspect.kind == "missing":
        return False
    named = {row.position for row in rows if row.key in suspect.lines}
    return any(
        row.key in suspect.lines
        # Two lines also change places when the other one is moved.
        or (
            suspect.kind == "order"
            and any(made["kind"] == "reorder" for made in row.edits)
            and not named.isdisjoint((row.position - 1, row.position + 1))
        )
        for row in edited
    )
