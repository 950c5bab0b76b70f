"""Building the inverted index of a sharded text: each shard is sorted, and all are merged on disk."""

from itertools import pairwise

import numpy as np

from hagaha.compiled import Array, offsets_of
from hagaha.errors import LimitError
from hagaha.index import merging
from hagaha.index.passages import GRAM, Passages, grams_of, passages_of
from hagaha.index.spool import Offsets, Scratch, Spool, in_steps

MOST_LETTERS = 2**31 - 1
"""Positions have 32 bits. A word has about three letters in the skeleton."""
_LETTERS_A_WORD = 3
_FEWEST_BUCKETS, _MOST_BUCKETS = 1 << 17, 1 << 26
"""The most is about the number of different grams that the alphabet allows."""


def passages_in_shards(
    words: Array, text: Array, shard_words: int, scratch: Scratch, old: Passages | None = None
) -> Passages:
    """As `passages_of`. The postings of `old`, whose text this one continues, are only copied."""
    starts = _starts(words, text, scratch)
    if old is None and len(text) <= shard_words:
        return passages_of(words, text)
    size = max(int(starts[-1]) - GRAM + 1, 0)
    count = min(max(1 << (size // 2).bit_length(), _FEWEST_BUCKETS), _MOST_BUCKETS)
    if old is not None and len(old.buckets) - 1 < count:
        # Its table is outgrown, which happens at each doubling until the table has its full size.
        old = None
    count = len(old.buckets) - 1 if old else count

    shards, step = merging.Runs(scratch), shard_words * _LETTERS_A_WORD
    for low in range(len(old.postings) if old else 0, size, step):
        shards.add(_keys(words, text, starts, low, min(low + step, size), count))
    return Passages(words, text, starts, *_merge(shards, old, count, size, scratch))


def _starts(words: Array, text: Array, scratch: Scratch) -> Array:
    sizes = np.diff(grams_of(words, np.arange(len(words), dtype=np.int32))[1])
    starts = Offsets(np.int32, scratch)
    for ids in in_steps(text):
        starts.follow(offsets_of(sizes[ids]))
    if starts.end > MOST_LETTERS:
        most = len(text) * MOST_LETTERS // starts.end
        raise LimitError(f"the corpus has {len(text):,} words, and an index holds about {most:,}")
    return starts.mapped()


def _keys(words: Array, text: Array, starts: Array, low: int, high: int, count: int) -> Array:
    """Each position of `low:high` under its gram's bucket, in one integer."""
    first = int(starts.searchsorted(np.int32(low), side="right")) - 1
    last = int(starts.searchsorted(np.int32(high + GRAM - 1)))
    grams, skipped = grams_of(words, text[first:last])[0], low - int(starts[first])
    keys = grams[skipped : skipped + high - low].astype(np.int64)
    keys &= count - 1
    keys <<= 32
    keys |= np.arange(low, high, dtype=np.int32)
    return keys


def _merge(
    shards: merging.Runs, old: Passages | None, count: int, size: int, scratch: Scratch
) -> tuple[Array, Array]:
    buckets, postings = Offsets(np.int32, scratch), Spool(np.int32, scratch)
    edges = np.linspace(0, count, size // merging.BATCH + 2).astype(np.int64)
    batches = shards.merged(edges[1:-1] << 32)
    for (low, high), keys in zip(pairwise(edges.tolist()), batches, strict=True):
        owners, places = (keys >> 32) - low, (keys & 0xFFFFFFFF).astype(np.int32)
        bounds = offsets_of(np.bincount(owners, minlength=high - low))
        if old:
            before = old.buckets[low : high + 1]
            kept = old.postings[before[0] : before[-1]]
            places = np.insert(kept, before[owners + 1] - before[0], places)
            bounds += before
        buckets.follow(bounds)
        postings.add(places)
    return buckets.mapped(), postings.mapped()
