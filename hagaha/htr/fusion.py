"""Reading lines with the letter model's help, for a recogniser that has not seen the hand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.htr.ctc import fused_search, greedy_frames, text_logprobs
from hagaha.htr.ensemble import cuts_of
from hagaha.htr.letter_model import letter_model
from hagaha.page import Hypothesis, Line
from hagaha.text.languages.keys import keys_of
from hagaha.text.languages.model import UNKNOWN, load_model

WEIGHT, BONUS = 0.4, 1.0
"""The gain is flat between weights of 0.25 and 0.75, so this one leans on the model little."""
_LEAST_WIDTH = 16
_LANGUAGES = ("hebrew", "aramaic", UNKNOWN)


def fused_lines(lines: Sequence[Line], beams: int) -> tuple[Line, ...] | None:
    """A page's lines read with the letter model; None if they are in a language that it would harm."""
    keys = [key for line in lines for key in keys_of(line.original) if key.isalpha()]
    model = load_model(None)
    if keys and model.names[model.logprobs(keys).sum(axis=0).argmax()] not in _LANGUAGES:
        return None
    return tuple(fused(line, beams) for line in lines)


def fused(line: Line, beams: int) -> Line:
    """The line with the best fused reading as its text, and the `beams` best as its hypotheses."""
    if line.emissions is None:
        return line
    found = fused_search(line.emissions, max(beams, _LEAST_WIDTH), letter_model(WEIGHT, BONUS))
    if not found:
        return line
    texts = [beam.text for beam in found[:beams]]
    scored = map(Hypothesis, texts, text_logprobs(line.emissions, texts).tolist())
    possible = (beam for beam in scored if np.isfinite(beam.ctc_logprob))
    best = found[0].text
    return replace(
        line,
        original=best,
        cuts=cuts_of(best, [line]),
        hypotheses=tuple(sorted(possible, key=lambda beam: -beam.ctc_logprob)),
    )


def character_probabilities(line: Line) -> list[float]:
    """The recogniser's probability for each character of the line; 0 where it preferred another."""
    probabilities = [0.0] * len(line.original)
    if line.emissions is not None:
        text, middles = greedy_frames(line.emissions)
        peaks = np.exp(line.emissions.logprobs.max(axis=1))
        for block in Levenshtein.opcodes(line.original, text).as_matching_blocks():
            for n, middle in enumerate(middles[block.b : block.b + block.size], block.a):
                probabilities[n] = float(max(peaks[int(middle - 0.5)], peaks[int(middle)]))
    return probabilities
