"""The indexes that the training scripts and the benchmarks use, built once and kept in .cache/."""

from collections.abc import Iterator
from pathlib import Path

from hagaha.compiled import cores
from hagaha.errors import stop
from hagaha.index.build import index_books
from hagaha.index.corpus import Book, read_corpus
from hagaha.index.store import Index

CACHE = Path(__file__).resolve().parents[1] / ".cache"


def archive(shared: Path, year: str = "2024") -> Path:
    return shared / "data" / "corpus" / f"sefaria-{year}.tar.xz"


def books_of(shared: Path, years: tuple[str, ...] = ("2024",), without: str = "") -> Iterator[Book]:
    """`without` names categories or titles to leave out, joined by +."""
    unwanted = set(without.split("+"))
    books = read_corpus([archive(shared, year) for year in years], stop)
    return (book for book in books if not unwanted & {book.title, *book.categories})


def index_path(shared: Path, years: tuple[str, ...] = ("2024",), without: str = "") -> Path:
    """Delete .cache/ after changing how indexes are built."""
    path = CACHE / "-".join(["index", *years, *(["without", without] if without else [])])
    if not path.exists():
        index_books(books_of(shared, years, without), jobs=cores()).save(path)
    return path


def corpus_index(shared: Path, years: tuple[str, ...] = ("2024",), without: str = "") -> Index:
    return Index.open(index_path(shared, years, without))
