"""The record of a page's suspect lines: missing, read twice, out of order, or recovered."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from hagaha.page import Page, Point

SUSPECT_LINES = "suspect_lines"
"""In the provenance of a page that has any: a list of `Suspect`s as plain JSON values."""
LINES_EDITED = "lines_edited"
"""In the provenance of a page whose lines a person has set: no run adds one to it."""
RECOVERED_KEY = "recovered_"
"""The start of a recovered line's key, which is all that marks it in PAGE or ALTO."""

SuspectKind = Literal["missing", "double", "order", "recovered"]


@dataclass(frozen=True, slots=True)
class Suspect:
    """`lines` are the keys of the lines concerned; for a missing one, of the line before, if any.

    The geometry is in the coordinates of the page's lines. `text` is what the witnesses have there.
    """

    kind: SuspectKind
    lines: tuple[str, ...]
    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...] = ()
    text: str = ""


def suspects_of(provenance: Mapping[str, Any]) -> list[Suspect]:
    """A JSON page may hold anything under the key; what is no such record is passed over."""
    noted = provenance.get(SUSPECT_LINES)
    return list(filter(None, map(_parsed, noted))) if isinstance(noted, list) else []


def with_suspects(page: Page, suspects: Iterable[Suspect]) -> Page:
    """The page with these in place of any that it had."""
    records = [
        {
            "kind": suspect.kind,
            "lines": list(suspect.lines),
            "polygon": [[int(x), int(y)] for x, y in suspect.polygon],
            "baseline": [[int(x), int(y)] for x, y in suspect.baseline],
            "text": suspect.text,
        }
        for suspect in suspects
    ]
    others = {name: value for name, value in page.provenance.items() if name != SUSPECT_LINES}
    return replace(page, provenance=others | ({SUSPECT_LINES: records} if records else {}))


def _parsed(record: Any) -> Suspect | None:
    try:
        polygon, baseline = (
            tuple((int(x), int(y)) for x, y in record[name]) for name in ("polygon", "baseline")
        )
        lines = tuple(map(str, record["lines"]))
        suspect = Suspect(record["kind"], lines, polygon, baseline, str(record["text"]))
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return suspect if suspect.kind in get_args(SuspectKind) else None
