"""The word trigram model of a whole corpus, counted a shard at a time and put together on disk."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hagaha.compiled import Array
from hagaha.index import merging
from hagaha.index.ngrams import Ngrams, _link
from hagaha.index.spool import Scratch, Spool, in_steps

_BITS = 21
MOST_WORDS = 1 << _BITS
"""Three ids share one integer. Rarer words than these have only a unigram."""


def trigrams_of(text: Array, counts: Array, shard_words: int, scratch: Scratch) -> Ngrams:
    """As `ngrams_of` of order 3. `counts` has the frequency of each word, the commonest first."""
    windows, endings = merging.Runs(scratch), merging.Runs(scratch)
    text = text if len(counts) <= MOST_WORDS else _common(text, scratch)
    for start in range(0, len(text), shard_words):
        windows.add(_windows(text, start, start + shard_words))
    trigrams = _counted(windows, scratch)
    del windows
    for keys in in_steps(trigrams[0], shard_words):
        endings.add(keys & ((1 << 2 * _BITS) - 1))
    bigrams = _counted(endings, scratch)
    del endings
    unigrams = counts.astype(np.float64)
    unigrams[:MOST_WORDS] = 0
    for keys in in_steps(bigrams[0]):
        unigrams += np.bincount(keys & ((1 << _BITS) - 1), minlength=len(counts))

    spools = [Spool(kind, scratch) for kind in (np.int32, np.float32, np.int32, np.float32)]
    tokens, share, children, backoff = spools
    tokens.add(np.zeros(len(counts), np.int32))
    share.add(unigrams / unigrams.sum())
    for parents, level in ((np.arange(len(counts)), bigrams), (bigrams[0], trigrams)):
        for part in _linked(parents, *level):
            children.add(part.children + tokens.size)
            backoff.add(part.backoff)
            tokens.add(part.tokens)
            share.add(part.share)
    children.add(np.array([tokens.size]))
    return Ngrams(*(spool.mapped() for spool in spools))


def _common(text: Array, scratch: Scratch) -> Array:
    common = Spool(np.int32, scratch)
    for ids in in_steps(text):
        common.add(ids[ids < MOST_WORDS])
    return common.mapped()


def _windows(text: Array, start: int, end: int) -> Array:
    ids = np.append(text.take([start - 2, start - 1], mode="wrap"), text[start:end])
    keys = ids[:-2].astype(np.int64)
    for following in (ids[1:-1], ids[2:]):
        keys <<= _BITS
        keys |= following
    return keys


def _counted(runs: merging.Runs, scratch: Scratch) -> tuple[Array, Array]:
    keys, counts = Spool(np.int64, scratch), Spool(np.int32, scratch)
    for batch in runs.merged():
        firsts = np.flatnonzero(np.diff(batch, prepend=-1))
        keys.add(batch[firsts])
        counts.add(np.diff(firsts, append=len(batch)))
    return keys.mapped(), counts.mapped()


def _linked(parents: Array, keys: Array, counts: Array) -> Iterator[Ngrams]:
    """One level of the trie, for a range of `parents` at a time."""
    cuts = np.unique(np.append(parents.searchsorted(keys[:: merging.BATCH] >> _BITS), 0))
    ends = np.append(keys.searchsorted(parents[cuts] << _BITS), len(keys))
    spans = pairwise([*cuts.tolist(), len(parents)])
    for (first, last), (low, high) in zip(spans, pairwise(ends.tolist()), strict=True):
        part = Ngrams(
            np.zeros(high - low, np.int32),
            np.zeros(high - low, np.float32),
            np.zeros(last - first, np.int32),
            np.ones(last - first, np.float32),
        )
        _link(part, parents[first:last], 0, keys[low:high], counts[low:high], 0, _BITS)
        yield part
