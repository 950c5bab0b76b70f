"""Points and boxes, read leniently from the spellings that files use."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hagaha.page import Point

_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_LARGEST = 2**30


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @property
    def corners(self) -> tuple[Point, ...]:
        left, top, right, bottom = self
        return (left, top), (right, top), (right, bottom), (left, bottom)


def numbers(text: str | None) -> list[int]:
    values = [float(number) for number in _NUMBER.findall(text or "")]
    return [round(value) for value in values] if all(abs(v) < _LARGEST for v in values) else []


def number(text: str | None) -> int | None:
    return next(iter(numbers(text)), None)


def parse_points(text: str | None) -> tuple[Point, ...]:
    """Reads `1,2 3,4` and `1 2 3 4`. Points within the first pixel stand in for no geometry."""
    values = numbers(text)
    if all(0 <= value <= 1 for value in values):
        return ()
    return tuple(zip(values[::2], values[1::2], strict=False))


def parse_size(width: str | None, height: str | None) -> tuple[int, int] | None:
    across, down = number(width) or 0, number(height) or 0
    return (across, down) if across > 1 and down > 1 else None


def bounds(points: Iterable[Point]) -> Box | None:
    columns = list(zip(*points, strict=True))
    if not columns:
        return None
    xs, ys = columns
    return Box(min(xs), min(ys), max(xs), max(ys))


def around(outlines: Iterable[Sequence[Point]]) -> tuple[Point, ...]:
    """The rectangle that holds all the outlines, or nothing if they are empty."""
    box = bounds(point for outline in outlines for point in outline)
    return box.corners if box else ()


def format_points(points: Iterable[Point], separator: str) -> str:
    return " ".join(f"{x}{separator}{y}" for x, y in points)
