"""From whole lines to blocks of text, running heads and margins, in Hebrew reading order."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hagaha.htr.lines.joining import OTHER_SIZE, Grid
from hagaha.htr.lines.tracing import Trace
from hagaha.page import RegionKind

_SMALL_SCRIPT = 0.78
"""Letters under this share of the main text's height are a gloss."""


@dataclass(frozen=True, eq=False)
class Stack:
    """Lines of one size, from top to bottom."""

    lines: list[Trace]

    @cached_property
    def body(self) -> float:
        return float(np.median(np.hstack([line.bodies for line in self.lines])))

    @cached_property
    def box(self) -> tuple[float, float, float, float]:
        """The left and right edges of the longer lines, and the first and last line's heights."""
        longest = max(line.width for line in self.lines)
        edges = [(n.left, n.right) for n in self.lines if n.width >= longest / 2]
        left, right = np.median(edges, axis=0)
        return left, right, self.lines[0].points[:, 1].mean(), self.lines[-1].points[:, 1].mean()

    @property
    def width(self) -> float:
        return self.box[1] - self.box[0]

    @property
    def length(self) -> float:
        return sum(line.length for line in self.lines)

    @cached_property
    def leading(self) -> float:
        """The distance from line to line; of too few lines to tell, a guess."""
        if len(self.lines) < 4:
            return 2 * self.body
        pairs = pairwise(self.lines)
        return float(
            np.median([np.median(b.points[:, 1] - a.y_at(b.points[:, 0])) for a, b in pairs])
        )

    def size_beside(self, other: "Stack") -> float:
        """Ink that has spread makes small letters look large, so the leadings count too."""
        bodies = self.body / other.body
        if min(len(self.lines), len(other.lines)) < 4:
            return bodies
        return float(np.sqrt(bodies * self.leading / other.leading))


def arranged(lines: list[Trace]) -> list[tuple[RegionKind, Stack]]:
    """The main text, then the running heads, then the margins."""
    if not lines:
        return []
    stacks = _stacks(lines)
    main = _main_text(stacks)
    rest = [stack for stack in stacks if stack not in main]
    top = min(stack.box[2] for stack in main)
    body, width = np.median([s.body for s in main]), max(stack.width for stack in main)
    heads = [
        stack
        for stack in rest
        if len(stack.lines) == 1 and stack.box[2] < top - body and stack.length < 0.6 * width
    ]
    kinds: dict[RegionKind, list[Stack]] = {
        "main": _merged(_in_order(main)),
        "header": _in_order(heads),
        "margin": _in_order([stack for stack in rest if stack not in heads]),
    }
    return [(kind, stack) for kind, members in kinds.items() for stack in members]


def _stacks(lines: list[Trace]) -> list[Stack]:
    """Chains of lines, each of which is the only one of its size right under the one before."""
    grid = Grid(lines)
    widths = grid.rights - grid.lefts
    starts, ends = np.maximum.outer(grid.lefts, grid.lefts), np.minimum.outer(*[grid.rights] * 2)
    columns = np.rint(((starts + ends) / 2 - grid.xs[0]) / grid.step).astype(int)
    heights = np.take_along_axis(grid.ys, np.minimum(columns, len(grid.xs) - 1), 1)
    drops = heights.T - heights
    smaller = np.minimum.outer(grid.bodies, grid.bodies)
    under = (
        (ends - starts > 0.5 * np.minimum.outer(widths, widths))
        & (np.maximum.outer(grid.bodies, grid.bodies) < OTHER_SIZE * smaller)
        & (drops > 0.8 * smaller)
        & (drops < 6 * smaller)
    )
    drops = np.where(under, drops, np.inf)
    below, above = drops.min(1), drops.min(0)
    forks_down = (drops < below[:, None] + 0.8 * smaller).sum(1) > 1
    forks_up = (drops < above[None] + 0.8 * smaller).sum(0) > 1
    inked = np.array([line.length for line in lines])
    following = {}
    for upper in np.flatnonzero(np.isfinite(below) & ~forks_down):
        lower, step = int(drops[upper].argmin()), below[upper]
        # A short line that stands apart is a running head or a catchword.
        short = min(inked[upper], inked[lower]) < 0.5 * max(inked[upper], inked[lower])
        first = above[upper] > 1.5 * step and grid.rights[lower] - grid.rights[upper] > step / 2
        even = step < (1.6 if not short else 1.12 if first else 1.3) * min(
            above[upper], below[lower]
        )
        stray = (
            inked[lower] > 4 * inked[upper] and np.isinf(above[upper]) and _is_blot(lines[upper])
        )
        if even and not stray and not forks_up[lower] and drops[:, lower].argmin() == upper:
            following[int(upper)] = lower
    stacks = []
    for number in sorted(set(range(len(lines))) - set(following.values())):
        chain = [number]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        stacks.append(Stack([lines[n] for n in chain]))
    return stacks


