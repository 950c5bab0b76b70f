"""From loose baselines to columns, margins and running heads, in Hebrew reading order.

A segmenter's regions often run over columns and margins alike, and its baselines break at wide
gaps, so the layout is worked out from the baselines alone. Every length is measured in leadings,
the distance from one line to the next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from scipy.sparse.csgraph import connected_components

from hagaha.htr.baselines import Baseline, drop, skew
from hagaha.page import RegionKind

SMALL_SCRIPT = 0.75
"""Writing whose leading is under this share of the main text's is a gloss."""
LONE_LINE_LEADINGS = 10
"""Where no lines are stacked, the longest is taken to be this many leadings wide."""


@dataclass(frozen=True, slots=True)
class Block:
    """Lines from top to bottom.

    For a main column, `measures` holds each line continued to the column's edges, since a
    segmenter often stops short of the first or last word.
    """

    kind: RegionKind
    lines: tuple[Baseline, ...]
    leading: float
    measures: tuple[Baseline, ...] = ()


@dataclass(frozen=True, slots=True)
class _Stack:
    """Lines of about one width below one another: the core of a column or of a gloss."""

    lines: tuple[Baseline, ...]
    leading: float
    left: float
    right: float
    top: float
    bottom: float

    @classmethod
    def of(cls, lines: Sequence[Baseline], leading: float) -> "_Stack":
        ys = [line.y for line in lines]
        left, right = median(n.left for n in lines), median(n.right for n in lines)
        return cls(tuple(lines), leading, left, right, min(ys), max(ys))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def area(self) -> float:
        return self.leading * sum(line.width for line in self.lines)

    @property
    def justified(self) -> bool:
        flush = sum(abs(line.left - self.left) < self.leading / 2 for line in self.lines)
        return len(self.lines) >= 5 and flush >= 0.7 * len(self.lines)

    def spans(self, line: Baseline) -> bool:
        return line.overlap(self.left, self.right) > min(line.width, self.width) / 2

    def holds(self, line: Baseline) -> bool:
        reach = self.leading / 2
        return line.level and self.spans(line) and self.top - reach < line.y < self.bottom + reach


def arrange(baselines: Sequence[Baseline]) -> list[Block]:
    """The main columns from right to left, then the running heads, then the margins."""
    if not baselines:
        return []
    angle = skew(baselines)
    lines = [line.rotated(-angle).rightwards() for line in baselines]
    stacks = _stacks([line for line in lines if line.level])
    columns = _main_columns(stacks) or [_whole_page(lines)]
    text = _without_glosses(lines, stacks, SMALL_SCRIPT * columns[0].leading)
    loose = [line for line in text if not any(column.holds(line) for column in columns)]
    columns = _in_reading_order([_grown(column, loose) for column in columns])
    blocks = []
    for column in columns:
        block, lines = _fill(column, lines, [other for other in columns if other is not column])
        blocks.append(block)
    blocks += _margins(lines, columns)
    return [
        replace(
            block,
            lines=tuple(line.rotated(angle) for line in block.lines),
            measures=tuple(line.rotated(angle) for line in block.measures),
        )
        for block in blocks
        if block.lines
    ]


def _groups(count: int, linked: Callable[[int, int], bool]) -> list[list[int]]:
    links = np.array([[a < b and linked(a, b) for b in range(count)] for a in range(count)])
    groups, labels = connected_components(links.reshape(count, count), directed=False)
    return [np.flatnonzero(labels == group).tolist() for group in range(groups)]


def _same_measure(a: Baseline | _Stack, b: Baseline | _Stack) -> bool:
    shared = min(a.right, b.right) - max(a.left, b.left)
    return shared > 0.7 * (max(a.right, b.right) - min(a.left, b.left))


