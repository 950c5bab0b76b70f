"""Building an index from books, a shard at a time, and adding books to one."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hagaha.compiled import Array, cores, in_threads, offsets_of
from hagaha.errors import InputError, OnError, stop
from hagaha.index.corpus import Book
from hagaha.index.folder import check_target, read_manifest, writing
from hagaha.index.glossary import Tables, lemma_table, tables_of
from hagaha.index.intake import Texts, new_to, texts_of, texts_under
from hagaha.index.lexicon import Lexicon, lexicon_of
from hagaha.index.neighbours import neighbours_of
from hagaha.index.ngrams import ngrams_of
from hagaha.index.parts import Layout, Lemmas, Parts, Sentencepiece
from hagaha.index.pieces import PieceModel
from hagaha.index.postings import passages_in_shards
from hagaha.index.spool import Offsets, Scratch, Spool, StringSpool, in_steps, scratch_near
from hagaha.index.store import SHARD_WORDS, Index
from hagaha.index.strings import Strings, strings_of
from hagaha.index.tables import find_all
from hagaha.index.trigrams import trigrams_of
from hagaha.io.files import AnyPath
from hagaha.io.paths import check_writable, path_list, refuse_overwriting
from hagaha.progress import Progress, Stage, silent
from hagaha.text.codes import CUT, SYMBOLS, encode, spell_all

LETTER_ORDER = 5
_SMALLEST_SHARD = 1000
_SMALL_CORPUS = 200_000
"""Under this many words, a word seen once is more likely a real word than a misprint."""
_RUN = 250
"""The sample that the model of word pieces learns from is made of runs of this many words."""


class Glossary(NamedTuple):
    lemmas: Lemmas
    abbreviations: Strings
    synonyms: Strings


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
    """Index Sefaria JSON, text, tables, TEI and DOCX, also in archives, and save it at `output`.

    No more than `shard_words` words are in memory at a time.
    """
    _check_shard(shard_words)
    folder = None if output is None else Path(output)
    books, lists = path_list(corpus), list(map(path_list, (abbreviations, synonyms, lemmas)))
    if folder:
        check_target(folder)
        check_writable(folder.parent, folder=True)
        refuse_overwriting([folder], chain(books, *lists))
    tables = tables_of(*lists)
    with scratch_near(folder) as scratch:
        index = index_texts(
            texts_under(books, scratch, on_error, progress),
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
    books = path_list(corpus)
    refuse_overwriting([folder], books)
    with writing(folder), scratch_near(folder) as scratch:
        # Damage that was copied would get a checksum of its own, and pass for sound.
        old = Index.open(folder, check=True)
        texts = texts_under(books, scratch, on_error, progress)
        new = new_to(old, texts)
        if not new.works:
            return old
        size = shard_words or old.shard_words
        index_texts(new, old, scratch, size, jobs or cores(), progress).write(folder)
        return Index.open(folder)


def _check_shard(words: int | None) -> None:
    if words is not None and words < _SMALLEST_SHARD:
        raise InputError(f"a shard must have at least {_SMALLEST_SHARD:,} words, not {words:,}")


def glossary_of(tables: Tables) -> Glossary:
    return Glossary(
        Lemmas(lemma_table(tables.lemmas)),
        strings_of(chain.from_iterable(tables.abbreviations)),
        strings_of(chain.from_iterable(tables.synonyms)),
    )


def index_books(
    books: Iterable[Book],
    tables: Tables | None = None,
    *,
    shard_words: int = SHARD_WORDS,
    jobs: int = 1,
    progress: Progress = silent,
) -> Index:
    glossary = glossary_of(tables or tables_of())
    with scratch_near(None) as scratch:
        texts = texts_of(books, scratch, progress)
        return index_texts(texts, glossary, scratch, shard_words, jobs, progress)


def index_texts(
    texts: Texts,
    base: Glossary | Index,
    scratch: Scratch,
    shard_words: int,
    jobs: int,
    progress: Progress,
) -> Index:
    """Where `base` is an index, the result holds its texts and then these, and keeps its tables."""
    old = base if isinstance(base, Index) else None
    tables = base.parts if isinstance(base, Index) else base
    lexicon = _lexicon(texts, old, shard_words)
    words, counts = lexicon.words, lexicon.counts
    text, keys = _text(texts, old, lexicon, scratch), spell_all(words)
    before = old.parts.passages if old else None

    steps: list[Callable[[], Any]] = [
        lambda: PieceModel.train(keys, counts, _sample(text, shard_words)),
        lambda: passages_in_shards(words, text, shard_words, scratch, before),
        lambda: trigrams_of(text, counts, shard_words, scratch),
        lambda: ngrams_of(encode(" ".join([*keys, ""])).astype(np.int32), SYMBOLS, LETTER_ORDER),
    ]
    finished: list[None] = []

    def run(step: Callable[[], Any]) -> Any:
        result = step()
        finished.append(None)
        progress(Stage.INDEXING, len(finished), len(steps))
        return result

    progress(Stage.INDEXING, 0, len(steps))
    pieces, passages, word_ngrams, letter_ngrams = in_threads(run, steps, min(jobs, 2))
    layout, refs, urls = _citations(texts, old, scratch)
    parts = Parts(
        lexicon=lexicon,
        forms=_forms(texts, old, words, keys),
        lemmas=tables.lemmas,
        abbreviations=tables.abbreviations,
        synonyms=tables.synonyms,
        neighbours=neighbours_of(lexicon),
        passages=passages,
        layout=layout,
        refs=refs,
        urls=urls,
        word_ngrams=word_ngrams,
        letter_ngrams=letter_ngrams,
        piece_ngrams=pieces.ngrams,
        sentencepiece=Sentencepiece(pieces.proto),
    )
    titles = [*(old.titles if old else ()), *(work.title for work in texts.works)]
    editions = (old.editions or ((),) * len(old.titles)) if old else ()
    editions += tuple(work.editions for work in texts.works)
    return Index.of(parts, titles, shard_words, editions)


def _shards(texts: Texts, size: int) -> Iterator[Array]:
    held, room = [], size
    for words in map(texts.words_of, texts.works):
        while len(words):
            held.append(words[:room])
            words, room = words[room:], room - len(held[-1])
            if not room:
                yield np.concatenate(held)
                held, room = [], size
    if held:
        yield np.concatenate(held)


def _lexicon(texts: Texts, old: Index | None, shard_words: int) -> Lexicon:
    words, counts = old.parts.lexicon[:2] if old else np.empty((2, 0), np.int64)
    for shard in _shards(texts, shard_words):
        more, more_counts = np.unique(shard, return_counts=True)
        words, places = np.unique(np.append(words, more), return_inverse=True)
        counts = np.bincount(places, np.append(counts, more_counts)).astype(np.int64)
    order = np.argsort(-counts, kind="stable")
    return lexicon_of(words[order], counts[order], 1 if counts.sum() < _SMALL_CORPUS else 2)


def _text(texts: Texts, old: Index | None, lexicon: Lexicon, scratch: Scratch) -> Array:
    text = Spool(np.int32, scratch)
    if old:
        renumbered = find_all(lexicon.by_word, old.parts.lexicon.words, 0)
        for ids in in_steps(old.parts.passages.text):
            text.add(renumbered[ids])
    for work in texts.works:
        for words in in_steps(texts.words_of(work)):
            text.add(find_all(lexicon.by_word, words, 0))
    return text.mapped()


def _citations(
    texts: Texts, old: Index | None, scratch: Scratch
) -> tuple[Layout, Strings, Strings]:
    segments, refs, urls = Offsets(np.int64, scratch), StringSpool(scratch), StringSpool(scratch)
    sizes = []
    if old:
        segments.follow(old.parts.layout.segments)
        refs.add(old.parts.refs)
        urls.add(old.parts.urls)
        sizes += np.diff(old.parts.layout.books).tolist()
    for work in texts.works:
        segments.follow(texts.segments[work.first : work.last + 1])
        refs.add(texts.refs, work.first, work.last)
        urls.add(texts.urls, work.first, work.last)
        sizes.append(len(texts.words_of(work)))
    return Layout(segments.mapped(), offsets_of(np.array(sizes))), refs.mapped(), urls.mapped()


def _forms(texts: Texts, old: Index | None, words: Array, keys: list[str]) -> Strings:
    long_words: dict[int, str] = {}
    for work in reversed(texts.works):
        long_words |= work.long_words
    if old:
        known, forms = old.parts.lexicon.words, old.parts.forms
        long_words |= {int(known[i]): forms.at(i) for i in np.flatnonzero(known >= CUT).tolist()}
    return strings_of(
        long_words.get(w) or _with_gershayim(k) for w, k in zip(words.tolist(), keys, strict=True)
    )


def _with_gershayim(key: str) -> str:
    return key[:-2] + '"' + key[-1] if key[-2:-1] == "'" else key


def _sample(text: Array, size: int) -> Array:
    """At most `size` words, in runs that are spread evenly over the text."""
    if len(text) <= size:
        return text
    run = min(_RUN, size)
    starts = np.linspace(0, len(text) - run, size // run).astype(np.int64)
    return np.lib.stride_tricks.sliding_window_view(text, run)[starts].ravel()
