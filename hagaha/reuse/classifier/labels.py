"""Which candidates are right, where a person's transcription of the line is known."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.reuse.lattice.candidates import INSERTED, MARKED, Candidates
from hagaha.reuse.manuscript import Stream
from hagaha.text.codes import spell_phrase
from hagaha.text.tokens import MARK, Word, words_of

UNKNOWN = -1


def label(
    stream: Stream, words: Sequence[Word], candidates: Candidates, truths: Sequence[str]
) -> tuple[Array, Array]:
    """1 or 0 for each word as read and each candidate; UNKNOWN on lines whose truth is blank.

    Only letters count, except that a word is wrong if a candidate rightly adds a mark or words to it,
    and that of right candidates with the same letters, one with the truth's marks excludes the others.
    """
    of_words, of_candidates = np.full(len(words), UNKNOWN), np.full(len(candidates.first), UNKNOWN)
    bounds = np.searchsorted(candidates.first, stream.lines)
    for line, text in enumerate(truths):
        keys = [word.key for word in words_of(text)]
        truth = [key.replace(MARK, "") for key in keys]
        if not truth:
            continue
        start, end = stream.lines[line : line + 2]
        read = [word.key.replace(MARK, "") for word in words[start:end]]
        known, marked = set(truth), dict[int, bool]()
        of_words[start:end] = 0
        for block in Levenshtein.opcodes(read, truth):
            if block.tag == "equal":
                of_words[start + block.src_start : start + block.src_end] = 1
                for i, key in enumerate(keys[block.dest_start : block.dest_end]):
                    marked[start + block.src_start + i] = MARK in key
        alike: dict[tuple[int, int, str], list[tuple[int, bool]]] = {}
        for c in range(bounds[line], bounds[line + 1]):
            first, last = candidates.first[c], candidates.first[c] + candidates.width[c]
            key = spell_phrase(candidates.phrase[c].tolist(), words[first].key)
            phrase = key.replace(MARK, "").split()
            if candidates.source[c] & MARKED:
                right = marked.get(first, False)
            else:
                right = known.issuperset(phrase) and _is_right(
                    read, first - start, last - start, phrase, truth
                )
            of_candidates[c] = right
            if right:
                same_marks = set(key.split()) <= set(keys)
                alike.setdefault((first, last, " ".join(phrase)), []).append((c, same_marks))
        for rivals in alike.values():
            if any(same_marks for _, same_marks in rivals):
                of_candidates[[c for c, same_marks in rivals if not same_marks]] = 0
    adding = (candidates.source & (MARKED | INSERTED) > 0) & (of_candidates == 1)
    of_words[candidates.first[adding]] = 0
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
