"""A manuscript as one run of words, in the arrays that the compiled loops read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, offsets_of
from hagaha.page import Line, Page
from hagaha.text.codes import encode, pack_all, word_starts
from hagaha.text.folding import visible
from hagaha.text.tokens import Word, bracketed, words_of

JOINABLE, GUARDED, FIRST, LAST, HYPHEN = 1, 2, 4, 8, 16
LONGEST_KEY = 24
WINDOW = 18
"""Lines are matched whole up to this many words, and longer ones in equal parts."""

_HYPHENS = ("-", "=", "\u05be", "\u2010", "\u00ac", "\u00ad", "\u2e17")


class Stream(NamedTuple):
    """Word `i` is `symbols[starts[i]:starts[i + 1] - 1]`, and `words[i]` packed.

    `windows`, `lines` and `pages` hold the word at which each starts, and then the end.
    """

    symbols: Array
    starts: Array
    words: Array
    flags: Array
    windows: Array
    lines: Array
    pages: Array


class Manuscript(NamedTuple):
    """Pages, with their lines and words in a row."""

    pages: Sequence[Page]
    lines: list[Line]
    words: list[Word]
    stream: Stream


def manuscript_of(pages: Sequence[Page]) -> Manuscript:
    words: list[Word] = []
    flags: list[int] = []
    windows, line_sizes, page_sizes = [0], [], []
    for page in pages:
        page_start = len(words)
        for line, found in zip(page.lines, _words_by_line(page), strict=True):
            line_sizes.append(len(found))
            if not found:
                continue
            parts = -(-len(found) // WINDOW)
            windows += [len(words) + len(found) * (n + 1) // parts for n in range(parts)]
            words += found
            flags += _flags(found, line.original)
        page_sizes.append(len(words) - page_start)
    stream = Stream(
        *_spelled([word.key for word in words]),
        np.array(flags, np.int8),
        np.array(windows, np.int64),
        offsets_of(np.array(line_sizes, np.int64)),
        offsets_of(np.array(page_sizes, np.int64)),
    )
    return Manuscript(pages, [line for page in pages for line in page.lines], words, stream)


def _words_by_line(page: Page) -> Iterator[list[Word]]:
    """Each line's words, guarded also inside brackets that run over several lines."""
    spans = bracketed("\n".join(line.original for line in page.lines))
    inside, offset = {place for span in spans for place in span}, 0
    for line in page.lines:
        words = words_of(line.original)
        yield [w._replace(guarded=True) if offset + w.start in inside else w for w in words]
        offset += len(line.original) + 1


def respelled(stream: Stream, keys: list[str]) -> Stream:
    """The stream with its words replaced one for one by `keys`."""
    return Stream(*_spelled(keys), *stream[3:])


def _spelled(keys: list[str]) -> tuple[Array, Array, Array]:
    symbols = encode("".join([key[:LONGEST_KEY] + " " for key in keys]))
    starts = word_starts(symbols)
    return symbols, starts, pack_all(symbols, starts)


def _flags(words: list[Word], line: str) -> list[int]:
    flags = [
        JOINABLE * w.joinable + GUARDED * (w.guarded or len(w.key) > LONGEST_KEY) for w in words
    ]
    flags[0] |= FIRST
    flags[-1] |= LAST + HYPHEN * visible(line[words[-1].end :]).lstrip().startswith(_HYPHENS)
    return flags
