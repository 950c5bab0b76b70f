"""Making an index from a corpus, and adding to it."""

import logging
from collections.abc import Iterable
from pathlib import Path

from hagaha.compiled import cores
from hagaha.errors import InputError, OnError, stop
from hagaha.files import AnyPath
from hagaha.index.build import glossary_of, index_texts
from hagaha.index.folder import check_target, read_manifest, writing
from hagaha.index.glossary import tables_of
from hagaha.index.intake import new_to, texts_under
from hagaha.index.spool import scratch_near
from hagaha.index.store import SHARD_WORDS, Index
from hagaha.progress import Progress, silent

log = logging.getLogger("hagaha")


_SMALLEST_SHARD = 1000


def build_index(
    corpus: Iterable[AnyPath],
    output: AnyPath | None = None,
    *,
    abbreviations: Iterable[AnyPath] = (),
    synonyms: Iterable[AnyPath] = (),
    lemmas: Iterable[AnyPath] = (),
    shard_words: int | None = None,
    jobs: int = 0,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Index:
    """Index Sefaria JSON and plain text, from files, folders and archives, and save it at `output`.

    No more than `shard_words` words are in memory at a time.
    """
    _check_shard(shard_words)
    folder = None if output is None else Path(output)
    if folder:
        check_target(folder)
    tables = tables_of(map(Path, abbreviations), map(Path, synonyms), map(Path, lemmas))
    with scratch_near(folder) as scratch:
        index = index_texts(
            texts_under(map(Path, corpus), scratch, on_error, progress),
            glossary_of(tables),
            scratch,
            shard_words or SHARD_WORDS,
            jobs or cores(),
            progress,
        )
    if folder is None:
        return index
    index.save(folder)
    return Index.open(folder)


def add_to_index(
    corpus: Iterable[AnyPath],
    index: AnyPath,
    *,
    shard_words: int | None = None,
    jobs: int = 0,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Index:
    """Add texts to the index in a folder, whole or not at all. Those that it has are passed over.

    The index keeps its tables and, unless one is given, its size of shard.
    """
    _check_shard(shard_words)
    folder = Path(index)
    read_manifest(folder)
    with writing(folder), scratch_near(folder) as scratch:
        # Damage that was copied would get a checksum of its own, and pass for sound.
        old = Index.open(folder, check=True)
        texts = texts_under(map(Path, corpus), scratch, on_error, progress)
        new = new_to(old, texts)
        if repeated := len(texts.works) - len(new.works):
            log.info("%s: texts that it has already, passed over: %d", folder, repeated)
        if not new.works:
            return old
        size = shard_words or old.shard_words
        index_texts(new, old, scratch, size, jobs or cores(), progress).write(folder)
        return Index.open(folder)


def _check_shard(words: int | None) -> None:
    if words is not None and words < _SMALLEST_SHARD:
        raise InputError(f"a shard must have at least {_SMALLEST_SHARD:,} words, not {words:,}")
