"""The compiled loops behind `hagaha.htr.ctc`. Matrices are frames by classes, blank first."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

# The columns of the prefix tree. A prefix keeps its node when it leaves the beam, so that it is
# recognised as the parent of its extensions when it comes back.
_PARENT, _LABEL, _DEPTH, _CHILD, _SIBLING, _BEAM, _STATE = range(7)
_NONE = -1
_NEGLIGIBLE = 37.0
"""A log-probability this far below another adds nothing to it in double precision."""


@njit(cache=True, nogil=True)
def prefix_search(
    logprobs: NDArray[np.float32],
    width: int,
    symbols: NDArray[np.int64],
    factors: NDArray[np.float32],
    most: float,
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """The beams' labels left to right, a row each, with their lengths and log-probabilities.

    A letter model weights each new label by `factors[state, symbols[label]]`, and the
    log-probabilities include that. The state is the last symbols as the digits of a number, and
    symbol 0, the space, resets it. Negative symbols have the factor 1, and none exceeds `most`.
    """
    frames, classes = logprobs.shape
    tree = np.empty((frames * width + 1, 7), np.int32)
    tree[0] = _NONE
    tree[0, _LABEL] = tree[0, _DEPTH] = tree[0, _BEAM] = tree[0, _STATE] = 0
    size, count, log_scale = 1, 1, 0.0
    # Each beam's probability of ending in a blank and in its last label, relative to the best beam.
    nodes, blank, label = np.zeros(width, np.int32), np.ones(width), np.zeros(width)
    kept_blank, kept_label = np.empty(width), np.empty(width)
    scores, choices = np.empty(width), np.empty(width, np.int64)
    merged_at = np.full((width, classes), _NONE, np.int32)

    for frame in range(frames - 1, -1, -1):
        p = np.exp(logprobs[frame]).astype(np.float64)
        filled = 0
        for beam in range(count):
            parent, last = tree[nodes[beam], _PARENT], tree[nodes[beam], _LABEL]
            kept_blank[beam] = (blank[beam] + label[beam]) * p[0]
            kept_label[beam] = label[beam] * p[last]
            source = _NONE if parent == _NONE else tree[parent, _BEAM]
            if source != _NONE:
                repeated = tree[parent, _LABEL] == last
                arriving = (blank[source] + (0 if repeated else label[source])) * p[last]
                kept_label[beam] += arriving * _factor(factors, tree[parent, _STATE], symbols[last])
                merged_at[source, last] = frame
            score = kept_blank[beam] + kept_label[beam]
            filled = _offer(scores, choices, filled, score, beam * classes)

        # The likeliest class goes first: it raises the cut-off that ends the other classes' loops.
        likeliest = np.argmax(p)
        for turn in range(classes):
            c = (likeliest + turn) % classes
            for beam in range(count if c else 0):
                score = (blank[beam] + label[beam]) * p[c]
                if filled == width and score * most <= scores[width - 1]:
                    break
                if merged_at[beam, c] != frame:
                    if tree[nodes[beam], _LABEL] == c:
                        score = blank[beam] * p[c]
                    score *= _factor(factors, tree[nodes[beam], _STATE], symbols[c])
                    filled = _offer(scores, choices, filled, score, beam * classes + c)

        before = nodes[:count].copy()
        for node in before:
            tree[node, _BEAM] = _NONE
        count = filled
        for beam in range(count):
            source, c = divmod(choices[beam], classes)
            if c:
                nodes[beam], size = _extension(tree, size, before[source], c)
                state = tree[before[source], _STATE]
                if symbols[c] >= 0:
                    state = (
                        (state * factors.shape[1] + symbols[c]) % len(factors) * (symbols[c] > 0)
                    )
                tree[nodes[beam], _STATE] = state
                blank[beam], label[beam] = 0.0, scores[beam] / scores[0]
            else:
                nodes[beam] = before[source]
                blank[beam] = kept_blank[source] / scores[0]
                label[beam] = kept_label[source] / scores[0]
            tree[nodes[beam], _BEAM] = beam
        if count:
            log_scale += math.log(scores[0])

    labels, lengths = _spell(tree, nodes[:count])
    return labels, lengths, np.log(blank[:count] + label[:count]) + log_scale


@njit(cache=True, nogil=True, inline="always")
def _factor(factors: NDArray[np.float32], state: int, symbol: int) -> float:
    return 1.0 if symbol < 0 else factors[state, symbol]


@njit(cache=True, nogil=True, inline="always")
def _offer(
    scores: NDArray[np.float64], choices: NDArray[np.int64], filled: int, score: float, choice: int
) -> int:
    """Put a choice into the ranking if it is good enough, and return how many that now holds."""
    if not score > (scores[-1] if filled == len(scores) else 0.0):
        return filled
    place = min(filled, len(scores) - 1)
    while place and scores[place - 1] < score:
        scores[place], choices[place] = scores[place - 1], choices[place - 1]
        place -= 1
    scores[place], choices[place] = score, choice
    return min(filled + 1, len(scores))


@njit(cache=True, nogil=True)
def _extension(tree: NDArray[np.int32], size: int, parent: int, label: int) -> tuple[int, int]:
    """The node of `parent` followed by `label`, and the size of the tree with it."""
    node = tree[parent, _CHILD]
    while node != _NONE:
        if tree[node, _LABEL] == label:
            return node, size
        node = tree[node, _SIBLING]
    tree[size, _PARENT], tree[size, _LABEL] = parent, label
    tree[size, _DEPTH] = tree[parent, _DEPTH] + 1
    tree[size, _CHILD], tree[size, _SIBLING] = _NONE, tree[parent, _CHILD]
    tree[parent, _CHILD] = size
    return size, size + 1


@njit(cache=True, nogil=True)
def _spell(
    tree: NDArray[np.int32], nodes: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    lengths = tree[:, _DEPTH][nodes]
    labels = np.zeros((len(nodes), lengths.max() if len(nodes) else 0), np.int32)
    for beam in range(len(nodes)):
        node = nodes[beam]
        for position in range(lengths[beam]):
            labels[beam, position] = tree[node, _LABEL]
            node = tree[node, _PARENT]
    return labels, lengths


@njit(cache=True, nogil=True)
def forward(logprobs: NDArray[np.float32], labels: NDArray[np.int64]) -> float:
    """The CTC forward algorithm: the log-probability of `labels`, given left to right."""
    frames, length = len(logprobs), len(labels)
    # After n labels a path stands on the nth label, or on a blank behind it.
    on_label, on_blank = np.full(length + 1, -np.inf), np.full(length + 1, -np.inf)
    on_blank[0] = 0.0
    for frame in range(frames):
        row = logprobs[frame]
        fewest = max(length - (frames - 1 - frame), 1)
        for n in range(min(length, frame + 1), fewest - 1, -1):
            arriving = on_blank[n - 1]
            if n > 1 and labels[n - 1] != labels[n - 2]:
                arriving = _add(arriving, on_label[n - 1])
            on_blank[n] = _add(on_blank[n], on_label[n]) + row[0]
            on_label[n] = _add(on_label[n], arriving) + row[labels[n - 1]]
        on_blank[0] += row[0]
    return _add(on_blank[length], on_label[length])


@njit(cache=True, nogil=True, inline="always")
def _add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if high - low < _NEGLIGIBLE else high
