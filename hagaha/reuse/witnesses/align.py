"""Aligning each line with its witnesses, letter by letter.

A space is a cheap letter, so split, merged and broken words align like any others. Matres lectionis
are nearly free, and so is whatever a witness spells out after an abbreviation's mark, which covers
acronyms too. A line filler is a word that meets nothing.
"""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.index.passages import Passages
from hagaha.reuse.manuscript import LONGEST_KEY, WINDOW, Stream
from hagaha.text.codes import (
    LONGEST,
    MARK,
    MEDIAL,
    SHAPE,
    SPACE,
    SYMBOLS,
    VAV,
    YOD,
    spellings_of,
    unpack,
)

_CONTEXT = 5
_SLACK = 3
_BAND = 16
_LEAST_SCORE = 36
_QUERY_WORDS = WINDOW + 2 * _CONTEXT
_QUOTE_WORDS = _QUERY_WORDS + 2 * _SLACK + 16
_OUTSIDE = 2
"""This many words past each end of a match are paired with the witness's next ones."""


def _scores() -> tuple[Array, Array]:
    pairs = np.full((SYMBOLS, SYMBOLS), -3, np.int32)
    pairs[SHAPE[:, None] == SHAPE] = -1
    pairs[MEDIAL[:, None] == MEDIAL] = 2
    pairs[SPACE, :] = pairs[:, SPACE] = -8
    np.fill_diagonal(pairs, 4)
    pairs[VAV, VAV] = pairs[YOD, YOD] = 3
    pairs[SPACE, SPACE] = pairs[MARK, MARK] = 2
    gaps = np.full((2, SYMBOLS), -4, np.int32)
    gaps[0, [VAV, YOD, SPACE, MARK]] = -1, -1, -2, 0
    gaps[1] = 0
    gaps[1, SPACE] = -3
    return pairs, gaps


PAIR_SCORES, GAP_SCORES = _scores()


class Alignments(NamedTuple):
    """What witness `k` has at word `i`, in arrays indexed `[i, k]`.

    It reads `quoted[place:place + size]`; `place` is -1 where it is not aligned, and `size` 0 where it
    lacks the word. `left` and `right` score how well it matches on each side, leaving out the word
    itself. `ratio` is its match with the whole line, and `spelled` and `origins` hold each quoted word's
    `spelling_of` and its place in the source text.
    """

    place: Array
    size: Array
    left: Array
    right: Array
    ratio: Array
    quoted: Array
    spelled: Array
    origins: Array


class _Work(NamedTuple):
    """Scratch space for one alignment. `links` is, for each query word: first and last witness word
    met (or the next one, and -1), its score, and the score of what the witness adds before it."""

    text: Array
    owner: Array
    table: Array
    links: Array
    seen: Array


def align(stream: Stream, passages: Passages, anchors: Array, most: int, jobs: int) -> Alignments:
    """Keep for each window the first `most` anchors that align, each wording once."""
    shape = (len(stream.words), most)
    none = np.empty(0, np.int64)
    found = Alignments(
        np.full(shape, -1, np.int32),
        np.zeros(shape, np.int8),
        np.zeros(shape, np.int16),
        np.zeros(shape, np.int16),
        np.zeros(shape, np.float32),
        none,
        none,
        none,
    )
    step = 256
    parts = in_ranges(_align, len(anchors), jobs, stream, passages, anchors, found, step=step)
    offset, bounds = 0, [*stream.windows[:-1:step], stream.windows[-1]]
    for start, end, part in zip(bounds, bounds[1:], parts, strict=False):
        rows = found.place[start:end]
        rows[rows >= 0] += offset
        offset += len(part)
    origins = np.concatenate(parts)
    quoted = passages.words[passages.text[origins]]
    return found._replace(quoted=quoted, spelled=spellings_of(quoted), origins=origins)


def side_by_side(first: Alignments, second: Alignments) -> Alignments:
    """The witnesses of both."""
    moved = np.where(second.place >= 0, second.place + len(first.quoted), -1).astype(np.int32)
    both = zip(first, second._replace(place=moved), strict=True)
    return Alignments(*(np.concatenate(pair, axis=-1) for pair in both))


