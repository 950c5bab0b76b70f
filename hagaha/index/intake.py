"""Encoding a corpus for indexing: each book's words are packed as it is read, and spooled to disk."""

import codecs
import hashlib
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from hagaha.compiled import Array, offsets_of
from hagaha.errors import InputError
from hagaha.index.corpus import Book, Sourced, book_in, from_each_file, read_book
from hagaha.index.skipped import NoBookError, report_skipped
from hagaha.index.spool import Offsets, Scratch, Spool, StringSpool, in_steps
from hagaha.index.store import Index
from hagaha.index.strings import Strings, strings_of
from hagaha.io.archives import Entry
from hagaha.io.files import decode_text
from hagaha.progress import Progress, Stage
from hagaha.text.codes import CUT, encode, pack_all, word_starts

PIECE_BYTES = 4 << 20
"""A longer plain text is read a piece at a time."""
_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@dataclass(frozen=True, slots=True)
class Work(Sourced):
    """A book's segments are `first:last`. `long_words` spells those that packing cuts short."""

    title: str
    first: int
    last: int
    long_words: dict[int, str]
    label: str


class Texts(NamedTuple):
    """`words` are packed, and `segments` bounds them. What no work covers is not to be indexed."""

    works: list[Work]
    words: Array
    segments: Array
    refs: Strings
    urls: Strings

    def words_of(self, work: Work) -> Array:
        return self.words[self.segments[work.first] : self.segments[work.last]]


class _Intake:
    def __init__(self, scratch: Scratch, progress: Progress) -> None:
        self._words, self._segments = Spool(np.int64, scratch), Offsets(np.int64, scratch)
        self._refs, self._urls = StringSpool(scratch), StringSpool(scratch)
        self._progress, self._read = progress, 0

    def take(self, pieces: Iterable[Book]) -> Work:
        """Of one book, in one piece or more."""
        first, long_words = self._segments.size - 1, dict[int, str]()
        for book in pieces:
            segments = book.segments
            self._words.add(_pack(book, long_words))
            self._segments.follow(offsets_of(np.array([s.text.count(" ") + 1 for s in segments])))
            self._refs.add(strings_of(segment.ref for segment in segments))
            self._urls.add(strings_of(segment.url for segment in segments))
        self._read += 1
        self._progress(Stage.READING_CORPUS, self._read, 0)
        return Work(
            book.title,
            first,
            self._segments.size - 1,
            long_words,
            book.label,
            editions=book.editions,
        )

    def texts(self, works: list[Work]) -> Texts:
        if not works:
            raise InputError("the corpus holds no text in Hebrew script")
        words, segments = self._words.mapped(), self._segments.mapped()
        return Texts(works, words, segments, self._refs.mapped(), self._urls.mapped())


def texts_of(books: Iterable[Book], scratch: Scratch, progress: Progress) -> Texts:
    intake = _Intake(scratch, progress)
    return intake.texts([intake.take([book]) for book in books])


def texts_under(
    paths: Iterable[Path],
    scratch: Scratch,
    on_error: Callable[[InputError], None],
    progress: Progress,
) -> Texts:
    """The books that `read_corpus` gives, without ever holding two of them."""
    intake = _Intake(scratch, progress)
    works = from_each_file(paths, lambda entry: intake.take(_pieces(entry)), on_error)
    return intake.texts(list(works))


def new_to(index: Index, texts: Texts) -> Texts:
    """Less the works whose very words the index or an earlier work has, under any title."""
    passages, books = index.parts.passages, index.parts.layout.books
    sizes = {len(texts.words_of(work)) for work in texts.works}
    seen = {
        _digest(passages.words[ids] for ids in in_steps(passages.text[start:end]))
        for start, end in zip(books[:-1].tolist(), books[1:].tolist(), strict=True)
        if end - start in sizes
    }
    works, repeated = [], []
    for work in texts.works:
        if (digest := _digest([texts.words_of(work)])) not in seen:
            seen.add(digest)
            works.append(work)
        else:
            repeated.append(work.label)
    report_skipped({"the index has this text already": repeated})
    return texts._replace(works=works)


def _digest(arrays: Iterable[Array]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.data)
    return digest.digest()


def _pack(book: Book, long_words: dict[int, str]) -> Array:
    text = " ".join([*(segment.text for segment in book.segments), ""])
    symbols = encode(text)
    starts = word_starts(symbols)
    words = pack_all(symbols, starts)
    for i in np.flatnonzero(words >= CUT):
        long_words.setdefault(int(words[i]), text[starts[i] : starts[i + 1] - 1])
    return words


def _pieces(entry: Entry) -> Iterator[Book]:
    if not entry.name.lower().endswith(".txt"):
        yield book_in(entry)
        return
    lines, causes, found = 0, [], False
    try:
        with entry.path.open("rb") if entry.path else io.BytesIO(entry.read()) as file:
            for block in _blocks(file):
                label = f"{entry.label}, from line {lines + 1}" if lines else entry.label
                try:
                    yield replace(read_book(block, entry.name, label, lines + 1), label=entry.label)
                    found = True
                except NoBookError as cause:
                    causes.append(str(cause))
                lines += len(re.findall(r"\r\n?|\n", decode_text(block, label)))
    except OSError as error:
        raise InputError(f"{entry.label}: cannot read: {error.strerror or error}") from None
    if not found:
        raise NoBookError(causes[0])


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Pieces that end with a line, or else with a word, and each decode as the whole file would."""
    block = file.read(PIECE_BYTES)
    mark = next((mark for mark in _MARKS if block.startswith(mark)), b"")
    width = len(mark) or (2 if b"\0" in block else 1)
    while more := file.read(PIECE_BYTES):
        units = np.frombuffer(block, f"u{width}", len(block) // width)
        end = len(block)
        for gap in b" \n":
            places = np.flatnonzero((units == gap) | (units == gap << 8 * (width - 1)))
            end = (int(places[-1]) + 1) * width if len(places) else end
        yield block[:end]
        block = mark + block[end:] + more
    yield block
