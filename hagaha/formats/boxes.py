"""The bounding boxes of a line and its words on the page image."""

from itertools import accumulate, pairwise
from statistics import median

from hagaha.formats.direction import is_right_to_left
from hagaha.formats.geometry import Box, bounds
from hagaha.page import Line, Point
from hagaha.text.tokens import is_point

_SPACE_WIDTH = 0.6


def line_box(line: Line) -> Box | None:
    """A line that has only a baseline is taken to be about three letters high."""
    box = bounds(line.polygon)
    if box is None and (box := bounds(line.baseline)):
        letter = max((box.right - box.left) // max(len(line.original), 20), 1)
        box = Box(box.left, box.top - 2 * letter, box.right, box.bottom + letter)
    return box if box and box.left < box.right and box.top < box.bottom else None


def character_spans(line: Line) -> list[tuple[float, float]]:
    """The x range of each character of the original, if the line has an outline."""
    box = line_box(line)
    return (_recognised(line, box) or _estimated(line, box)) if box else []


def token_boxes(line: Line) -> list[Box | None]:
    box = line_box(line)
    if box is None:
        return [None] * len(line.tokens)
    spans = character_spans(line)
    boxes: list[Box | None] = []
    for token in line.tokens:
        xs = [x for span in spans[token.start : token.end] for x in span]
        if not xs:
            boxes.append(None)
            continue
        left, right = round(min(xs)), round(max(xs))
        ys = _heights(line.polygon, left, right)
        top, bottom = (min(ys), max(ys)) if len(set(ys)) > 1 else (box.top, box.bottom)
        boxes.append(Box(left, top, max(right, left + 1), bottom))
    return boxes


def _recognised(line: Line, box: Box) -> list[tuple[float, float]]:
    """The x range of each character. A cut is one point within its letter."""
    if len(line.cuts) != len(line.original) or len(line.cuts) < 2:
        return []
    reach = 0.7 * median(abs(a - b) for a, b in pairwise(line.cuts))
    return [(max(x - reach, box.left), min(x + reach, box.right)) for x in line.cuts]


def _estimated(line: Line, box: Box) -> list[tuple[float, float]]:
    widths = [0 if is_point(c) else _SPACE_WIDTH if c.isspace() else 1 for c in line.original]
    step = (box.right - box.left) / (sum(widths) or 1)
    origin, step = (box.right, -step) if is_right_to_left(line.original) else (box.left, step)
    return list(pairwise(origin + step * width for width in accumulate(widths, initial=0)))


def _heights(polygon: tuple[Point, ...], left: int, right: int) -> list[int]:
    """The outline's y between two x, so that a word's box follows a sloping line."""
    ys = []
    for (x0, y0), (x1, y1) in pairwise(polygon + polygon[:1]):
        if left <= x0 <= right:
            ys.append(y0)
        for x in (left, right):
            if x0 < x < x1 or x1 < x < x0:
                ys.append(round(y0 + (y1 - y0) * (x - x0) / (x1 - x0)))
    return ys
