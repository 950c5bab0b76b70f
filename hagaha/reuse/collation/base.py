"""The text that a manuscript is collated against: chosen works of the index, or another manuscript."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rapidfuzz import fuzz, process

from hagaha.compiled import Array, offsets_of
from hagaha.errors import InputError
from hagaha.index.lexicon import count_words
from hagaha.index.passages import Passages, passages_of
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.reuse.sourcemap.chains import chains_of
from hagaha.text.codes import pack_key
from hagaha.text.tokens import MARK, words_of

_SAMPLED_PAGES = 150
_PASSAGE = 32
_OWN_SHARE = 0.08
"""A further work is followed if it adds this share to what the better ones account for."""


def packed(keys: Sequence[str]) -> Array:
    codes = {key: pack_key(key) for key in set(keys)}
    return np.array([codes[key] for key in keys], np.int64)


@dataclass(frozen=True, eq=False)
class Text:
    """Words in a row. `bounds` holds where each work starts, and then the end.

    Before a word in `page_starts` leaves may be lost, and before one in `gaps` something is.
    """

    keys: list[str]
    bounds: Array
    page_starts: frozenset[int]
    gaps: frozenset[int]

    @cached_property
    def passages(self) -> Passages:
        distinct, _, ids = count_words(packed(self.keys))
        return passages_of(distinct, ids)

    def number_at(self, position: int) -> int:
        return int(self.bounds.searchsorted(position, side="right")) - 1


@dataclass(frozen=True, eq=False)
class Base(Text):
    """`origins` holds each word's place in the index, and `unit_starts` each unit's first word."""

    works: tuple[str, ...]
    index: Index
    origins: Array
    unit_starts: frozenset[int]

    def cite(self, position: int) -> tuple[str, str]:
        return self.index.cite(int(self.origins[position]))

    def work_at(self, position: int) -> str:
        return self.works[self.number_at(position)]


def base_of(index: Index, works: Sequence[int]) -> Base:
    layout = index.parts.layout
    spans = [np.arange(layout.books[work], layout.books[work + 1]) for work in works]
    origins = np.concatenate([np.zeros(0, np.int64), *spans])
    ids = index.parts.passages.text[origins].tolist()
    forms = {i: index.parts.forms.at(i).replace('"', MARK) for i in set(ids)}
    starts = layout.segments[index.segment_at(origins)] == origins
    return Base(
        keys=[forms[i] for i in ids],
        bounds=offsets_of(np.array([len(span) for span in spans], np.int64)),
        page_starts=frozenset(),
        gaps=frozenset(),
        works=tuple(index.titles[work] for work in works),
        index=index,
        origins=origins,
        unit_starts=frozenset(np.flatnonzero(starts).tolist()),
    )


def works_named(index: Index, names: Iterable[str]) -> list[int]:
    """The works with these titles. A name that is no title stands for all whose titles it begins."""
    titles = [_plain(title) for title in index.titles]
    found: list[int] = []
    for name in names:
        wanted = _plain(name)
        works = [n for n, title in enumerate(titles) if title == wanted]
        works = works or [n for n, title in enumerate(titles) if title.startswith(wanted + " ")]
        if not works:
            near = process.extract(wanted, titles, scorer=fuzz.WRatio, limit=4)
            listed = "; ".join(index.titles[n] for _, _, n in near)
            raise InputError(f"{name}: the index has no such work. The nearest titles: {listed}")
        found += works
    return sorted(set(found))


def _plain(title: str) -> str:
    return " ".join(title.replace("_", " ").replace(",", " ").casefold().split())


def works_followed(index: Index, pages: Sequence[Page]) -> list[int]:
    """The few works that account for most of the pages, each for words that the others lack.

    A commentary has its text too, but in pieces. So a passage counts by its score and by its length.
    """
    scores: dict[int, dict[tuple[int, int], float]] = {}
    for number, page in enumerate(pages[:: -(-len(pages) // _SAMPLED_PAGES) or 1]):
        keys = [word.key for line in page.lines for word in words_of(line.text)]
        for chain in chains_of(packed(keys), index.parts.passages, index.parts.layout.books):
            if chain.score >= _PASSAGE:
                size, own = chain.end - chain.start, scores.setdefault(chain.work, {})
                for word in range(chain.start, chain.end):
                    own[number, word] = max(own.get((number, word), 0), chain.score / size**0.7)
    works: list[int] = []
    covered: set[tuple[int, int]] = set()
    while scores:
        gains = Counter({w: sum(own[p] for p in own.keys() - covered) for w, own in scores.items()})
        work = gains.most_common(1)[0][0]
        added = scores.pop(work).keys() - covered
        if len(added) <= _OWN_SHARE * len(covered):
            break
        works.append(work)
        covered |= added
    return sorted(works)
