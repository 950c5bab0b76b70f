"""Reading a corpus: Sefaria's JSON, plain text, tables, TEI and DOCX, in folders and archives."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from hagaha.errors import InputError, LimitError
from hagaha.index import sefaria, tei
from hagaha.index.columns import HEBREW, cited, names_a_work
from hagaha.index.editions import Editions, with_licences
from hagaha.index.markup import clean
from hagaha.index.skipped import NoBookError, report_skipped
from hagaha.io.archives import Entry, decode_name, walk
from hagaha.io.delimited import sniff
from hagaha.io.docx import read_docx
from hagaha.io.files import MAX_TEXT_SIZE, AnyPath, decode_text, parse_json, read_within
from hagaha.io.paths import path_list
from hagaha.io.xml import parse_within
from hagaha.text.folding import visible
from hagaha.text.marks import GAP, NOTE, SIGNS, unmarked
from hagaha.text.visual import BACKWARDS, looks_visual

MAX_CELLS = 2_000_000

_NOT_BOOKS = ("readme", "license", "licence", "copying", "sources")
_SEFARIA = (".json", ".txt")
_SUFFIXES = (*_SEFARIA, ".csv", ".tsv", ".xml", ".tei", ".docx")
_MERGED = "merged"
_NO_HEBREW = "it has little or no text in Hebrew script"
_QUOTED = re.compile('"(?:[^"]++|"")*+"')
_MARKED = re.compile(f"[{NOTE}{''.join(SIGNS.values())}]")


class Segment(NamedTuple):
    """A verse, paragraph or line. `text` is as `hagaha.index.markup.clean` leaves it, not empty."""

    ref: str
    url: str
    text: str


@dataclass(frozen=True, slots=True)
class Sourced:
    editions: Editions = field(default=(), kw_only=True)


_Taken = TypeVar("_Taken", bound=Sourced)


@dataclass(frozen=True, slots=True)
class Book(Sourced):
    """`label` names the file that it came from, for messages."""

    title: str
    categories: tuple[str, ...]
    segments: list[Segment]
    label: str


def superseded(names: Iterable[str]) -> set[str]:
    """The names of the single editions that a merged file in the same folder already holds."""
    paths = {name: PurePosixPath(name) for name in names if name.lower().endswith(_SEFARIA)}
    merged = {path.parent for path in paths.values() if path.stem.lower() == _MERGED}
    return {
        name
        for name, path in paths.items()
        if path.parent in merged and path.stem.lower() != _MERGED
    }


def read_book(data: bytes, name: str, label: str, first_line: int = 1) -> Book:
    """The book in one file. Raises NoBookError if there is none, and InputError if it is broken."""
    _check_name(name)
    path = PurePosixPath(name)
    stem = decode_name(path.stem.encode(errors="surrogateescape"))
    title = unicodedata.normalize("NFC", visible(stem))
    match path.suffix.lower():
        case ".json":
            book = _sefaria_book(data, label)
        case ".xml" | ".tei":
            book = _tei_book(data, title, label)
        case ".docx":
            rows = (row for group in read_docx(data, label) for row in cited(group))
            book = _book_of([row for row in rows if row[1].strip()], title, label)
        case ".csv" | ".tsv":
            book = _book_of(_table_rows(decode_text(data, label), label), title, label)
        case _:
            book = _book_of(_plain_rows(decode_text(data, label)), title, label, first_line)
    if not book.segments:
        raise NoBookError(_NO_HEBREW)
    if looks_visual(segment.text for segment in book.segments):
        raise InputError(f"{label}: {BACKWARDS}; it is left out")
    return book


def book_in(entry: Entry) -> Book:
    limited = not entry.name.lower().endswith(_SEFARIA)
    data = read_within(entry.path) if entry.path and limited else entry.read()
    return read_book(data, entry.name, entry.label)


def read_corpus(
    paths: AnyPath | Iterable[AnyPath], on_error: Callable[[InputError], None]
) -> Iterator[Book]:
    """The books under `paths`. A file that cannot be read goes to `on_error`; the rest go on."""
    return from_each_file(path_list(paths), book_in, on_error)


def from_each_file(
    paths: Iterable[Path],
    take: Callable[[Entry], _Taken],
    on_error: Callable[[InputError], None],
) -> Iterator[_Taken]:
    """What `take` makes of each book that no merged file supersedes. The rest are logged."""
    skipped = defaultdict[str, list[str]](list)
    for path in paths:
        # An archive is a stream, and a merged file may come after its editions.
        books: dict[str, tuple[str, _Taken]] = {}
        for entry in walk(path, on_error=on_error):
            try:
                _check_name(entry.name)
                books[entry.name] = entry.label, take(entry)
            except NoBookError as cause:
                skipped[str(cause)].append(entry.label)
            except InputError as error:
                on_error(error)
        # Only the files of single editions name their licences.
        beside = defaultdict[PurePosixPath, Editions](tuple)
        for name in sorted(superseded(books)):
            label, book = books.pop(name)
            beside[PurePosixPath(name).parent] += book.editions
            skipped["the merged file beside it holds this edition"].append(label)
        for name, (_, book) in books.items():
            known = beside[PurePosixPath(name).parent]
            yield replace(book, editions=with_licences(book.editions, known))
    report_skipped(skipped)


def _check_name(name: str) -> None:
    path = PurePosixPath(name)
    if path.stem.lower() in _NOT_BOOKS:
        raise NoBookError("by its name, a read-me, licence or list of sources")
    if path.name.startswith("~$"):
        raise NoBookError("Word's lock on an open document")
    if (suffix := path.suffix.lower()) not in _SUFFIXES:
        kind = f"{suffix} files" if suffix else "files without a suffix"
        raise NoBookError(f"{kind} are not read, only {', '.join(_SUFFIXES)}")


def _sefaria_book(data: bytes, label: str) -> Book:
    document = parse_json(data, label)
    if not sefaria.is_text(document):
        raise NoBookError("JSON that is no text in Sefaria's layout, such as a schema")
    if not sefaria.is_hebrew(document):
        raise NoBookError("a translation: its language is not Hebrew")
    leaves = sefaria.leaves(document)
    categories = sefaria.categories_of(document)
    texts = clean([text for _, _, text in leaves], sefaria.genre_of(categories))
    segments = [
        Segment(ref, url, text) for (ref, url, _), text in zip(leaves, texts, strict=True) if text
    ]
    title = document["title"].encode(errors="replace").decode()
    return Book(title, categories, segments, label, editions=sefaria.editions_of(document))


def _tei_book(data: bytes, title: str, label: str) -> Book:
    if not tei.is_tei(data):
        raise NoBookError("XML that is not TEI")
    root = parse_within(data, label)
    # Always under its own title, or a manuscript would be cited as the work that it copies.
    units = [(f"{title} {address}", text) for address, text in tei.units_of(root, label)]
    return Book(title, (), _segments(units), label, editions=tei.editions_of(root))


def _plain_rows(text: str) -> list[tuple[str, str]]:
    lines = re.split(r"\r\n?|\n", text)
    if "\t" in text:
        # A spreadsheet quotes the cells that have gershayim. One line stays one row.
        return cited([[_unquoted(cell) for cell in line.split("\t")] for line in lines])
    return [("", line) for line in lines]


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if _QUOTED.fullmatch(cell) else cell


def _table_rows(text: str, label: str) -> list[tuple[str, str]]:
    # Sefaria's tables of links are large, and need not be parsed.
    if not HEBREW.search(text):
        raise NoBookError(_NO_HEBREW)
    dialect = sniff(text)
    ends = max(text.count("\n"), text.count("\r"))
    if len(text) > MAX_TEXT_SIZE or ends + text.count(dialect.delimiter or "\0") > MAX_CELLS:
        raise LimitError(
            f"{label}: over the limit of {MAX_TEXT_SIZE:,} bytes or {MAX_CELLS:,} cells"
        )
    rows = cited([[cell.text for cell in row] for row in dialect.rows(text)], is_table=True)
    if dialect.delimiter and not any(citation for citation, _ in rows):
        raise NoBookError("a table without citations in its first column")
    return rows


def _book_of(rows: list[tuple[str, str]], title: str, label: str, first: int = 1) -> Book:
    """A row without a citation is cited by its number."""
    units = [
        (citation if names_a_work(citation) else f"{title} {citation or number}", text)
        for number, (citation, text) in zip(count(first), rows)
    ]
    return Book(title, (), _segments(units), label)


def _segments(units: list[tuple[str, str]]) -> list[Segment]:
    texts = [
        unmarked(text.replace(GAP, " "), deleted=False) if _MARKED.search(text) else text
        for _, text in units
    ]
    cleaned = clean(texts)
    # A translation or a description that quotes a few Hebrew words is no witness.
    if 4 * sum(map(len, cleaned)) < len(re.findall("[A-Za-z]", "".join(texts))):
        return []
    return [Segment(ref, "", text) for (ref, _), text in zip(units, cleaned, strict=True) if text]
