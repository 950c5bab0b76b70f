"""The CTC loss for a line of which only some spans are known.

A gap matches any frames at no cost, so the network gets no gradient there. Where it begins and ends
is summed over with the rest of the alignment, and so survives any distortion of the image.
"""

from collections.abc import Sequence

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray

from hagaha.htr.alphabet import encode

GAP = -1
"""Among a line's labels: any text, or none. Two never stand side by side."""


def encode_spans(spans: Sequence[str], alphabet: tuple[str, ...]) -> tuple[int, ...]:
    """The classes from left to right, of right-to-left spans with a gap between each two.

    A span that the alphabet cannot spell becomes part of the gap.
    """
    labels: list[int] = []
    for number, span in enumerate(reversed(spans)):
        classes = encode(span, alphabet)
        if (number or classes is None) and labels[-1:] != [GAP]:
            labels.append(GAP)
        labels += classes or ()
    return tuple(labels)


def gapped_loss(
    logprobs: torch.Tensor, frames: Sequence[int], labels: Sequence[Sequence[int]]
) -> torch.Tensor:
    """For lines by frames by classes: a sum whose gradient is that of the lines' CTC losses.

    Its value is the cross-entropy with the alignments. A line that cannot be aligned adds nothing.
    """
    probabilities = logprobs.detach().cpu().double().exp().numpy()
    shares = np.zeros(probabilities.shape, np.float32)
    for line, (length, known) in enumerate(zip(frames, labels, strict=True)):
        shares[line, :length] = _occupancy(probabilities[line, :length], _states(known))
    return -(torch.from_numpy(shares).to(logprobs.device) * logprobs).sum()


def _states(labels: Sequence[int]) -> NDArray[np.int64]:
    """The labels at the odd places, and around them blanks, or gaps in their stead."""
    states = [0]
    for label in labels:
        if label == GAP:
            states[-1] = GAP
        else:
            states += [label, 0]
    return np.array(states, np.int64)


@njit(cache=True, nogil=True)
def _occupancy(
    probabilities: NDArray[np.float64], states: NDArray[np.int64]
) -> NDArray[np.float64]:
    """For each frame and class, the share of the alignments that put the class there."""
    emitted = np.ones((len(probabilities), len(states)))
    for state in np.flatnonzero(states != GAP):
        emitted[:, state] = probabilities[:, states[state]]
    backward = _arrivals(emitted[::-1, ::-1].copy(), states[::-1].copy())[::-1, ::-1]
    through = _arrivals(emitted, states) * emitted * backward
    shares, total = np.zeros(probabilities.shape), through[:1].sum()
    if total > 0:
        for state in np.flatnonzero(states != GAP):
            shares[:, states[state]] += through[:, state] / total
    return shares


@njit(cache=True, nogil=True)
def _arrivals(emitted: NDArray[np.float64], states: NDArray[np.int64]) -> NDArray[np.float64]:
    """The probability of reaching each state at each frame, before that frame is counted."""
    arrivals = np.zeros(emitted.shape)
    arrivals[:1, :2] = 1.0
    for frame in range(1, len(emitted)):
        before = arrivals[frame - 1] * emitted[frame - 1]
        for state in range(len(states)):
            is_label = state % 2 == 1
            # Beside a gap a label holds one frame and the gap has the rest. Otherwise a longer
            # label would count once for each of its frames, and be trained to spread into the gap.
            if not is_label or (states[state - 1] != GAP and states[state + 1] != GAP):
                arrivals[frame, state] = before[state]
            if state:
                arrivals[frame, state] += before[state - 1]
            if is_label and state > 1 and states[state] != states[state - 2]:
                arrivals[frame, state] += before[state - 2]
    return arrivals
