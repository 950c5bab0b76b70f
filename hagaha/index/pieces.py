"""The offline language model: an n-gram model over sentencepiece pieces, open to any word."""

import io
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from hagaha.compiled import Array, kernel, offsets_of
from hagaha.index.ngrams import Ngrams, logprobs, ngrams_of
from hagaha.index.tables import distinct_of
from hagaha.text.codes import ALPHABET, spell_all

ORDER = 4
_PIECES = 4000
_TRAINING_WORDS = 20_000


class PieceModel:
    """Scores sequences of packed words. `proto` is the sentencepiece model's bytes."""

    def __init__(self, proto: Array, ngrams: Ngrams) -> None:
        self.proto = proto
        self.ngrams = ngrams

    @classmethod
    def train(cls, keys: Sequence[str], counts: Array, text: Array) -> "PieceModel":
        """From a lexicon's keys and counts, the commonest first, and the text as their ids."""
        import sentencepiece

        rows = [
            f"{key}\t{count}" for key, count in zip(keys[:_TRAINING_WORDS], counts, strict=False)
        ]
        written = io.BytesIO()
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter([*rows, f"{ALPHABET.strip()}\t1"]),
            model_writer=written,
            input_format="tsv",
            model_type="bpe",
            vocab_size=_PIECES,
            hard_vocab_limit=False,
            character_coverage=1.0,
            normalization_rule_name="identity",
            split_by_unicode_script=False,
            num_threads=1,
            minloglevel=2,
        )
        proto = np.frombuffer(written.getvalue(), np.uint8).copy()
        processor = _processor(proto)
        pieces, _ = _in_pieces(processor, keys, text)
        return cls(proto, ngrams_of(pieces, processor.vocab_size(), ORDER))

    @cached_property
    def _sentencepiece(self) -> Any:
        return _processor(self.proto)

    def score(self, words: Array, offsets: Array, context: Array) -> tuple[Array, Array]:
        """The log-probability and number of pieces of each run `words[offsets[i]:offsets[i + 1]]`.

        A run's first `context[i]` words are read but not scored. A word 0 is no word.
        """
        distinct, places = distinct_of(words)
        keys = spell_all(distinct)
        pieces, sizes = _in_pieces(self._sentencepiece, keys, places.astype(np.int32))
        starts = offsets_of(sizes[places])
        scored = starts[offsets[:-1] + context]
        skipped = scored - starts[offsets[:-1]]
        totals = logprobs(self.ngrams, ORDER, pieces, starts[offsets], skipped)
        return totals, starts[offsets[1:]] - scored


def _processor(proto: Array) -> Any:
    import sentencepiece

    return sentencepiece.SentencePieceProcessor(model_proto=proto.tobytes())


def _in_pieces(processor: Any, keys: Sequence[str], text: Array) -> tuple[Array, Array]:
    encoded = processor.encode(list(keys), num_threads=1)
    sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
    pieces = np.fromiter(chain.from_iterable(encoded), np.int32)
    return _expand(pieces, offsets_of(sizes), text), sizes


@kernel
def _expand(pieces: Array, offsets: Array, text: Array) -> Array:
    size = 0
    for word in text:
        size += offsets[word + 1] - offsets[word]
    expanded = np.empty(size, np.int32)
    size = 0
    for word in text:
        for i in range(offsets[word], offsets[word + 1]):
            expanded[size] = pieces[i]
            size += 1
    return expanded