@kernel
def _align(
    start: int, stop: int, stream: Stream, passages: Passages, anchors: Array, found: Alignments
) -> Array:
    most = found.place.shape[1]
    letters = _QUOTE_WORDS * (LONGEST + 1)
    work = _Work(
        np.empty(letters, np.int8),
        np.empty(letters, np.int64),
        np.empty((_QUERY_WORDS * (LONGEST_KEY + 1) + 1, letters + 2), np.int32),
        np.empty((_QUERY_WORDS, 4), np.int64),
        np.empty(most, np.int64),
    )
    origins = np.empty((stop - start) * most * _QUOTE_WORDS, np.int64)
    size = 0
    for window in range(start, stop):
        first, last = stream.windows[window], stream.windows[window + 1]
        low, high = max(first - _CONTEXT, 0), min(last + _CONTEXT, len(stream.words))
        query = stream.symbols[stream.starts[low] : stream.starts[high]]
        k = 0
        for anchor in range(anchors.shape[1]):
            word, place = anchors[window, anchor, 0], anchors[window, anchor, 1]
            if word < 0 or k == most:
                break
            quote = max(place - (word - low) - _SLACK, 0)
            count = min(place + (high - word) + _SLACK, len(passages.text)) - quote
            length, shift = 0, 0
            for i in range(count):
                if quote + i == place:
                    shift = length - (stream.starts[word] - stream.starts[low])
                end = unpack(passages.words[passages.text[quote + i]], work.text, length)
                work.text[end] = SPACE
                work.owner[length : end + 1] = i
                length = end + 1
            score, row, column = fill(query, work.text[:length], shift, work.table)
            if score < _LEAST_SCORE:
                continue
            begin, end = _trace(query, row, column, work)
            if end + low <= first - _OUTSIDE or begin + low >= last + _OUTSIDE:
                continue
            begin, end = _extend(work.links, begin, end, high - low, count)
            work.seen[k] = _wording(
                work.links, first - low, last - low, begin, end, passages, quote
            )
            if _is_new(work.seen, k):
                _record(work.links, stream, first, last, low, begin, end, size, k, found)
                for i in range(count):
                    origins[size + i] = quote + i
                size += count
                k += 1
    return origins[:size].copy()


@inner
def fill(query: Array, text: Array, shift: int, table: Array) -> tuple[int, int, int]:
    """Local alignment in a band around column = row + `shift`: the best score, its row and column."""
    best, best_row, best_column = 0, 0, 0
    table[0, : len(text) + 2] = 0
    for row in range(1, len(query) + 1):
        symbol = query[row - 1]
        low = min(max(row + shift - _BAND, 1), len(text) + 1)
        high = max(min(row + shift + _BAND, len(text)), low - 1)
        above, here = table[row - 1], table[row]
        pairs, gaps, down = (
            PAIR_SCORES[symbol],
            GAP_SCORES[1 if symbol == MARK else 0],
            GAP_SCORES[0, symbol],
        )
        here[low - 1] = here[high + 1] = 0
        score = 0
        for column in range(np.uint64(low), np.uint64(high + 1)):
            before = column - np.uint64(1)
            other = np.uint8(text[before])
            straight = max(above[before] + pairs[other], above[column] + down, 0)
            score = max(straight, score + gaps[other])
            here[column] = score
            if score > best:
                best, best_row, best_column = score, row, int(np.int64(column))
    return best, best_row, best_column


@inner
def _trace(query: Array, row: int, column: int, work: _Work) -> tuple[int, int]:
    """Walk the best path back into `links`, and return the range of query words that it covers."""
    table, links = work.table, work.links
    word = 0
    for i in range(row - 1):
        word += query[i] == SPACE
    end = word + 1
    links[word, 0], links[word, 1], links[word, 2], links[word, 3] = (
        work.owner[column - 1],
        -1,
        0,
        0,
    )
    begin = word
    while table[row, column] > 0:
        score, symbol, other = table[row, column], query[row - 1], work.text[column - 1]
        met = work.owner[column - 1]
        if score == table[row - 1, column - 1] + PAIR_SCORES[symbol, other]:
            row, column = row - 1, column - 1
            if symbol != SPACE:
                links[word, 0], links[word, 1] = met, max(links[word, 1], met)
        elif score == table[row - 1, column] + GAP_SCORES[0, symbol]:
            row -= 1
        else:
            column -= 1
            between = symbol == SPACE and word + 1 < end
            links[word + between, 2 + between] += score - table[row, column]
            continue
        links[word, 2] += score - table[row, column]
        if symbol != SPACE:
            begin = word
        if row and query[row - 1] == SPACE:
            word -= 1
            links[word, 0], links[word, 1], links[word, 2], links[word, 3] = (
                links[word + 1, 0],
                -1,
                0,
                0,
            )
    return begin, end


