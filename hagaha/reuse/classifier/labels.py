"""Which candidates are right, where a person's transcription of the line is known."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.manuscript import Stream
from hagaha.text.codes import spell
from hagaha.text.folding import fold
from hagaha.text.tokens import MARK, Word

UNKNOWN = -1


def label(
    stream: Stream, words: Sequence[Word], candidates: Candidates, truths: Sequence[str]
) -> tuple[Array, Array]:
    """1 or 0 for each word as read and each candidate; UNKNOWN on lines whose truth is blank."""
    of_words, of_candidates = np.full(len(words), UNKNOWN), np.full(len(candidates.first), UNKNOWN)
    bounds = np.searchsorted(candidates.first, stream.lines)
    for line, text in enumerate(truths):
        truth = fold(text).split()
        if not truth:
            continue
        start, end = stream.lines[line : line + 2]
        read = [word.key.replace(MARK, "") for word in words[start:end]]
        of_words[start:end] = 0
        for block in Levenshtein.opcodes(read, truth):
            if block.tag == "equal":
                of_words[start + block.src_start : start + block.src_end] = 1
        for c in range(bounds[line], bounds[line + 1]):
            first, last = candidates.first[c], candidates.first[c] + candidates.width[c]
            phrase = [
                spell(word).replace(MARK, "") for word in candidates.phrase[c].tolist() if word
            ]
            right = _is_right(read, first - start, last - start, phrase, truth)
            of_candidates[c] = right
    return of_words, of_candidates


def _is_right(read: list[str], start: int, end: int, phrase: list[str], truth: list[str]) -> bool:
    """Whether the truth has these words here, and they account for all that they replace."""
    changed = read[:start] + phrase + read[end:]
    if Levenshtein.distance(changed, truth) >= Levenshtein.distance(read, truth):
        return False
    allowed = _distance(read, truth) - _distance(read[start:end], phrase) + 1
    return any(
        _distance(read[:start], truth[:at]) + _distance(read[end:], truth[at + len(phrase) :])
        <= allowed
        for at in range(len(truth) + 1 - len(phrase))
        if truth[at : at + len(phrase)] == phrase
    )


def _distance(first: list[str], second: list[str]) -> int:
    return Levenshtein.distance(" ".join([*first, ""]), " ".join([*second, ""]))
