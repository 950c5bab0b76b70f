"""A hidden Markov model of each word's language. Its priors and switch rate are fitted to each text."""

import numpy as np

from hagaha.text.languages.keys import Array

TRUST = 0.7
"""Scales a word's evidence: the models are surer than they should be on a work they never saw."""
SWITCH = 0.02
_PRIOR_WORDS = 100
_PRIOR_SPANS = 0.1
_ROUNDS = 3
_WINDOW, _MARGIN = 192, 32
"""The chain forgets, so a long text is cut into overlapping windows that advance together."""


def posteriors(logprobs: Array) -> Array:
    """For each word, the probability that it lies in a span of each language."""
    size, states = logprobs.shape
    window, margin = (size, 0) if size <= _WINDOW + 2 * _MARGIN else (_WINDOW, _MARGIN)
    count = -(-size // window)
    padded = np.ones((states, count * window + 2 * margin), np.float32)
    padded[:, margin : margin + size] = np.exp(TRUST * (logprobs.T - logprobs.max(1)))
    steps = np.arange(window + 2 * margin)[:, None] + window * np.arange(count)
    fits = np.ascontiguousarray(padded[:, steps].transpose(1, 0, 2))
    real = ((steps >= margin) & (steps < margin + size))[margin : margin + window, None]

    switch, shares = SWITCH, np.full(states, 1 / states)
    for _ in range(_ROUNDS):
        entering = (switch * shares).astype(np.float32)[:, None]
        found, entered = (
            part[margin : margin + window] for part in _sweep(fits, entering, 1 - switch)
        )
        spans = (entered * real).sum((0, 2), dtype=float)
        switch = (float(spans.sum()) + SWITCH * _PRIOR_WORDS) / (size + _PRIOR_WORDS)
        spans += found[0, :, 0] + _PRIOR_SPANS
        shares = spans / spans.sum()
    return found.transpose(2, 0, 1).reshape(-1, states)[:size]


def _sweep(fits: Array, entering: Array, staying: float) -> tuple[Array, Array]:
    """Forward and backward over words by states by windows: being in a state, and just entering it."""
    before, after = np.empty_like(fits), np.empty_like(fits)
    belief = entering / entering.sum()
    for step, fit in enumerate(fits):
        before[step] = staying * belief + entering
        belief = before[step] * fit
        belief /= belief.sum(0)
    belief = np.ones_like(fits[0])
    for step in reversed(range(len(fits))):
        after[step] = belief * fits[step]
        belief = staying * after[step] / (entering * after[step]).sum(0) + 1
    found = before * after
    total = found.sum(1, keepdims=True)
    return found / total, entering * after / total
