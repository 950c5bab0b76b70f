"""Reading a corpus: Sefaria's JSON and plain text, from files, folders and archives."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from hagaha.errors import InputError
from hagaha.index import sefaria
from hagaha.index.editions import Editions
from hagaha.index.markup import clean
from hagaha.io.archives import Entry, decode_name, walk
from hagaha.io.files import decode_text, parse_json
from hagaha.text.folding import visible
from hagaha.text.visual import BACKWARDS, looks_visual

_NOT_BOOKS = ("readme", "license", "licence", "copying", "sources")
_MERGED = "merged"
_Taken = TypeVar("_Taken")


class Segment(NamedTuple):
    """A verse, paragraph or line. `text` is as `hagaha.index.markup.clean` leaves it, not empty."""

    ref: str
    url: str
    text: str


@dataclass(frozen=True, slots=True)
class Book:
    """`label` names the file that it came from, for messages."""

    title: str
    categories: tuple[str, ...]
    segments: list[Segment]
    label: str
    editions: Editions = ()


def is_corpus_file(name: str) -> bool:
    """Whether a file of this name can be a book, and so is worth reading."""
    path = PurePosixPath(name)
    return path.suffix.lower() in (".json", ".txt") and path.stem.lower() not in _NOT_BOOKS


def superseded(names: Iterable[str]) -> set[str]:
    """The names of the single editions that a merged file in the same folder already holds."""
    paths = {name: PurePosixPath(name) for name in names if is_corpus_file(name)}
    merged = {path.parent for path in paths.values() if path.stem.lower() == _MERGED}
    return {
        name
        for name, path in paths.items()
        if path.parent in merged and path.stem.lower() != _MERGED
    }


def read_book(data: bytes, name: str, label: str) -> Book | None:
    """The book in one file, or None if it is no text in Hebrew script. Raises InputError."""
    if not is_corpus_file(name):
        return None
    path = PurePosixPath(name)
    if path.suffix.lower() == ".json":
        book = _sefaria_book(data, label)
    else:
        book = _plain_book(decode_text(data, label), path, label)
    if book and looks_visual(segment.text for segment in book.segments):
        raise InputError(f"{label}: {BACKWARDS}; it is left out")
    return book if book and book.segments else None


def read_corpus(paths: Iterable[Path], on_error: Callable[[InputError], None]) -> Iterator[Book]:
    """The books under `paths`. A file that cannot be read goes to `on_error`; the rest go on."""
    return from_each_file(paths, lambda e: read_book(e.read(), e.name, e.label), on_error)


def from_each_file(
    paths: Iterable[Path],
    take: Callable[[Entry], _Taken | None],
    on_error: Callable[[InputError], None],
) -> Iterator[_Taken]:
    """What `take` makes of each corpus file that no merged file supersedes."""
    for path in paths:
        # An archive is a stream, and a merged file may come after its editions.
        books: dict[str, _Taken] = {}
        for entry in walk(path, on_error=on_error):
            if not is_corpus_file(entry.name):
                continue
            try:
                if book := take(entry):
                    books[entry.name] = book
            except InputError as error:
                on_error(error)
        repeated = superseded(books)
        yield from (book for name, book in books.items() if name not in repeated)


def _sefaria_book(data: bytes, label: str) -> Book | None:
    document = parse_json(data, label)
    if not sefaria.is_hebrew_text(document):
        return None
    leaves = sefaria.leaves(document)
    categories = sefaria.categories_of(document)
    texts = clean([text for _, _, text in leaves], sefaria.genre_of(categories))
    segments = [
        Segment(ref, url, text) for (ref, url, _), text in zip(leaves, texts, strict=True) if text
    ]
    title = document["title"].encode(errors="replace").decode()
    return Book(title, categories, segments, label, sefaria.editions_of(document))


def _plain_book(text: str, path: PurePosixPath, label: str) -> Book | None:
    texts = clean(re.split(r"\r\n?|\n", text))
    # A translation or a description that quotes a few Hebrew words is no witness.
    if 4 * sum(map(len, texts)) < len(re.findall("[A-Za-z]", text)):
        return None
    name = decode_name(path.stem.encode(errors="surrogateescape"))
    title = unicodedata.normalize("NFC", visible(name))
    segments = [Segment(f"{title} {n}", "", line) for n, line in enumerate(texts, 1) if line]
    return Book(title, (), segments, label)