def _stacks(lines: Sequence[Baseline]) -> list[_Stack]:
    """Chains of like lines at an even distance, joined across the breaks between paragraphs."""
    lines = sorted(lines, key=lambda line: line.y)
    below: dict[int, tuple[int, float]] = {}
    for upper, line in enumerate(lines):
        for lower in range(upper + 1, len(lines)):
            if _same_measure(line, lines[lower]):
                if 0 < (step := drop(line, lines[lower])) < line.width / 2:
                    below[upper] = lower, step
                break
    above = dict(below.values())
    # A step much longer than the one before or after it leaves the block, or skips a short line.
    links = {
        upper: (lower, step)
        for upper, (lower, step) in below.items()
        if step < 1.4 * min(above.get(upper, step), below.get(lower, (0, step))[1])
    }
    chains = [
        _Stack.of([lines[n] for n in chain], median(links[n][1] for n in chain if n in links))
        for chain in _groups(len(lines), lambda a, b: a in links and links[a][0] == b)
        if len(chain) > 1
    ]

    def continued(a: int, b: int) -> bool:
        short, long = sorted((chains[a].leading, chains[b].leading))
        return _same_measure(chains[a], chains[b]) and short > 0.8 * long

    stacks = []
    for group in _groups(len(chains), continued):
        members = [(line, chains[n].leading) for n in group for line in chains[n].lines]
        stacks.append(_Stack.of([n for n, _ in members], median(step for _, step in members)))
    return stacks


def _main_columns(stacks: Sequence[_Stack]) -> list[_Stack]:
    """The largest stack, and those beside it that are neither in small script nor mere notes."""
    columns: list[_Stack] = []
    for stack in sorted(stacks, key=lambda stack: -stack.area):
        first = columns[0] if columns else stack
        wide = stack.width > 0.6 * first.width
        tall = len(stack.lines) >= 8 and stack.width > min(4 * stack.leading, 0.4 * first.width)
        inside = any(column.holds(line) for column in columns for line in stack.lines)
        if (wide or tall) and not inside and stack.leading >= SMALL_SCRIPT * first.leading:
            columns.append(stack)
    return columns


def _whole_page(lines: Sequence[Baseline]) -> _Stack:
    longest = max(float(np.ptp(line.points, axis=0).max()) for line in lines)
    stack = _Stack.of(lines, longest / LONE_LINE_LEADINGS)
    return replace(stack, left=min(n.left for n in lines), right=max(n.right for n in lines))


def _without_glosses(
    lines: Sequence[Baseline], stacks: Sequence[_Stack], smallest: float
) -> list[Baseline]:
    """Leaves out the stacks in small script, and the short lines that end them."""
    glosses = [line for stack in stacks if stack.leading < smallest for line in stack.lines]
    return [
        line
        for line in lines
        if not any(
            gloss.overlap(line.left, line.right) > line.width / 2
            and abs(drop(gloss, line)) < smallest
            for gloss in glosses
        )
    ]


def _grown(column: _Stack, lines: Sequence[Baseline]) -> _Stack:
    """The column with the short or broken lines that continue it upwards and downwards.

    These start at its right edge or fill half of it, which running heads and catchwords do not.
    """
    leading = column.leading
    near = [n for n in lines if n.level and column.spans(n) and n.width < 1.4 * column.width]

    def is_text(y: float) -> bool:
        row = [line for line in near if abs(line.y - y) < leading / 2]
        starts = any(abs(n.right - column.right) < leading / 2 and n.width > leading for n in row)
        return starts or sum(line.width for line in row) > column.width / 2

    top, bottom = column.top, column.bottom
    for y in sorted(line.y for line in near):
        if bottom < y < bottom + 3.4 * leading and is_text(y):
            bottom = y
    for y in sorted((line.y for line in near), reverse=True):
        if top - 2.4 * leading < y < top and is_text(y):
            top = y
    return replace(column, top=top, bottom=bottom)


