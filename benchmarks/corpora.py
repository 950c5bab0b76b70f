"""The indexes that the benchmarks measure with, built once and kept in .cache/."""

from pathlib import Path

from hagaha.compiled import cores
from hagaha.errors import HagahaError
from hagaha.index.build import index_books
from hagaha.index.corpus import read_corpus
from hagaha.index.store import Index

CACHE = Path(__file__).resolve().parents[1] / ".cache"


def archive(shared: Path, year: str = "2024") -> Path:
    return shared / "data" / "corpus" / f"sefaria-{year}.tar.xz"


def index_path(shared: Path, years: tuple[str, ...] = ("2024",), without: str = "") -> Path:
    """`without` is a category to leave out. Delete .cache/ after changing how indexes are built."""
    path = CACHE / "-".join(["index", *years, *(["without", without] if without else [])])
    if not path.exists():
        books = read_corpus([archive(shared, year) for year in years], _stop)
        index_books((b for b in books if without not in b.categories), jobs=cores()).save(path)
    return path


def corpus_index(shared: Path, years: tuple[str, ...] = ("2024",), without: str = "") -> Index:
    return Index.open(index_path(shared, years, without))


def _stop(error: HagahaError) -> None:
    raise error
