"""The best path of a text through lines' frames. Scores are in nats, against lines left unexplained.

A position counts the letters before it. Each has two states: within the last of those letters,
and in the gap after it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.htr.alignment.letters import BLANK, SPACE, Letters

_LETTER_GAIN = 3.0
"""About the logarithm of the alphabet's size: what it costs to explain a letter by chance."""
# Costs are capped, since a recogniser is far too sure of its mistakes.
_OTHER_LETTER = 5.0
_NO_INK = 4.0
_INK_IN_GAP = 4.0
_SPACE_IN_WORD = 2.0
_FILLER = 1.0
_ABBREVIATION = 9.0
_DIVISION = 12.0
_SKIPPED_TEXT = 22.0
_NEVER = -1e18


class Band(NamedTuple):
    """A line's `frame_costs`, the positions between which its text lies, and the cost of using it."""

    costs: Array
    low: int
    high: int
    penalty: float


class Placement(NamedTuple):
    """For each letter of a line: its frame (-1 if abbreviated away), and its cost with its gap's."""

    frames: Array
    costs: Array


def line_spans(bands: Sequence[Band], letters: Letters) -> list[tuple[int, int] | None]:
    """The positions at which each line's text begins and ends, in order; None for a skipped line."""
    lows = np.minimum.accumulate([band.low for band in bands][::-1])[::-1]
    first, last = int(lows[0]), max(band.high for band in bands)
    classes, begins = letters.classes[first:last], letters.begins_word[first : last + 1]
    lows = lows - first
    scores = np.full(last - first + 1, _NEVER)
    scores[0] = 0
    steps, passed, best_passed = [], 0, 0
    for band, low in zip(bands, lows.tolist(), strict=True):
        high = band.high - first
        if low > passed:
            best = passed + int(scores[passed:low].argmax())
            passed, best_passed = low, best if scores[best] > scores[best_passed] else best_passed
        here, words = scores[low : high + 1], begins[low : high + 1]
        sources = _skip_text(here, words, low, best_passed, scores[best_passed])
        ends, origins, _, _ = _sweep(_discounted(band.costs), classes[low:high], words, here)
        ends -= band.penalty + _DIVISION * ~words
        steps.append((low, sources, np.where(ends > here, origins + low, -1).astype(np.int32)))
        np.maximum(here, ends, out=here)
    scores[-1] += _SKIPPED_TEXT * (last == len(letters.classes))
    position = int(scores.argmax())
    spans: list[tuple[int, int] | None] = []
    for low, sources, origins in reversed(steps):
        inside = 0 <= position - low < len(origins)
        start = int(origins[position - low]) if inside else -1
        spans.append((first + start, first + position) if start >= 0 else None)
        if inside:
            position = int(sources[(start if start >= 0 else position) - low])
    return spans[::-1]


def place(costs: Array, letters: Letters, start: int, end: int) -> Placement:
    """The best path of just these letters through a line."""
    classes, begins = letters.classes[start:end], letters.begins_word[start : end + 1]
    entry = np.full(len(begins), _NEVER)
    entry[0] = 0
    _, _, exits, moves = _sweep(_discounted(costs), classes, begins, entry)
    frames, spent = np.full(len(classes), -1), np.zeros(len(classes))
    frame, state = map(int, exits[-1])
    while state >= 0:
        position, in_letter = divmod(state, 2)
        row = costs[frame]
        if in_letter:
            frames[position - 1] = frame
            cap = _OTHER_LETTER + min(row[:BLANK].min(), _NO_INK)
            spent[position - 1] += min(row[classes[position - 1]], cap)
        elif 0 < position < len(classes):
            spent[position - 1] += min(row[SPACE], _INK_IN_GAP)
        frame, state = frame - 1, int(moves[frame, state])
    return Placement(frames, spent)


def _discounted(costs: Array) -> Array:
    """Where a recogniser hesitates, many paths share the probability that the best one is judged by."""
    return np.asarray(costs - np.minimum(0.6 * costs.min(axis=1, keepdims=True), 0.4), np.float32)


@kernel
def _skip_text(scores: Array, begins: Array, low: int, source: int, best: float) -> Array:
    """Raise each word's score to what a skip to it gives, and say where each position is reached from."""
    sources = np.empty(len(scores), np.int32)
    for position in range(len(scores)):
        sources[position] = low + position
        if scores[position] > best:
            source, best = low + position, scores[position]
        elif begins[position] and best - _SKIPPED_TEXT > scores[position]:
            sources[position], scores[position] = source, best - _SKIPPED_TEXT
    return sources


@kernel
def _sweep(
    costs: Array, classes: Array, begins: Array, entry: Array
) -> tuple[Array, Array, Array, Array]:
    """One line, entered at any position with its score in `entry`.

    Gives for each position the best score of ending there, where that path entered, and its last
    frame and state; and for each frame and state the state before, or -1.
    """
    frames, size = len(costs), len(entry)
    fillers = np.zeros(frames + 1)
    for frame in range(frames):
        fillers[frame + 1] = fillers[frame] + min(costs[frame, SPACE], _FILLER)
    old, new = np.full(2 * size, _NEVER), np.full(2 * size, _NEVER)
    old_origin, new_origin = np.zeros(2 * size, np.int64), np.zeros(2 * size, np.int64)
    ends, origins = np.full(size, _NEVER), np.zeros(size, np.int64)
    exits, moves = np.full((size, 2), -1), np.empty((frames, 2 * size), np.int32)
    for frame in range(frames):
        row = costs[frame]
        ink = _NO_INK
        for letter in range(BLANK):
            ink = min(ink, row[letter])
        between = min(row[SPACE], _INK_IN_GAP)
        within = min(row[BLANK], row[SPACE] + _SPACE_IN_WORD, _INK_IN_GAP)
        rest = fillers[frames] - fillers[frame + 1]
        cut, cut_score = 0, _NEVER
        for position in range(1, size):
            gap, letter = 2 * position, 2 * position + 1
            came, score = letter, old[letter]
            if old[gap - 2] + _LETTER_GAIN > score:
                came, score = gap - 2, old[gap - 2] + _LETTER_GAIN
            differs = position > 1 and classes[position - 1] != classes[position - 2]
            if differs and old[gap - 1] + _LETTER_GAIN > score:
                came, score = gap - 1, old[gap - 1] + _LETTER_GAIN
            if entry[position - 1] - fillers[frame] + _LETTER_GAIN > score:
                came, score = -1, entry[position - 1] - fillers[frame] + _LETTER_GAIN
            new[letter] = score - min(row[classes[position - 1]], _OTHER_LETTER + ink)
            new_origin[letter] = old_origin[came] if came >= 0 else position - 1
            moves[frame, letter] = came

            came = gap if old[gap] >= old[letter] else letter
            score = old[came]
            if begins[position]:
                if cut_score - _ABBREVIATION > score:
                    came, score = cut, cut_score - _ABBREVIATION
                cut_score = _NEVER
            elif old[letter] > cut_score:
                cut, cut_score = letter, old[letter]
            new[gap] = score - (between if begins[position] else within)
            new_origin[gap], moves[frame, gap] = old_origin[came], came

            state = gap if new[gap] > new[letter] else letter
            if new[state] - rest > ends[position]:
                ends[position], origins[position] = new[state] - rest, new_origin[state]
                exits[position, 0], exits[position, 1] = frame, state
        old, new, old_origin, new_origin = new, old, new_origin, old_origin
    return ends, origins, exits, moves
