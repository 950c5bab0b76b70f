"""Gathering a manuscript's witnesses: from the corpus, from reviewed pages, and from itself."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.lexicon import count_words
from hagaha.index.passages import Passages, passages_of
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from hagaha.reuse.manuscript import Manuscript, Stream
from hagaha.reuse.witnesses import abbreviations
from hagaha.reuse.witnesses.align import Alignments, align, side_by_side
from hagaha.reuse.witnesses.retrieve import retrieve
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of

FROM_CORPUS = 14
_FROM_PAGES = 3
_SPARE = 4
"""More places are retrieved than kept, since some fail to align or repeat another."""
_SAMPLE_WINDOWS = 800


class PageTexts:
    """Pages as a text to search, each line cited by its page's name and its number."""

    def __init__(self, pages: Sequence[Page], words: Array | None = None) -> None:
        """`words` are the pages' packed words, where they are at hand; else each line's `text` is read."""
        self._pages = pages
        self._as_read = words is not None
        if words is None:
            words = np.array([pack_key(key) for keys in self._keys() for key in keys], np.int64)
        distinct, _, ids = count_words(words)
        self.passages = passages_of(distinct, ids)

    def _keys(self) -> list[list[str]]:
        lines = (line for page in self._pages for line in page.lines)
        return [
            [w.key for w in words_of(line.original if self._as_read else line.text)]
            for line in lines
        ]

    @cached_property
    def _lines(self) -> tuple[list[int], list[str]]:
        refs = [
            f"{page.name}, line {n + 1}" for page in self._pages for n in range(len(page.lines))
        ]
        return np.cumsum([len(keys) for keys in self._keys()]).tolist(), refs

    def cite(self, position: int) -> tuple[str, str]:
        ends, refs = self._lines
        return refs[bisect_right(ends, position)], ""


class Witnesses(NamedTuple):
    """The first `FROM_CORPUS` columns of `found` are the corpus's, and the rest those of `texts`.

    A quoted word's origin counts on through the corpus and then each text. `full` is each word of the
    manuscript as the editions would write it.
    """

    found: Alignments
    full: Array
    corpus: Index
    texts: list[PageTexts]

    def cite(self, position: int) -> tuple[str, str]:
        if position < self.corpus.words:
            return self.corpus.cite(position)
        position -= self.corpus.words
        for text in self.texts:
            if position < len(text.passages.text):
                break
            position -= len(text.passages.text)
        return text.cite(position)


def gather(
    manuscript: Manuscript,
    index: Index,
    jobs: int,
    references: PageTexts | None = None,
    ablation: Ablation = NOTHING_LEFT_OUT,
) -> Witnesses:
    """Retrieve and align each line's parallels in the corpus, `references` and the manuscript."""

    def among(stream: Stream, passages: Passages, most: int, itself: bool = False) -> Alignments:
        return align(
            stream, passages, retrieve(stream, passages, most + _SPARE, jobs, itself), most, jobs
        )

    stream, words, corpus = manuscript.stream, manuscript.words, index.parts.passages
    view = stream
    if ablation.equivalents:
        known = abbreviations.from_tables((word.key for word in words), index)
        view = abbreviations.spelled_out(stream, words, known)
        sample = among(view._replace(windows=view.windows[:_SAMPLE_WINDOWS]), corpus, 1)
        view = abbreviations.spelled_out(
            stream, words, known | abbreviations.from_alignments(words, sample)
        )
    found = among(
        view if ablation.corpus_witnesses else view._replace(windows=view.windows[:1]),
        corpus,
        FROM_CORPUS,
    )

    own = PageTexts(manuscript.pages, stream.words) if ablation.own_witnesses else None
    texts, origin = [text for text in (references, own) if text], index.words
    for text in texts:
        more = among(stream, text.passages, _FROM_PAGES, text is own)
        found = side_by_side(found, more._replace(origins=more.origins + origin))
        origin += len(text.passages.text)
    return Witnesses(found, view.words, index, texts)