@inner
def _extend(links: Array, begin: int, end: int, words: int, quoted: int) -> tuple[int, int]:
    for _ in range(_OUTSIDE):
        if begin > 0 and links[begin, 0] > 0:
            begin -= 1
            links[begin, 0] = links[begin, 1] = links[begin + 1, 0] - 1
            links[begin, 2], links[begin, 3] = -12, 0
        after = max(links[end - 1, 0], links[end - 1, 1]) + 1
        if end < words and after < quoted:
            links[end, 0] = links[end, 1] = after
            links[end, 2], links[end, 3] = -12, 0
            end += 1
    return begin, end


@inner
def _wording(
    links: Array, first: int, last: int, begin: int, end: int, passages: Passages, quote: int
) -> int:
    digest = 0
    for word in range(max(first - 1, begin), min(last + 1, end)):
        for i in range(links[word, 0], links[word, 1] + 1):
            digest = digest * 1_000_003 + passages.text[quote + i] * 64 + word
    return digest


@inner
def _is_new(seen: Array, k: int) -> bool:
    new = True
    for digest in seen[:k]:
        new &= digest != seen[k]
    return new


@inner
def _record(
    links: Array,
    stream: Stream,
    first: int,
    last: int,
    low: int,
    begin: int,
    end: int,
    offset: int,
    k: int,
    found: Alignments,
) -> None:
    total = 0
    for word in range(max(first - low, begin), min(last - low, end)):
        total += max(links[word, 2], 0) + links[word, 3]
        left, right, run = 0, 0, links[word, 3]
        for other in range(word - 1, max(word - _CONTEXT, begin) - 1, -1):
            run += links[other, 2]
            left = max(left, run)
            run += links[other, 3]
        run = 0
        for other in range(word + 1, min(word + _CONTEXT + 1, end)):
            run += links[other, 2] + links[other, 3]
            right = max(right, run)
        found.place[low + word, k] = offset + links[word, 0]
        found.size[low + word, k] = max(links[word, 1] - links[word, 0] + 1, 0)
        found.left[low + word, k], found.right[low + word, k] = left, right
    perfect = 0
    for symbol in stream.symbols[stream.starts[first] : stream.starts[last]]:
        perfect += PAIR_SCORES[symbol, symbol]
    found.ratio[first:last, k] = min(max(total / perfect, 0.0), 1.0)


@inner
def shares_word(found: Alignments, word: int, k: int) -> bool:
    """Whether witness `k` has one word where the manuscript parts `word` from the word before."""
    before = found.place[word - 1, k]
    linked = before >= 0 and found.size[word - 1, k] > 0 and found.size[word, k] > 0
    return linked and before + found.size[word - 1, k] - 1 == found.place[word, k]


@inner
def witness_span(found: Alignments, first: int, last: int, k: int) -> tuple[int, int]:
    """Witness `k`'s words for the words `first` to `last`, as a range of `quoted`."""
    start = found.place[first, k]
    end = found.place[last, k] + found.size[last, k]
    return start, end if 0 <= end - start <= 8 else start + found.size[first, k]


@inner
def omitted_before(found: Alignments, word: int, k: int) -> int:
    """How many words witness `k` has between `word` and the word before, up to two."""
    if (
        word == 0
        or word == len(found.place)
        or min(found.place[word - 1, k], found.place[word, k]) < 0
    ):
        return 0
    count = found.place[word, k] - found.place[word - 1, k] - found.size[word - 1, k]
    return count if 0 < count <= 2 else 0
