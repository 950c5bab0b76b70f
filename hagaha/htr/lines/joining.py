"""From pieces to whole lines: cut where they cross a gutter, and joined across other gaps.

Lengths are in letter bodies. A gutter is told from a gap in a verse by the lines above and below.
"""

import numpy as np
from numpy.typing import NDArray

from hagaha.htr.lines.tracing import Trace

OTHER_SIZE = 1.3
"""Letters so many times as high are another script."""
_GUTTER_ROWS = 7
_ENCLOSED_GUTTER_ROWS = 16
"""A gap with whole lines both above and below is more often verse, or a hole."""


class Grid:
    """The traces' heights at evenly spaced `xs`, and which of these each trace `covers`."""

    def __init__(self, traces: list[Trace]) -> None:
        self.lefts, self.rights, self.bodies = np.array(
            [(trace.left, trace.right, trace.body) for trace in traces]
        ).T
        self.step = float(np.median(self.bodies)) / 3
        self.xs = np.arange(self.lefts.min(), self.rights.max() + self.step, self.step)
        self.ys = np.array([trace.y_at(self.xs) for trace in traces], np.float32)
        self.covers = (self.xs >= self.lefts[:, None] - self.step / 2) & (
            self.xs <= self.rights[:, None] + self.step / 2
        )

    def column(self, x: float) -> int:
        return int(np.clip(round((x - self.xs[0]) / self.step), 0, len(self.xs) - 1))


def whole_lines(traces: list[Trace]) -> list[Trace]:
    if not traces:
        return []
    grid = Grid(traces)
    pieces = [piece for trace in traces for piece in _cut(trace, grid)]
    return _without_ghosts([line for line in _joined(pieces) if _is_writing(line)])


def _without_ghosts(lines: list[Trace]) -> list[Trace]:
    """Leaves out faint lines squeezed between two clear ones: vowels, or the other side's ink."""
    if not lines:
        return []
    grid, kept = Grid(lines), []
    strengths = np.array([line.strength for line in lines])
    for number, line in enumerate(lines):
        clearer = strengths > line.strength + 0.08
        span = grid.covers[number]
        drops = (grid.ys[clearer][:, span] - grid.ys[number, span]) / grid.bodies[clearer, None]
        drops = np.where(grid.covers[clearer][:, span], drops, np.nan)
        above = -np.max(drops, axis=0, where=drops < 0, initial=-np.inf)
        below = np.min(drops, axis=0, where=drops > 0, initial=np.inf)
        squeezed = (above + below < 3) | (np.minimum(above, below) < 1.15)
        if line.strength > 0.8 or squeezed.mean() < 0.6:
            kept.append(line)
    return kept


def _is_writing(line: Trace) -> bool:
    """The shorter a line, the surer the network must be."""
    length = line.length / line.body + 0.5
    return length > 1.3 and line.strength > float(np.interp(length, (1.5, 4, 12), (0.7, 0.6, 0.48)))


def _cut(trace: Trace, grid: Grid) -> list[Trace]:
    """At places without ink where nearly all the lines around end on one side or the other."""
    body, start, pieces = trace.body, 0, []
    doubtful = np.flatnonzero(trace.blank | (trace.strengths < 0.6))
    gutters = []
    for place in doubtful[(doubtful > 2) & (doubtful < len(trace.points) - 3)]:
        x, y = trace.points[place]
        column = grid.column(x)
        drops = grid.ys[:, column] - y
        near = (np.abs(drops) < 12 * body) & (np.abs(drops) > 0.7 * body)
        crossing = (near & grid.covers[:, column]).sum()
        ending = (near & (grid.rights < x) & (grid.rights > x - 3 * body)).sum()
        starting = (near & (grid.lefts > x) & (grid.lefts < x + 3 * body)).sum()
        flanking = max(ending, starting)
        if (
            flanking >= 4
            and flanking > 1.5 * crossing
            and _between_texts(trace, place, ending, starting)
        ):
            gutters.append(place)
    for run in np.split(gutters, np.flatnonzero(np.diff(gutters) > 2) + 1) if gutters else ():
        pieces.append(trace.part(slice(start, run[0])))
        start = run[-1] + 1
    return [piece for piece in (*pieces, trace.part(slice(start, None))) if len(piece.points) > 1]


def _between_texts(trace: Trace, place: int, ending: int, starting: int) -> bool:
    """A line may jut out of a ragged column, but not with letters of another size."""
    before, after = trace.bodies[:place].mean(), trace.bodies[place:].mean()
    return min(ending, starting) >= 3 or max(before, after) > 1.2 * min(before, after)


