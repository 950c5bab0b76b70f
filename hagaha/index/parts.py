"""The arrays that an index is made of."""

import hashlib
from typing import NamedTuple

from hagaha.compiled import Array
from hagaha.index.lexicon import Lexicon
from hagaha.index.neighbours import Neighbours
from hagaha.index.ngrams import Ngrams
from hagaha.index.passages import Passages
from hagaha.index.strings import Strings


class Layout(NamedTuple):
    """Where in the text each segment and each book starts, with the text's end after the last."""

    segments: Array
    books: Array


class Sentencepiece(NamedTuple):
    proto: Array


class Lemmas(NamedTuple):
    by_form: Array


class Parts(NamedTuple):
    """Everything that is stored. Each array is one file, `<part>.<field>.npy`."""

    lexicon: Lexicon
    forms: Strings
    lemmas: Lemmas
    abbreviations: Strings
    synonyms: Strings
    neighbours: Neighbours
    passages: Passages
    layout: Layout
    refs: Strings
    urls: Strings
    word_ngrams: Ngrams
    letter_ngrams: Ngrams
    piece_ngrams: Ngrams
    sentencepiece: Sentencepiece

    def by_file(self) -> dict[str, Array]:
        return {
            f"{name}.{field}.npy": array
            for name, part in self._asdict().items()
            for field, array in part._asdict().items()
        }


def fingerprint_of(parts: Parts, shard_words: int) -> str:
    digest = hashlib.sha256()
    for array in (
        parts.forms.utf8,
        parts.passages.text,
        parts.refs.utf8,
        parts.lemmas.by_form,
        parts.abbreviations.utf8,
        parts.synonyms.utf8,
    ):
        digest.update(array.data)
    if len(parts.passages.text) > shard_words:
        # The model of word pieces then depends on the size of its sample.
        digest.update(b"%d" % shard_words)
    return digest.hexdigest()[:16]
