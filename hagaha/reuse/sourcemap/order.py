"""Pages out of order: those whose text goes on from a page that is not their neighbour.

A scribe may arrange a work otherwise than its edition does, so a mere jump in position proves
nothing. A misbound leaf shows in that the text breaks off at a page's edge and resumes at another's.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hagaha.sourcemap import Displaced, MappedPage

_LEAST_AGREEING = 15
_FARTHEST = 120
"""A link tells where a page begins or ends only if it comes within this many words of the edge."""
_SLACK, _SLACK_PER_WORD = 20, 0.3
_NEIGHBOURS = 4
_NEAR_PAGES = 3
_ANY, _FOLLOWED = ("source", "parallel"), ("source",)
"""Any work may show that two neighbours belong together, but only a source that they do not."""


class _Edge(NamedTuple):
    """Where in a work a page's first or last word falls, reckoned over `unlinked` words."""

    page: int
    position: int
    unlinked: int


def out_of_order(pages: Sequence[MappedPage]) -> tuple[Displaced, ...]:
    """The runs of pages that seem misbound, with the pages that they belong between."""
    joins = _joins(pages, _ANY)
    linked = [n for n, page in enumerate(pages) if _spans(page, _ANY)]
    joined = {a for a, b in pairwise(linked) if (a, b) in joins and not _has_text(pages[a + 1 : b])}
    runs: dict[int, tuple[int, int]] = {}
    run: list[int] = []
    for page in linked:
        run.append(page)
        if page not in joined:
            runs |= dict.fromkeys(run, (run[0], run[-1]))
            run = []

    jumps: dict[int, tuple[int, str]] = {}
    for (a, b), (_, work) in sorted(_joins(pages, _FOLLOWED).items(), key=lambda join: join[1]):
        loose = runs[a][1] == a and runs[b][0] == b and runs[a] != runs[b]
        if loose and a not in jumps and all(b != taken for taken, _ in jumps.values()):
            jumps[a] = b, work
    return _displaced_runs(pages, runs, jumps)


def _displaced_runs(
    pages: Sequence[MappedPage], runs: dict[int, tuple[int, int]], jumps: dict[int, tuple[int, str]]
) -> tuple[Displaced, ...]:
    """For each jump the least stable of three: the run that it leaves, reaches or passes over."""
    found: dict[tuple[int, int], Displaced] = {}
    ends = {*jumps, *(b for b, _ in jumps.values())}
    for a, (b, work) in jumps.items():
        stabilities = {page: _stability(pages, *runs[page]) for page in (a, b)}
        if 0 < b - a - 1 < min(stabilities.values()) and ends.isdisjoint(range(a + 1, b)):
            found[a + 1, b - 1] = Displaced(a + 1, b - 1, None, None, work)
            continue
        # The run passed over has a jump of its own, which tells where it belongs.
        passed = runs.get(a + 1) == (a + 1, b - 1) and not ends.isdisjoint((a + 1, b - 1))
        if passed and _stability(pages, a + 1, b - 1) < min(stabilities.values()):
            continue
        for page in (
            page for page in stabilities if stabilities[page] == min(stabilities.values())
        ):
            known = found.get(runs[page], Displaced(*runs[page], None, None, work))
            after, before = (known.after, b) if page == a else (a, known.before)
            found[runs[page]] = Displaced(*runs[page], after, before, known.work)
    return tuple(found[run] for run in sorted(found))


def _has_text(pages: Sequence[MappedPage]) -> bool:
    """Blank leaves, and those with a mere note, part no neighbours."""
    return sum(len(page.places) for page in pages) > 2 * _SLACK


def _spans(page: MappedPage, roles: Sequence[str]) -> list[tuple[str, int, int, int, int]]:
    """Each firm link's work, its two ends there, and the page's words before and after it."""
    return [
        (k.work, k.position, k.position + len(k.text), k.start, len(page.places) - k.end)
        for k in page.links
        if k.role in roles and k.agreeing >= _LEAST_AGREEING
    ]


def _joins(
    pages: Sequence[MappedPage], roles: Sequence[str]
) -> dict[tuple[int, int], tuple[float, str]]:
    """The pairs of pages of which the second goes on from the first: how loosely, and in what."""
    heads, tails = defaultdict[str, list[_Edge]](list), defaultdict[str, list[_Edge]](list)
    for number, page in enumerate(pages):
        for work, low, high, before, after in _spans(page, roles):
            if before <= _FARTHEST:
                heads[work].append(_Edge(number, low - before, before))
            if after <= _FARTHEST:
                tails[work].append(_Edge(number, high + after, after))
    joins: dict[tuple[int, int], tuple[float, str]] = {}
    for work, starts in heads.items():
        for a, b, looseness in _meetings(tails[work], starts):
            joins[a, b] = min(joins.get((a, b), (np.inf, "")), (looseness, work))
    return joins


def _meetings(tails: list[_Edge], heads: list[_Edge]) -> Iterator[tuple[int, int, float]]:
    pages, positions, unlinked = np.array(heads).T
    for tail in tails:
        gaps, between = np.abs(positions - tail.position), unlinked + tail.unlinked
        meets = (gaps <= _SLACK + _SLACK_PER_WORD * between) & (pages != tail.page)
        for n in np.flatnonzero(meets):
            yield tail.page, int(pages[n]), float(gaps[n] + between[n])


def _stability(pages: Sequence[MappedPage], first: int, last: int) -> int:
    """Evidence that a run is in place: its length, plus the nearby pages in order with it."""

    def in_step(a: int, b: int) -> bool:
        reach = _NEAR_PAGES * sum(len(page.places) for page in pages[min(a, b) : max(a, b) + 1])
        return any(
            one[0] == other[0] and 0 < other[1] - one[1] <= reach
            for one in _spans(pages[a], _ANY)
            for other in _spans(pages[b], _ANY)
        )

    def reversed_at(a: int) -> bool:
        return 0 <= a < len(pages) - 1 and in_step(a + 1, a) and not in_step(a, a + 1)

    if first == last and (reversed_at(first - 1) or reversed_at(last)):
        return 1
    before = sum(in_step(a, first) for a in range(max(first - _NEIGHBOURS, 0), first))
    after = sum(in_step(last, b) for b in range(last + 1, min(last + 1 + _NEIGHBOURS, len(pages))))
    return last - first + 1 + before + after
