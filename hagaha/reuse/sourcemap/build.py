"""Mapping a manuscript's sources: the stages in order."""

from collections.abc import Iterable, Mapping
from os import PathLike

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.sourcemap import links as linking
from hagaha.reuse.sourcemap.chains import Chain, chains_of
from hagaha.reuse.sourcemap.order import out_of_order
from hagaha.reuse.sourcemap.sources import Attribution, coverage_of, shares_of
from hagaha.sourcemap import Link, MappedPage, Place, SourceMap
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of


def map_sources(
    pages: Iterable[Page],
    index: Index | str | PathLike[str],
    *,
    against: Mapping[str, Iterable[Page]] | None = None,
    title: str = "",
    progress: Progress = silent,
) -> SourceMap:
    """Link a manuscript's current text to the corpus, and to the manuscripts `against`, by title."""
    index = index if isinstance(index, Index) else Index.open(index)
    texts = [_Text(page) for page in pages]
    if not any(text.keys for text in texts):
        raise InputError(
            f"{title or 'the manuscript'}: no Hebrew text to map; "
            "images have to be read first, with `hagaha correct`"
        )
    corpus = linking.corpus_collection(index)
    chains, passages = [], []
    for number, text in enumerate(texts):
        progress(Stage.LINKING, number, len(texts))
        chains.append(text.chains(corpus))
        passages.append(linking.passages(text.keys, chains[-1], corpus, "parallel"))
    shared: list[list[Link]] = [[] for _ in texts]
    for name, other in (against or {}).items():
        collection = linking.manuscript_collection(name, list(other))
        for number, text in enumerate(texts):
            progress(Stage.COMPARING, number, len(texts))
            shared[number] += linking.passages(
                text.keys, text.chains(collection), collection, "manuscript"
            )

    coverage, quotable = coverage_of(passages), linking.quotable(index, chains)
    mapped = []
    for number, text in enumerate(texts):
        progress(Stage.ATTRIBUTING, number, len(texts))
        attribution = Attribution(text.keys, passages[number], coverage)
        stretches, works = attribution.stretches(), attribution.works()
        quoted = linking.quotations(text.keys, chains[number], corpus, quotable)
        links = _with_quotations(attribution.links(stretches), quoted) + shared[number]
        links.sort(key=lambda link: (link.start, -link.agreeing))
        mapped.append(
            MappedPage(text.name, text.lines, text.places, works, stretches, tuple(links))
        )
    return SourceMap(
        title, index.fingerprint, tuple(mapped), shares_of(mapped), out_of_order(mapped)
    )


class _Text:
    def __init__(self, page: Page) -> None:
        self.name, self.lines = page.name, tuple(line.text for line in page.lines)
        words = [(n, word) for n, line in enumerate(self.lines) for word in words_of(line)]
        self.places = tuple(Place(n, word.start, word.end) for n, word in words)
        self.keys = [word.key for _, word in words]
        self._packed: Array = np.array([pack_key(key) for key in self.keys], np.int64)

    def chains(self, collection: linking.TextCollection) -> list[Chain]:
        return chains_of(self._packed, collection.passages, collection.bounds)


def _with_quotations(links: list[Link], quoted: list[Link]) -> list[Link]:
    """A passage is listed once: as a source if it is one, and else as a quotation if it is one."""

    def place(link: Link) -> tuple[str, int, int]:
        return link.work, link.start, link.position

    sources = [link for link in links if link.role == "source"]
    copied = set(map(place, sources))
    quoted = [link for link in quoted if place(link) not in copied]
    taken = copied | set(map(place, quoted))
    return sources + quoted + [link for link in links if place(link) not in taken]
