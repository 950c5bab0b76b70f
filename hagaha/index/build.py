"""Building an index from books."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np

from hagaha.compiled import Array, in_threads, offsets_of
from hagaha.errors import InputError
from hagaha.index.corpus import Book
from hagaha.index.glossary import Tables, lemma_table, tables_of
from hagaha.index.lexicon import count_words, lexicon_of
from hagaha.index.neighbours import neighbours_of
from hagaha.index.ngrams import Ngrams, most_tokens, ngrams_of
from hagaha.index.passages import passages_of
from hagaha.index.pieces import PieceModel
from hagaha.index.store import Index, Layout, Lemmas, Parts, Sentencepiece
from hagaha.index.strings import strings_of
from hagaha.progress import Progress, silent
from hagaha.text.codes import CUT, SYMBOLS, encode, pack_all, spell_all, word_starts

WORD_ORDER = 3
LETTER_ORDER = 5
_SMALL_CORPUS = 200_000
"""Under this many words, a word seen once is more likely a real word than a misprint."""


def index_books(
    books: Iterable[Book],
    tables: Tables | None = None,
    *,
    jobs: int = 1,
    progress: Progress = silent,
) -> Index:
    tables = tables or tables_of()
    titles: list[str] = []
    refs: list[str] = []
    urls: list[str] = []
    sizes: list[int] = []
    packed: list[Array] = []
    long_words: dict[int, str] = {}
    for book in books:
        titles.append(book.title)
        refs += [segment.ref for segment in book.segments]
        urls += [segment.url for segment in book.segments]
        sizes += [segment.text.count(" ") + 1 for segment in book.segments]
        packed.append(_pack(book, long_words))
        progress("Reading the corpus", len(titles), 0)
    if not titles:
        raise InputError("the corpus holds no text in Hebrew script (Sefaria .json or plain .txt)")

    layout = Layout(offsets_of(np.array(sizes)), offsets_of(np.array([len(p) for p in packed])))
    words, counts, text = count_words(np.concatenate(packed))
    del packed
    keys = spell_all(words)
    forms = [
        long_words.get(w) or _with_gershayim(k) for w, k in zip(words.tolist(), keys, strict=True)
    ]
    lexicon = lexicon_of(words, counts, 1 if len(text) < _SMALL_CORPUS else 2)

    steps: list[Callable[[], Any]] = [
        lambda: PieceModel.train(keys, counts, text),
        lambda: passages_of(words, text),
        lambda: _word_ngrams(text, len(words)),
        lambda: ngrams_of(encode(" ".join([*keys, ""])).astype(np.int32), SYMBOLS, LETTER_ORDER),
    ]
    finished: list[None] = []

    def run(step: Callable[[], Any]) -> Any:
        result = step()
        finished.append(None)
        progress("Indexing", len(finished), len(steps))
        return result

    progress("Indexing", 0, len(steps))
    pieces, passages, word_ngrams, letter_ngrams = in_threads(run, steps, min(jobs, 2))
    parts = Parts(
        lexicon=lexicon,
        forms=strings_of(forms),
        lemmas=Lemmas(lemma_table(tables.lemmas)),
        abbreviations=strings_of(chain.from_iterable(tables.abbreviations)),
        synonyms=strings_of(chain.from_iterable(tables.synonyms)),
        neighbours=neighbours_of(lexicon),
        passages=passages,
        layout=layout,
        refs=strings_of(refs),
        urls=strings_of(urls),
        word_ngrams=word_ngrams,
        letter_ngrams=letter_ngrams,
        piece_ngrams=pieces.ngrams,
        sentencepiece=Sentencepiece(pieces.proto),
    )
    return Index.of(parts, titles)


def _pack(book: Book, long_words: dict[int, str]) -> Array:
    text = " ".join([*(segment.text for segment in book.segments), ""])
    symbols = encode(text)
    starts = word_starts(symbols)
    words = pack_all(symbols, starts)
    for i in np.flatnonzero(words >= CUT):
        long_words.setdefault(int(words[i]), text[starts[i] : starts[i + 1] - 1])
    return words


def _with_gershayim(key: str) -> str:
    return key[:-2] + '"' + key[-1] if key[-2:-1] == "'" else key


def _word_ngrams(text: Array, words: int) -> Ngrams:
    vocabulary = min(words, most_tokens(WORD_ORDER))
    return ngrams_of(
        text if words == vocabulary else text[text < vocabulary], vocabulary, WORD_ORDER
    )
