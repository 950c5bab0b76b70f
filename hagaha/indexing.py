"""Making an index from a corpus."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from hagaha.compiled import cores
from hagaha.errors import HagahaError
from hagaha.index.build import index_books
from hagaha.index.corpus import read_corpus
from hagaha.index.glossary import tables_of
from hagaha.index.store import Index, check_target
from hagaha.progress import Progress, silent

OnError = Callable[[HagahaError], None]
AnyPath = str | PathLike[str]


def _stop(error: HagahaError) -> None:
    raise error


def build_index(
    corpus: Iterable[AnyPath],
    output: AnyPath | None = None,
    *,
    abbreviations: Iterable[AnyPath] = (),
    synonyms: Iterable[AnyPath] = (),
    lemmas: Iterable[AnyPath] = (),
    jobs: int = 0,
    on_error: OnError = _stop,
    progress: Progress = silent,
) -> Index:
    """Index Sefaria JSON and plain text, from files, folders and archives, and save it at `output`."""
    if output is not None:
        check_target(Path(output))
    tables = tables_of(map(Path, abbreviations), map(Path, synonyms), map(Path, lemmas))
    books = read_corpus([Path(path) for path in corpus], on_error)
    index = index_books(books, tables, jobs=jobs or cores(), progress=progress)
    if output is None:
        return index
    index.save(Path(output))
    return Index.open(output)
