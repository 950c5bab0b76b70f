"""A line with its aligned text: the place and the confidence of each word."""

import re
from dataclasses import replace

import numpy as np

from hagaha.compiled import Array
from hagaha.formats.aligned import ALIGNMENT
from hagaha.htr.alignment.letters import BLANK, Letters, letter_frames
from hagaha.htr.alignment.viterbi import place
from hagaha.htr.ctc import greedy_frames
from hagaha.page import Alternative, Line, Token

_EVEN_COST = 2.2
"""The cost for each letter at which a word is as likely another word as misread."""
_DOUBTFUL = 0.3
_FILLER_LETTERS = 2
_UNWRITTEN, _NO_LETTER = 7.0, 2.0
"""A letter has no ink if it costs more than the first, and every letter more than the second."""
_LINE_BREAK = re.compile(r"\s*[\n\r\v\f\x85\u2028\u2029]\s*")


def frame_places(line: Line) -> Array:
    """The x on the page of each frame of a greedily read line, from right to left; or nothing."""
    if line.emissions is None or len(line.cuts) < 2:
        return np.zeros(0)
    frames = greedy_frames(line.emissions)[1]
    if len(set(frames)) < 2:
        return np.full(len(line.emissions.logprobs), float(line.cuts[0]))
    fit = np.polyfit(frames, line.cuts, 1)
    return np.asarray(np.polyval(fit, np.arange(len(line.emissions.logprobs))[::-1] + 0.5))


def with_text(line: Line, costs: Array, xs: Array, letters: Letters, start: int, end: int) -> Line:
    """The line with the letters from `start` to `end`, and a token for each word."""
    frames, spent = place(costs, letters, start, end)
    given = letters.between(start, end)
    offsets = letters.offsets[start:end] - letters.offsets[start]
    owners = np.maximum(np.searchsorted(offsets, np.arange(len(given)), "right") - 1, 0)
    kept = np.array([not character.isspace() for character in given])
    text = _LINE_BREAK.sub(" ", given.strip())
    # The letter that each character of `text` belongs to; a space goes with the one before it.
    owner = owners[kept][np.cumsum([not character.isspace() for character in text]) - 1]
    inked = np.maximum.accumulate(frames)
    read = letter_frames(costs)
    # A scribe's abbreviation, or a letter that only the edition's spelling has.
    unwritten = (frames < 0) | (
        (costs[inked, letters.classes[start:end]] > _UNWRITTEN)
        & (costs[inked, :BLANK].min(axis=1) > _NO_LETTER)
    )
    unexplained = (read < inked[0]).sum(), (read > inked[-1]).sum()
    tokens = []
    for word in re.finditer(r"\S+", text):
        own = slice(owner[word.start()], owner[word.end() - 1] + 1)
        has_letters = any(map(str.isalpha, word[0]))
        confidence = _confidence(spent[own]) if has_letters else 1.0
        if (
            unwritten[own].any()
            or (own.start == 0 and unexplained[0] > _FILLER_LETTERS)
            or (own.stop == len(frames) and unexplained[1] > _FILLER_LETTERS)
        ):
            confidence = min(confidence, _DOUBTFUL)
        reading = Alternative(word[0], round(confidence, 4), (ALIGNMENT,))
        tokens.append(Token(*word.span(), word[0], word[0], (reading,)))
    cuts = tuple(np.rint(xs[inked[owner]]).astype(int).tolist()) if len(xs) else ()
    return replace(line, original=text, tokens=tuple(tokens), cuts=cuts)


def _confidence(spent: Array) -> float:
    """One letter is added to the word's, so that a single misreading does not condemn a short word."""
    return float(1 / (1 + np.exp(2 * min(spent.sum() / (len(spent) + 1) - _EVEN_COST, 20))))