def _joined(pieces: list[Trace]) -> list[Trace]:
    grid = Grid(pieces)
    following: dict[int, int] = {}
    taken: set[int] = set()
    met: set[int] = set()
    sure = [_is_writing(piece) for piece in pieces]
    for first, second in _neighbours(pieces, grid):
        far = grid.lefts[second] - grid.rights[first] > 2.5 * grid.bodies[first]
        if far and not (sure[first] and sure[second]):
            continue
        if first not in met and second not in taken:
            met.add(first)
            taken.add(second)
            if not _is_gutter(first, second, grid):
                following[first] = second
    lines = []
    for number in sorted(set(range(len(pieces))) - set(following.values())):
        line = pieces[number]
        while number in following:
            number = following[number]
            line = line.followed_by(pieces[number])
        lines.append(line)
    return lines


def _neighbours(pieces: list[Trace], grid: Grid) -> list[tuple[int, int]]:
    """Pairs of a piece and one that may continue it to the right, the closest first."""
    ends, starts = (np.array([piece.points[end] for piece in pieces]) for end in (-1, 0))
    gaps, drops = (starts[None] - ends[:, None]).transpose(2, 0, 1)
    spans = np.array([piece.points[-1] - piece.points[0] for piece in pieces])
    bodies = np.maximum.outer(grid.bodies, grid.bodies)
    run, rise = (spans[None] + spans[:, None]).transpose(2, 0, 1)
    misses = np.abs(drops - gaps * rise / (run + 4 * bodies)) / bodies
    # A scribe who runs out of room writes the last word higher, or slanting upwards.
    widths = grid.rights - grid.lefts
    raised = (
        (widths[:, None] < np.minimum(9 * bodies, widths[None] / 2))
        & (bodies < 1.2 * np.minimum.outer(grid.bodies, grid.bodies))
        & (gaps < bodies)
        & (drops > 0)
        & (drops < 1.6 * bodies)
    )
    possible = (
        (raised | (misses < np.minimum(0.65 + 0.03 * gaps / bodies, 0.9)))
        & (gaps > -3 * bodies)
        & (grid.lefts[None] > grid.lefts[:, None])
        & (grid.rights[None] > grid.rights[:, None])
    )
    firsts, seconds = np.nonzero(possible)
    order = np.argsort((gaps / bodies + 3 * misses)[possible], kind="stable")
    return list(zip(firsts[order].tolist(), seconds[order].tolist(), strict=True))


def _is_gutter(first: int, second: int, grid: Grid) -> bool:
    left, right = grid.rights[first], grid.lefts[second]
    smaller, body = sorted(grid.bodies[[first, second]])
    columns = np.flatnonzero((grid.xs > left) & (grid.xs < right))
    if not len(columns):
        return False
    drops = grid.ys[:, columns] - grid.ys[[first, second]][:, columns].mean(0)
    alike = grid.bodies > smaller / OTHER_SIZE
    walls = grid.covers[:, columns] & alike[:, None] & (np.abs(drops) > 0.6 * smaller)
    tops = np.where(walls & (drops < 0), drops, -np.inf).max(0)
    bottoms = np.where(walls & (drops > 0), drops, np.inf).min(0)
    beside = (drops > tops) & (drops < bottoms) & ~grid.covers[:, columns]
    rows = _flanking(beside, left, right, body, grid)
    best = int(rows.argmax())
    closed = np.isfinite([tops[best], bottoms[best]])
    if body > OTHER_SIZE * smaller and rows[best] >= 3:
        return True
    if rows[best] >= (3, _GUTTER_ROWS, _ENCLOSED_GUTTER_ROWS)[closed.sum()]:
        return True
    # A wide gap is part of a line only under or over another line that spans it.
    spanned = (np.minimum(-tops, bottoms) < 12 * body) | np.isfinite(bottoms - tops)
    return right - left > 5 * body and spanned.mean() < 0.6


def _flanking(
    beside: NDArray[np.bool_], left: float, right: float, body: float, grid: Grid
) -> NDArray[np.intp]:
    """For each way through a gap, how many lines end on it, on the side that has more."""
    ending = (grid.rights > left - 3 * body) & (grid.rights < right)
    starting = (grid.lefts > left) & (grid.lefts < right + 3 * body)
    return np.maximum(beside[ending].sum(0), beside[starting].sum(0))
