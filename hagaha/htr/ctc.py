"""Decoding and scoring a line's CTC matrix. All text that goes in or out is in logical order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hagaha.errors import ModelError
from hagaha.htr import ctc_kernels
from hagaha.htr.alphabet import encode
from hagaha.htr.direction import reorder
from hagaha.htr.letter_model import SYMBOLS, LetterModel
from hagaha.page import Emissions, Hypothesis

_NO_MODEL = LetterModel(np.ones((1, len(SYMBOLS)), np.float32), 1.0)


def greedy(emissions: Emissions) -> str:
    """The reading of the best class in each frame, with single spaces between words only."""
    return greedy_frames(emissions)[0]


def greedy_frames(emissions: Emissions) -> tuple[str, tuple[float, ...]]:
    """The greedy reading, and for each of its characters the middle of its frames."""
    best = _matrix(emissions).argmax(axis=1)
    starts = np.flatnonzero(np.diff(best, prepend=-1)).tolist()
    display = ""
    frames: list[float] = []
    for start, end in zip(starts, [*starts[1:], len(best)], strict=False):
        for character in emissions.alphabet[best[start]] if best[start] else "":
            if not character.isspace() or display[-1:].strip():
                display += " " if character.isspace() else character
                frames.append((start + end) / 2)
    text, order = reorder(display.rstrip())
    return text, tuple(frames[position] for position in order)


def beam_search(emissions: Emissions, width: int = 50) -> tuple[Hypothesis, ...]:
    """At most `width` different readings, best first, by prefix search from the line's right end.

    Readings that differ only in spaces at the ends, or in doubled spaces, count as one. A
    `ctc_logprob` sums the alignments that stayed in the beam; `text_logprobs` sums them all.
    """
    if width < 1:
        raise ValueError(f"the beam width must be at least 1, not {width}")
    return fused_search(emissions, width, _NO_MODEL)


def fused_search(emissions: Emissions, width: int, model: LetterModel) -> tuple[Hypothesis, ...]:
    """As `beam_search`, with the letter model's weighted score added in the search and the result."""
    labels, lengths, logprobs = ctc_kernels.prefix_search(
        _matrix(emissions), width, model.symbols_of(emissions.alphabet), model.factors, model.most
    )
    spelled = np.array(emissions.alphabet, dtype=object)[labels].tolist()
    readings: dict[str, float] = {}
    for symbols, length, logprob in zip(spelled, lengths.tolist(), logprobs.tolist(), strict=True):
        text, _ = reorder(" ".join("".join(symbols[:length]).split()))
        readings[text] = (
            float(np.logaddexp(readings[text], logprob)) if text in readings else logprob
        )
    ranked = sorted(readings.items(), key=lambda reading: -reading[1])
    return tuple(Hypothesis(text, logprob) for text, logprob in ranked)


def text_logprobs(emissions: Emissions, texts: Sequence[str]) -> NDArray[np.float64]:
    """The log-probability of each text, summed over all of its alignments with the frames.

    It is minus infinity for a text that the alphabet cannot spell or that is too long for the line.
    """
    matrix = _matrix(emissions)
    logprobs = np.full(len(texts), -np.inf)
    for number, text in enumerate(texts):
        labels = encode(text, emissions.alphabet)
        if labels is not None:
            logprobs[number] = ctc_kernels.forward(matrix, np.array(labels, np.int64))
    return logprobs


def _matrix(emissions: Emissions) -> NDArray[np.float32]:
    shape, classes = emissions.logprobs.shape, len(emissions.alphabet)
    if len(shape) != 2 or shape[1] != classes:
        raise ModelError(
            f"the CTC matrix has the shape {shape}, but frames by {classes} classes were expected"
            + _likely_cause(shape, classes)
        )
    if emissions.alphabet[:1] != ("",):
        raise ModelError(
            f"the CTC matrix has the shape {shape}, but the first of its {classes} classes is not "
            "the blank, whose text is empty"
        )
    return np.ascontiguousarray(emissions.logprobs, np.float32)


def _likely_cause(shape: tuple[int, ...], classes: int) -> str:
    if len(shape) == 2 and shape[0] == classes:
        return "; its axes seem to be swapped"
    return "; the alphabet seems to lack the blank" if shape[1:] == (classes + 1,) else ""
