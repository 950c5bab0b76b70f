"""The stretches in which a manuscript follows another text without a leap."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hagaha.reuse.collation.base import Text, packed
from hagaha.reuse.sourcemap.chains import Chain, chains_of

_WINDOW = 400
_LEAP = 40
"""What it costs to go on at another place: more than a quotation of a dozen words scores."""
_LEAST_RUN = 16
_LOOK_BACK = 40
_BACKWARD, _NEAR, _FORWARD = 60, 150, 1500
_LOST_LEAF = 30
"""More words than this, lacking where a page ends, are taken for lost and not for omitted."""
_PAGE_EDGE = 4
_REACH = 15


class Run(NamedTuple):
    """Our words `start:end` follow the other text's `low:high`."""

    start: int
    end: int
    low: int
    high: int


def runs_of(ours: Text, theirs: Text) -> list[Run]:
    """In our order. They do not overlap in our text, and reach a little beyond what is sure."""
    if not ours.keys or not theirs.keys:
        return []
    path = _best_path(_chains(ours, theirs))
    copied = np.zeros(len(theirs.keys), bool)
    for chain in path:
        copied[chain.low : chain.high] = True
    our_pages, their_pages = sorted(ours.page_starts), sorted(theirs.page_starts)
    runs: list[Run] = []
    for before, chain in zip([None, *path], path, strict=False):
        if before and before.work == chain.work:
            last = runs[-1]
            added, skipped = chain.start - last.end, chain.low - last.high
            if (
                -_BACKWARD <= skipped - min(added, 0) <= _FORWARD
                and added <= _FORWARD
                and min(added, skipped) <= _NEAR
                and chain.high > last.low
                and not (skipped > _NEAR and copied[last.high : chain.low].mean() > 0.5)
                and not (
                    abs(skipped - added) > _LOST_LEAF and _turns(our_pages, last.end, chain.start)
                )
                and not (added - skipped > _LOST_LEAF and _turns(their_pages, last.high, chain.low))
            ):
                runs[-1] = last._replace(end=chain.end, high=max(last.high, chain.high))
                continue
        start = max(chain.start, runs[-1].end) if runs else chain.start
        runs.append(Run(start, chain.end, chain.low, chain.high))
    return _widened(runs, ours, theirs)


def _turns(page_starts: list[int], one: int, other: int) -> bool:
    low, high = min(one, other) - _PAGE_EDGE, max(one, other) + _PAGE_EDGE
    return bisect_left(page_starts, low) < bisect_left(page_starts, high + 1)


def _chains(ours: Text, theirs: Text) -> list[Chain]:
    """Those of each page, but for the ones that lie inside a far better one."""
    words, found = packed(ours.keys), []
    cuts = sorted({0, *ours.page_starts, len(words)})
    for first, last in pairwise(cuts):
        edges = np.linspace(first, last, -(-(last - first) // _WINDOW) + 1).astype(int).tolist()
        for start, end in pairwise(edges):
            best = [0] * (end - start)
            for chain in sorted(
                chains_of(words[start:end], theirs.passages, theirs.bounds), key=lambda c: -c.score
            ):
                if 2 * chain.score > min(best[chain.start : chain.end]):
                    for word in range(chain.start, chain.end):
                        best[word] = best[word] or chain.score
                    found.append(chain._replace(start=start + chain.start, end=start + chain.end))
    return sorted(found, key=lambda chain: (chain.end, chain.start))


def _best_path(chains: list[Chain]) -> list[Chain]:
    """The chains, in our order, that score most after paying for each leap between them."""
    totals: list[float] = []
    parents: list[int] = []
    leaders: list[int] = []
    for i, chain in enumerate(chains):
        total, parent = float(chain.score - _LEAST_RUN), -1
        recent = max(i - _LOOK_BACK, 0)
        for j in [*leaders[recent - 1 : recent], *range(recent, i)]:
            other = chains[j]
            shared = max(other.end - chain.start, 0)
            if shared >= chain.end - chain.start:
                continue
            shift = (chain.low - other.high) - (chain.start - other.end)
            near = (
                other.work == chain.work and -_BACKWARD <= chain.low - other.high + shared <= _NEAR
            )
            cost = min(2 + abs(shift) / 8, _LEAP) if near else _LEAP
            gain = chain.score * (1 - shared / (chain.end - chain.start)) - cost
            if totals[j] + gain > total:
                total, parent = totals[j] + gain, j
        totals.append(total)
        parents.append(parent)
        leaders.append(leaders[-1] if leaders and totals[leaders[-1]] >= total else i)
    path, at = [], leaders[-1] if leaders and totals[leaders[-1]] > 0 else -1
    while at >= 0:
        path.append(chains[at])
        at = parents[at]
    return path[::-1]


def _widened(runs: list[Run], ours: Text, theirs: Text) -> list[Run]:
    """Two runs part at the start of a page if there is one between them, and else halfway."""
    cuts = [0]
    for one, other in pairwise(runs):
        between = range(
            max(one.end - _PAGE_EDGE, one.start), min(other.start + _PAGE_EDGE, other.end)
        )
        turn = next((p for p in between if p in ours.page_starts), (one.end + other.start) // 2)
        into_work = other.low - int(theirs.bounds[theirs.number_at(other.low)])
        if into_work <= _REACH:
            # A gram may run over a work's end, and take the next one's first words.
            turn = min(
                turn,
                max(other.start - into_work - _PAGE_EDGE, one.end - 3),
                other.start - into_work,
            )
        cuts.append(max(turn, cuts[-1]))
    widened = []
    for run, first, last in zip(runs, cuts, [*cuts[1:], len(ours.keys)], strict=False):
        start, end = max(run.start - _REACH, first), min(run.end + _REACH, last)
        work = theirs.number_at(run.low)
        low = max(run.low - (run.start - start) - _PAGE_EDGE, int(theirs.bounds[work]))
        high = min(run.high + (end - run.end) + _PAGE_EDGE, int(theirs.bounds[work + 1]))
        if start < end and low < high:
            widened.append(Run(start, end, low, high))
    return widened