def _is_blot(line: Trace) -> bool:
    """Too short and doubtful to begin a column, though it may end one."""
    return line.length < 3 * line.body and line.strength < 0.85


def _main_text(stacks: list[Stack]) -> list[Stack]:
    """The columns of the largest script that fills a fair part of the page, and their loose lines."""
    by_size = sorted(stacks, key=lambda stack: -stack.body * stack.leading)
    lengths = np.cumsum([stack.length for stack in by_size])
    sample = by_size[int(np.searchsorted(lengths, 0.27 * lengths[-1]))]
    large = [stack for stack in stacks if stack.size_beside(sample) > _SMALL_SCRIPT]
    body, width = sample.body, max(large, key=lambda stack: stack.length).width
    main = [
        stack
        for stack in large
        if min(stack.width, stack.length) > 0.55 * width
        or (len(stack.lines) >= 8 and stack.width > 3 * body)
    ]
    loose = [stack for stack in stacks if stack not in main]
    while more := [stack for stack in loose if _continues(stack, main)]:
        main += more
        loose = [stack for stack in loose if stack not in more]
    return main


def _continues(stack: Stack, main: list[Stack]) -> bool:
    """Whether it lies within a column, or starts at its right edge just above or below it."""
    left, right, top, bottom = stack.box
    over = under = False
    for column in main:
        start, end, first, last = column.box
        if min(right, end) - max(left, start) < 0.6 * stack.width:
            continue
        size, full = stack.size_beside(column), 0.75 < stack.width / column.width < 1.3
        if first < top and bottom < last:
            return size > 0.9 or full
        if (size < 0.85 * _SMALL_SCRIPT and not full) or stack.width > 1.4 * column.width:
            continue
        distance = max(first - bottom, top - last) / column.body
        flush = abs(right - end) < 1.5 * column.body
        # Over a single column, a title is better read first than among the running heads.
        title = all(other.box[0] < right and other.box[1] > left for other in main)
        clear = size > _SMALL_SCRIPT and max(line.strength for line in stack.lines) > 0.72
        stray = bottom < first and all(map(_is_blot, stack.lines))
        if distance < 7 and clear and not stray and (flush or title or len(stack.lines) > 2):
            return True
        over, under = (
            over or (last < top and distance < 12),
            under or (first > bottom and distance < 12),
        )
    return over and under


def _in_order(stacks: list[Stack]) -> list[Stack]:
    """Breuel's order: top before bottom, and right before left unless a wider block parts them."""
    if not stacks:
        return []
    left, right, top, bottom = np.array([stack.box for stack in stacks]).T
    middle, widths = (top + bottom) / 2, right - left
    shared = np.minimum.outer(right, right) - np.maximum.outer(left, left)
    overlap = shared > 0.25 * np.minimum.outer(widths, widths)
    higher = middle[:, None] < middle[None]
    over = overlap & higher
    parted = (over.astype(np.float32) @ over.astype(np.float32)) > 0
    before = over | (~overlap & ((left + right)[:, None] > (left + right)[None]) & ~parted.T)
    return [stacks[number] for number in _sorted(before, middle)]


def _sorted(before: NDArray[np.bool_], heights: NDArray[np.float64]) -> list[int]:
    """A topological order; in a cycle the block with the fewest before it goes first."""
    waiting, order = before.sum(0).astype(float), []
    for _ in heights:
        number = int(np.lexsort((heights, waiting))[0])
        order.append(number)
        waiting -= before[number]
        waiting[number] = np.inf
    return order


def _merged(stacks: list[Stack]) -> list[Stack]:
    """The paragraphs of a column as one block."""
    merged = stacks[:1]
    for stack in stacks[1:]:
        last = merged[-1]
        slack = 0.15 * max(last.width, stack.width)
        narrow, wide = sorted((last, stack), key=lambda s: s.width)
        within = narrow.box[0] > wide.box[0] - slack and narrow.box[1] < wide.box[1] + slack
        same = narrow.width > 0.7 * wide.width or len(narrow.lines) < 3
        if within and same and stack.box[2] > last.box[3]:
            merged[-1] = Stack(last.lines + stack.lines)
        else:
            merged.append(stack)
    return merged
