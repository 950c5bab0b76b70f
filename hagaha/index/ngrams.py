"""An interpolated Kneser-Ney n-gram model in flat arrays, over words, word pieces or letters."""

from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, inner, kernel

_DISCOUNTS = (0.0, 0.8, 1.2, 1.5)
"""Taken from a count of 0, 1, 2 and more: about what held-out rabbinic text asks for."""


class Ngrams(NamedTuple):
    """A trie whose node `t` is the unigram `t`, and whose deeper levels follow in order.

    The nodes `children[n]:children[n + 1]` continue node `n`, sorted by `tokens`. Then
    P(t | n) = share[child] + backoff[n] * P(t | n less its first token).
    """

    tokens: Array
    share: Array
    children: Array
    backoff: Array


def ngrams_of(text: Array, vocabulary: int, order: int) -> Ngrams:
    bits = 63 // order
    keys, counts = _distinct(_windows(text, order, bits))
    levels = [(keys, counts)]
    for size in range(order - 1, 0, -1):
        # A shorter n-gram counts the tokens that precede it. The text is read as a ring, so that
        # every n-gram's start is some n-gram's end.
        levels.append(_distinct(levels[-1][0] & ((1 << bits * size) - 1)))
    seen, counts = levels.pop()
    unigrams = np.full(vocabulary, 0.1)
    unigrams[seen] = counts
    levels.append((np.arange(vocabulary), unigrams))
    levels.reverse()

    bounds = np.cumsum([0] + [len(keys) for keys, _ in levels])
    model = Ngrams(
        np.zeros(bounds[-1], np.int32),
        np.zeros(bounds[-1], np.float32),
        np.full(bounds[-2] + 1, bounds[-1], np.int32),
        np.ones(bounds[-2], np.float32),
    )
    model.share[:vocabulary] = unigrams / unigrams.sum()
    for level in range(1, order):
        parents, (keys, counts) = levels[level - 1][0], levels[level]
        _link(model, parents, bounds[level - 1], keys, counts, bounds[level], bits)
    return model


def _distinct(keys: Array) -> tuple[Array, Array]:
    keys.sort()
    counts = np.empty(len(keys), np.int32)
    size = _squeeze(keys, counts)
    return keys[:size], counts[:size]


@kernel
def _squeeze(keys: Array, counts: Array) -> int:
    size = 0
    for key in keys:
        if size and keys[size - 1] == key:
            counts[size - 1] += 1
        else:
            keys[size], counts[size] = key, 1
            size += 1
    return size


@kernel
def _windows(text: Array, order: int, bits: int) -> Array:
    keys = np.empty(len(text), np.int64)
    key, kept = 0, (1 << bits * (order - 1)) - 1
    for i in range(1 - order, len(text)):
        key = (key & kept) << bits | text[i if i >= 0 else i % len(text)]
        if i >= 0:
            keys[i] = key
    return keys


@kernel
def _link(
    model: Ngrams, parents: Array, above: int, keys: Array, counts: Array, base: int, bits: int
) -> None:
    start = 0
    for parent in range(len(parents)):
        model.children[above + parent] = base + start
        end, total, freed = start, 0.0, 0.0
        while end < len(keys) and keys[end] >> bits == parents[parent]:
            total += counts[end]
            freed += _DISCOUNTS[min(counts[end], 3)]
            end += 1
        for i in range(start, end):
            model.tokens[base + i] = keys[i] & ((1 << bits) - 1)
            model.share[base + i] = (counts[i] - _DISCOUNTS[min(counts[i], 3)]) / total
        if total:
            model.backoff[above + parent] = freed / total
        start = end


@inner
def child(model: Ngrams, node: int, token: int) -> int:
    """The node that continues `node` with `token`. -1 stands for none, in and out."""
    if node < 0 or token < 0:
        return -1
    low, end = int(model.children[node]), int(model.children[node + 1])
    high = end
    while low < high:
        middle = (low + high) >> 1
        if model.tokens[middle] < token:
            low = middle + 1
        else:
            high = middle
    return low if low < end and model.tokens[low] == token else -1


@inner
def refine(model: Ngrams, node: int, found: int, shorter: float) -> float:
    """The probability after context `node`, from its child `found` and the shorter context's."""
    if node < 0:
        return shorter
    return model.backoff[node] * shorter + (model.share[found] if found >= 0 else 0.0)


@inner
def advance(model: Ngrams, contexts: Array, token: int) -> float:
    """The token's probability. `contexts`, the nodes of the last 1, 2, ... tokens, move past it."""
    probability = float(model.share[token])
    longer = int(token)
    for size in range(len(contexts)):
        node = int(contexts[size])
        found = child(model, node, token)
        probability = refine(model, node, found, probability)
        contexts[size], longer = longer, found
    return probability


@kernel
def logprobs(model: Ngrams, order: int, tokens: Array, offsets: Array, skipped: Array) -> Array:
    """The log-probability of each run of tokens, whose first `skipped` are context only."""
    totals = np.zeros(len(offsets) - 1)
    contexts = np.empty(order - 1, np.int64)
    for run in range(len(totals)):
        contexts[:] = -1
        for i in range(offsets[run], offsets[run + 1]):
            probability = advance(model, contexts, tokens[i])
            if i - offsets[run] >= skipped[run]:
                totals[run] += np.log(probability)
    return totals
