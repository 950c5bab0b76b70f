"""Which work each span of a page follows, and which others fit it as well."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hagaha.compiled import Array
from hagaha.sourcemap import Link, MappedPage, Share, Stretch
from hagaha.text.tokens import MARK

_AGREES, _DIFFERS, _ABSENT, _NOWHERE = 1.0, 0.3, -0.3, 0.2
_SWITCH = 5.0
"""What a change of source costs, in agreeing words."""
_FAVOUR = 0.1
_SIGMAS = 2.0
_LEAST_SHARE = 0.25
_LEAST_UNKNOWN = 15


def coverage_of(pages: Iterable[Sequence[Link]]) -> dict[str, float]:
    """The words that each work's links cover, as a share of those of the work that covers most."""
    words = Counter[str]()
    for links in pages:
        for work, _ in {(k.work, w) for k in links for w in range(k.start, k.end)}:
            words[work] += 1
    most = max(words.values(), default=1)
    return {work: count / most for work, count in words.items()}


class Attribution:
    """The sources of one page, from its long links to the corpus."""

    def __init__(self, keys: list[str], links: Sequence[Link], coverage: Mapping[str, float]):
        self._links = links
        self._works = sorted({link.work for link in links}, key=lambda w: (-coverage[w], w))
        states = [self._works.index(link.work) for link in links]
        # The path goes by links, so that a mosaic from all over one work loses to one passage.
        gains = np.full((len(links) + 1, len(keys)), _NOWHERE)
        self._agreeing = np.zeros((len(self._works), len(keys)), bool)
        for gain, link, state in zip(gains, links, states, strict=False):
            gain[:] = _fit_of(link, len(keys))
            self._agreeing[state] |= gain == _AGREES
            gain[link.start : link.end] += _FAVOUR * coverage[link.work]
        # Editions differ in what they abbreviate, which says nothing of the recension.
        self._agreeing &= np.array([MARK not in key for key in keys], bool)
        states.append(len(self._works))
        self._path = _bridged([states[row] for row in _best_path(gains)], len(self._works))

    def stretches(self) -> tuple[Stretch, ...]:
        found, start = [], 0
        for state, run in groupby(self._path):
            end = start + len(list(run))
            found.append(Stretch(start, end, self._alike(state, start, end)))
            start = end
        return tuple(found)

    def works(self) -> tuple[str, ...]:
        """What the page copies: the work of most of its words, if that is a fair part of them."""
        words = Counter(state for state in self._path if state < len(self._works))
        for state, count in words.most_common(1):
            if count >= _LEAST_SHARE * len(self._path):
                return self._alike(state, 0, len(self._path))
        return ()

    def links(self, stretches: Sequence[Stretch]) -> list[Link]:
        """With the role of source for each link that a `Stretch` follows."""
        sources = set()
        for stretch in stretches:
            for work in stretch.works:
                free = set(range(stretch.start, stretch.end))
                for link in (link for link in self._links if link.work == work):
                    words = range(link.start, link.end)
                    if 2 * len(free.intersection(words)) > min(
                        len(words), stretch.end - stretch.start
                    ):
                        sources.add(id(link))
                        free.difference_update(words)
        return [replace(k, role="source") if id(k) in sources else k for k in self._links]

    def _alike(self, state: int, start: int, end: int) -> tuple[str, ...]:
        """The work, and those that a sign test on the words that only one has cannot tell from it."""
        if state == len(self._works):
            return ()
        agreeing = self._agreeing[:, start:end]
        ours, theirs = (agreeing[state] & ~agreeing).sum(1), (~agreeing[state] & agreeing).sum(1)
        alike = ours - theirs <= _SIGMAS * np.sqrt(ours + theirs)
        alike &= (agreeing[state] & agreeing).sum(1) > ours
        others = [work for n, work in enumerate(self._works) if alike[n] and n != state]
        return (self._works[state], *others)


def _fit_of(link: Link, words: int) -> Array:
    fit = np.full(words, _ABSENT)
    fit[link.start : link.end] = _AGREES
    for difference in link.differences:
        if difference.kind == "wording":
            fit[difference.start : difference.end] = _DIFFERS
    return fit


def _best_path(gains: Array) -> list[int]:
    """Viterbi over states by words, where every change of state costs the same."""
    totals, steps = np.zeros(len(gains)), []
    for column in gains.T:
        best = int(totals.argmax())
        floor = totals[best] - _SWITCH
        steps.append((best, totals < floor))
        totals = np.maximum(totals, floor) + column
    state, path = int(totals.argmax()), []
    for best, switched in reversed(steps):
        path.append(state)
        state = best if switched[state] else state
    return path[::-1]


def _bridged(path: list[int], nowhere: int) -> list[int]:
    """A few words that match nothing are a variant or noise, and go with the words beside them."""
    runs = [(state, len(list(run))) for state, run in groupby(path)]
    bridged: list[int] = []
    for n, (state, length) in enumerate(runs):
        if state == nowhere and length < _LEAST_UNKNOWN and len(runs) > 1:
            state = runs[n - 1 if n else 1][0]
        bridged += [state] * length
    return bridged


def shares_of(pages: Sequence[MappedPage]) -> tuple[Share, ...]:
    """The pages and words that follow each work, largest first."""
    copied = Counter(page.works[0] for page in pages if len(page.works) == 1)
    tied = Counter(work for page in pages if len(page.works) > 1 for work in page.works)
    alone, alike = Counter[str](), Counter[str]()
    for stretch in (stretch for page in pages for stretch in page.stretches):
        for work in stretch.works:
            (alike if len(stretch.works) > 1 else alone)[work] += stretch.end - stretch.start
    shares = [
        Share(work, copied[work], alone[work], alike[work], tied[work])
        for work in alone | alike | tied
    ]
    return tuple(
        sorted(shares, key=lambda s: (-s.pages - s.tied, -s.pages, -s.alone - s.alike, s.work))
    )
