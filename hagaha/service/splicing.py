"""The text of split and joined lines, with the decisions on it, until they are read again."""

from dataclasses import replace

from hagaha.formats.boxes import character_spans
from hagaha.formats.direction import is_right_to_left
from hagaha.page import Line, Token
from hagaha.service import lines
from hagaha.service.pages import line_of
from hagaha.service.tables.base import Json
from hagaha.service.tables.review import LineRow
from hagaha.text.marks import spans_of

Decided = tuple[Line, list[Json]]
"""A line, and the decisions in force on it."""


def begins_at_right(line: Line) -> bool:
    return is_right_to_left(line.original) or not any(map(str.isalpha, line.original))


def split(line: Line, standing: list[Json], shown: Line, x: float) -> list[Decided]:
    """Both parts in reading order, cut at the space nearest to `x`. `shown` is the line upright."""
    at = _space_near(shown, x)
    parts = []
    for number, (start, end) in enumerate(((0, max(at, 0)), (at + 1, len(line.original)))):
        tokens = [t for t in line.tokens if start <= t.start and t.end <= end and start < end]
        starts = {token.start for token in tokens}
        own = []
        for made in standing:
            if made["start"] is None:
                text = made["text"]
                cut = _space_near(replace(shown, original=text, tokens=(), cuts=()), x)
                own.append(made | {"text": text[cut + 1 :] if number else text[: max(cut, 0)]})
            elif made["start"] in starts:
                own.append(made | {"start": made["start"] - start})
        part = Line("", line.original[start:end], _shifted(tokens, -start), region=line.region)
        parts.append((replace(part, cuts=line.cuts[start:end]), own))
    return parts


def joined(first: LineRow, second: LineRow) -> Decided:
    """If either was retyped, the whole counts as retyped."""
    head, tail = line_of(first), line_of(second)
    original = " ".join(filter(None, (head.original, tail.original)))
    shift = len(original) - len(tail.original)
    line = Line("", original, head.tokens + _shifted(list(tail.tokens), shift))
    standing = [
        made | {"start": made["start"] + by}
        for row, by in ((first, 0), (second, shift))
        for made in row.standing
        if made["start"] is not None
    ]
    if retyped := lines.retyping(second) or lines.retyping(first):
        standing.append(retyped | {"text": " ".join(filter(None, (first.text, second.text)))})
    return line, standing


def _shifted(tokens: list[Token], by: int) -> tuple[Token, ...]:
    return tuple(replace(token, start=token.start + by, end=token.end + by) for token in tokens)


def _space_near(line: Line, x: float) -> int:
    """The offset of a space outside tokens and marks, or -1 or the length if an end of the text is nearer."""
    spans = character_spans(line)
    if not spans:
        return len(line.original)
    inside = {i for token in line.tokens for i in range(token.start, token.end)}
    marked = (span for span in spans_of(line.original) if span.marks or span.kind == "note")
    inside |= {i for span in marked for i in range(span.start, span.end)}
    places = {-1: spans[0], len(spans): spans[-1]}
    places |= {i: spans[i] for i, c in enumerate(line.original) if c == " " and i not in inside}
    return min(places, key=lambda i: abs(sum(places[i]) / 2 - x))
