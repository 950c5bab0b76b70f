"""A page's links: its chains to a corpus or to another manuscript, filtered and collated."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.passages import Passages
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.reuse.sourcemap.chains import Chain
from hagaha.reuse.sourcemap.collation import collate
from hagaha.reuse.witnesses.gather import PageTexts
from hagaha.sourcemap import Link, Role
from hagaha.text.tokens import words_of

_PASSAGE = 32
"""The score of about a dozen words. A shorter chain is a phrase, or a quotation."""
_DEEPEST = 10
_AS_GOOD = 0.7
_VERSE_WORDS = 30
"""A work is in verses if nine in ten of its segments have no more words than this."""
_LEAST_QUOTED = 4


class TextCollection(NamedTuple):
    """Works in one running text. `bounds` holds where each starts, and then the end."""

    passages: Passages
    bounds: Array
    titles: Sequence[str]
    keys: Callable[[int, int], list[str]]
    cite: Callable[[int], tuple[str, str]]


def corpus_collection(index: Index) -> TextCollection:
    parts = index.parts

    def keys(low: int, high: int) -> list[str]:
        return index.text(low, high).split(" ")

    return TextCollection(parts.passages, parts.layout.books, index.titles, keys, index.cite)


def manuscript_collection(title: str, pages: Sequence[Page]) -> TextCollection:
    keys = [word.key for page in pages for line in page.lines for word in words_of(line.text)]
    texts, bounds = PageTexts(pages), np.array([0, len(keys)])
    return TextCollection(
        texts.passages, bounds, [title], lambda low, high: keys[low:high], texts.cite
    )


def passages(
    keys: list[str], chains: list[Chain], collection: TextCollection, role: Role
) -> list[Link]:
    """The long chains. A work's second place for the same words stays if it is nearly as good."""
    depth, kept = np.zeros(len(keys), int), list[Chain]()
    for chain in sorted((c for c in chains if c.score >= _PASSAGE), key=lambda c: -c.score):
        better = (c for c in kept if c.work == chain.work and _AS_GOOD * c.score > chain.score)
        if np.median(depth[chain.start : chain.end]) < _DEEPEST and not _within(chain, better):
            depth[chain.start : chain.end] += 1
            kept.append(chain)
    return [_link(keys, chain, collection, role) for chain in kept]


def quotable(index: Index, chains: Iterable[list[Chain]]) -> dict[int, float]:
    """The works that are cited by verse, each with a weight from 1 to 2.

    A verse stands in its own book and in every anthology that has it. Its own book is the one of
    which this manuscript quotes much, both in words and for the book's size.
    """
    layout = index.parts.layout
    sizes = np.diff(layout.books)
    by_work = np.split(np.diff(layout.segments), layout.segments.searchsorted(layout.books[1:-1]))
    in_verses = [len(s) and np.quantile(s, 0.9) <= _VERSE_WORDS for s in by_work]
    quoted = Counter[int]()
    for page in chains:
        words = {(c.work, w) for c in page if in_verses[c.work] for w in range(c.start, c.end)}
        quoted.update(work for work, _ in words)
    ranked = sorted(quoted, key=lambda work: (quoted[work] / sizes[work] ** 0.75, work))
    return {work: 1 + rank / len(ranked) for rank, work in enumerate(ranked)}


def quotations(
    keys: list[str], chains: list[Chain], collection: TextCollection, weights: dict[int, float]
) -> list[Link]:
    """For each quoted span, one place in one of the works that `weights` has."""
    kept: list[Chain] = []
    for chain in sorted(
        (c for c in chains if c.work in weights), key=lambda c: -c.score * weights[c.work]
    ):
        if not _within(chain, kept):
            kept.append(chain)
    links = (_link(keys, chain, collection, "quotation") for chain in kept)
    return [link for link in links if link.agreeing >= _LEAST_QUOTED]


def _within(chain: Chain, others: Iterable[Chain]) -> bool:
    shared = sum(max(min(chain.end, c.end) - max(chain.start, c.start), 0) for c in others)
    return 2 * shared > chain.end - chain.start


def _link(keys: list[str], chain: Chain, collection: TextCollection, role: Role) -> Link:
    start, end, low, high = chain[:4]
    text = collection.keys(low, high)
    differences = collate(keys[start:end], text, start)
    # A gram may begin or end inside a word that is otherwise another one.
    if len(differences) > 1 and (last := differences[-1]).kind == "wording" and last.end == end:
        end, text, differences = last.start, text[: last.other_start], differences[:-1]
    if (
        len(differences) > 1
        and (first := differences[0]).kind == "wording"
        and first.start == start
    ):
        start, low, text = first.end, low + first.other_end, text[first.other_end :]
        differences = collate(keys[start:end], text, start)
    ref, url = collection.cite(low)
    return Link(
        role=role,
        work=collection.titles[chain.work],
        start=start,
        end=end,
        position=low - int(collection.bounds[chain.work]),
        ref=ref,
        last_ref=collection.cite(low + max(len(text) - 1, 0))[0],
        url=url,
        text=tuple(text),
        agreeing=end - start - sum(d.end - d.start for d in differences if d.kind == "wording"),
        differences=tuple(differences),
    )
