"""A stored line with the decisions in force applied: its text, its open tokens and its API view.

These work on the stored JSON as it is, because they run for every page opened and key pressed.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from hagaha.formats.report import DOUBTFUL_BELOW
from hagaha.page import Line, Token
from hagaha.service.outlines import Band
from hagaha.service.problems import ApiError
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import LineRow
from hagaha.text.marks import blank_notes

_EVIDENCE = ("sources", "lm_gain", "ctc_gain", "witnesses")
_START = itemgetter("start")
_CONTEXT = 200


class Tally(NamedTuple):
    words: int
    open_doubts: int
    decided: int
    expected_errors: float


def band(line: LineRow) -> Band | None:
    return Band.of(line.geometry["polygon"], line.geometry["baseline"])


def removed() -> ApiError:
    message = "This line has been deleted, split or joined."
    return ApiError(404, "not_found", message, {"reason": "line_removed"})


def retyping(line: LineRow) -> Json | None:
    """The decision that replaced the whole line, if one stands."""
    return next((made for made in reversed(line.standing) if made["start"] is None), None)


def decided_tokens(line: LineRow) -> dict[int, Json]:
    """The last decision in force on each token, by the token's start."""
    return {made["start"]: made for made in line.standing if made["start"] is not None}


def touching(standing: list[Json], start: int | None) -> list[Json]:
    """The decisions that bear on this token or, with None, on any part of the line."""
    return [made for made in standing if start is None or made["start"] in (None, start)]


def token_at(line: LineRow, start: int | None) -> Json | None:
    return next((token for token in line.tokens if token["start"] == start), None)


def text_at(line: LineRow, start: int | None, original: str | None) -> str | None:
    """What the line or, with a start, its token now reads. None if that token is not there."""
    if start is None:
        return line.text
    token = None if retyping(line) else token_at(line, start)
    return _text(token, decided_tokens(line)) if token and token["original"] == original else None


def undecided_tokens(line: LineRow) -> list[Json]:
    if retyping(line):
        return []
    decided = decided_tokens(line)
    return [token for token in line.tokens if token["start"] not in decided]


def is_doubt(token: Json) -> bool:
    return token["proposal"] != token["original"] or token["probability"] < DOUBTFUL_BELOW


def current_text(line: LineRow, start: int = 0, end: int | None = None) -> str:
    """The current text of the span `start:end` of the original, by default all of it."""
    if retyped := retyping(line):
        return retyped["text"]
    end = len(line.original) if end is None else end
    decided = decided_tokens(line)
    first, last = (
        bisect_left(line.tokens, start, key=_START),
        bisect_right(line.tokens, end, key=_START),
    )
    tokens = tuple(
        Token(t["start"] - start, t["end"] - start, t["original"], _text(t, decided))
        for t in line.tokens[first:last]
        if t["end"] <= end
    )
    return Line(line.key, line.original[start:end], tokens).text


def tally(line: LineRow) -> Tally:
    undecided = undecided_tokens(line)
    words = len(blank_notes(line.text).split())
    return Tally(
        words=words,
        open_doubts=sum(map(is_doubt, undecided)),
        decided=words if retyping(line) else len(decided_tokens(line)),
        expected_errors=sum(1 - token["probability"] for token in undecided),
    )


def doubts(line: LineRow, page: PageRow) -> Iterator[Json]:
    """The line's rows in the table of doubts."""
    for token in undecided_tokens(line) if page.state != "done" else ():
        if is_doubt(token):
            yield {
                "line_id": line.id,
                "start": token["start"],
                "page_id": page.id,
                "manuscript_id": page.manuscript_id,
                "original": token["original"],
                "proposal": token["proposal"],
                "error_probability": 1 - token["probability"],
                "context": context(line, token),
            }


def context(line: LineRow, token: Json) -> Json:
    """The token, with the current text on each side of it."""
    start, end = token["start"], token["end"]
    before = current_text(line, max(start - _CONTEXT, 0), start)
    return {"before": before, "token": token, "after": current_text(line, end, end + _CONTEXT)}


def view(line: LineRow, *, evidence: bool = False) -> Json:
    """The line as `schemas.LineOut`."""
    retyped, decided = retyping(line), decided_tokens(line)
    tokens = [token_view(token, decided) for token in line.tokens]
    if evidence:
        for token, full in zip(tokens, line.evidence["tokens"], strict=False):
            token["alternatives"] = [
                brief | {field: whole[field] for field in _EVIDENCE}
                for brief, whole in zip(token["alternatives"], full["alternatives"], strict=True)
            ]
    return {
        "id": line.id,
        "page_id": line.page_id,
        "key": line.key,
        "position": line.position,
        "version": line.version,
        "original": line.original,
        "text": line.text,
        **line.geometry,
        "tokens": [] if retyped else tokens,
        "covered": tokens if retyped else [],
        "standing": line.standing,
        "retyped": retyped,
        "can_undo": bool(line.standing),
    }


def token_view(token: Json, decided: dict[int, Json]) -> Json:
    text, decision = _text(token, decided), decided.get(token["start"])
    return token | {
        "text": text,
        "changed": text != token["original"],
        "doubtful": token["probability"] < DOUBTFUL_BELOW,
        "open": decision is None and is_doubt(token),
        "decision": decision,
    }


def _text(token: Json, decided: dict[int, Json]) -> str:
    return decided[token["start"]]["text"] if token["start"] in decided else token["proposal"]