def _in_reading_order(columns: list[_Stack]) -> list[_Stack]:
    """Right before left where a gutter runs the whole height, otherwise top before bottom."""
    by_x = sorted(columns, key=lambda column: -column.right)
    for cut in range(1, len(columns)):
        if min(c.left for c in by_x[:cut]) > by_x[cut].right - by_x[cut].leading:
            return _in_reading_order(by_x[:cut]) + _in_reading_order(by_x[cut:])
    by_y = sorted(columns, key=lambda column: column.top)
    for cut in range(1, len(columns)):
        if max(c.bottom for c in by_y[:cut]) < by_y[cut].top:
            return _in_reading_order(by_y[:cut]) + _in_reading_order(by_y[cut:])
    return by_y


def _fill(
    column: _Stack, lines: Sequence[Baseline], others: Sequence[_Stack]
) -> tuple[Block, list[Baseline]]:
    """The column's lines, each whole, and the baselines or parts of them that are not its own."""
    leading = column.leading
    pieces, rest = [], []
    for line in lines:
        if not column.holds(line):
            inside = (
                column.left < line.middle < column.right and column.top < line.y < column.bottom
            )
            # A short upright baseline among the lines is a long letter mistaken for one.
            if line.level or not inside or np.ptp(line.points[:, 1]) > 2 * leading:
                rest.append(line)
            continue
        left, right = line.left, line.right
        # A baseline may run on into a note in the margin, or across the gutter.
        if column.justified or any(other.holds(line) for other in others):
            if left < column.left - leading:
                left = column.left - leading / 4
                rest.append(line.between(line.left, left))
            if right > column.right + leading:
                right = column.right + leading / 4
                rest.append(line.between(right, line.right))
        pieces.append(line.between(left, right))
    rows = _rows(pieces, leading)
    slack = leading / 5
    measures = tuple(
        row.between(min(row.left, column.left) - slack, max(row.right, column.right) + slack)
        for row in rows
    )
    return Block("main", tuple(rows), leading, measures), rest


def _rows(pieces: Sequence[Baseline], leading: float) -> list[Baseline]:
    rows: list[Baseline] = []
    for piece in sorted(pieces, key=lambda piece: -piece.width):
        distances = [abs(drop(row, piece)) for row in rows]
        if distances and min(distances) < 0.6 * leading:
            nearest = int(np.argmin(distances))
            # Pieces of one line are found at slightly different heights; the longest is trusted.
            shift = drop(rows[nearest], piece) if piece.width < 3 * leading else 0
            rows[nearest] = rows[nearest].joined(Baseline(piece.points - (0, shift)), leading / 2)
        else:
            rows.append(piece)
    return sorted(rows, key=lambda row: row.y)


def _margins(lines: Sequence[Baseline], columns: Sequence[_Stack]) -> list[Block]:
    """Running heads; then notes above the text, beside it from right to left, and below it."""
    leading = median(column.leading for column in columns)
    top, bottom = min(c.top for c in columns), max(c.bottom for c in columns)
    lines = [line for line in lines if np.ptp(line.points, axis=0).max() > leading / 4]

    def close(a: int, b: int) -> bool:
        first, second = lines[a], lines[b]
        touching = first.overlap(second.left, second.right) > -leading / 2
        return first.level and second.level and touching and abs(drop(first, second)) < leading

    placed = []
    for group in _groups(len(lines), close):
        members = [lines[number] for number in group]
        stacked = _stacks(members) if len(members) > 1 else []
        own = max(stacked, key=lambda stack: stack.area).leading if stacked else leading
        own = min(max(own, leading / 3), leading)
        rows = _rows(members, own if stacked else leading / 2) if len(members) > 1 else members
        y, x = rows[0].y, rows[0].middle
        above = rows[-1].y < top - leading / 2
        head = above and len(rows) == 1 and rows[0].level and rows[0].width < columns[0].width
        place = 0 if head else 1 if above else 3 if y > bottom + leading / 2 else 2
        gutter = sum(x < column.left + column.width / 2 for column in columns) if place == 2 else 0
        block = Block("header" if head else "margin", tuple(rows), own)
        placed.append(((place, gutter, -x if head else y), block))
    return [block for _, block in sorted(placed, key=lambda entry: entry[0])]
