"""Approximate pseudo-log-likelihood of a line's beams, scoring each local variant only once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

WINDOW = 6
"""How many tokens the model sees on either side of the mask."""
REACH = 1
"""How many tokens on either side of a variant are scored anew with it."""

Tokens = tuple[int, ...]


class Cloze(NamedTuple):
    """One masked-model query: the probability of `token` between `left` and `right`."""

    left: Tokens
    token: int
    right: Tokens


class Terms(NamedTuple):
    """A text's score is the sum of the log-probabilities of `added`, less those of `removed`."""

    added: list[Cloze]
    removed: list[Cloze]


def shared_terms(left: Tokens, beams: Sequence[Sequence[Tokens]], right: Tokens) -> list[Terms]:
    """Each beam, given word by word, as the first beam plus what each of its variants changes.

    A variant is scored in the first beam's context, so its queries are the same in every beam that has it.
    """
    first = beams[0]
    line = _joined(first)
    whole = _clozes(left, line, right, 0, len(line))
    found = []
    for beam in beams:
        terms = Terms(list(whole), [])
        for start, end, words in _variants(first, beam):
            head, new, tail = _joined(first[:start]), _joined(words), _joined(first[end:])
            begin = max(0, len(head) - REACH)
            stop = len(head) + len(new) + min(REACH, len(tail))
            terms.added.extend(_clozes(left, head + new + tail, right, begin, stop))
            terms.removed.extend(whole[begin : len(line) - len(tail) + REACH])
        found.append(terms)
    return found


def total(terms: Terms, logprobs: Mapping[Cloze, float]) -> float:
    return sum(logprobs[c] for c in terms.added) - sum(logprobs[c] for c in terms.removed)


def _variants(
    first: Sequence[Tokens], beam: Sequence[Tokens]
) -> Iterator[tuple[int, int, Sequence[Tokens]]]:
    """Neighbouring words that both differ are one variant, since each is the other's context."""
    start = begin = 0
    for block in Levenshtein.opcodes(first, beam).as_matching_blocks():
        if block.a > start or block.b > begin:
            yield start, block.a, beam[begin : block.b]
        start, begin = block.a + block.size, block.b + block.size


def _clozes(left: Tokens, line: Tokens, right: Tokens, start: int, end: int) -> list[Cloze]:
    text = left + line + right
    return [
        Cloze(text[max(0, i - WINDOW) : i], text[i], text[i + 1 : i + 1 + WINDOW])
        for i in range(len(left) + start, len(left) + end)
    ]


def _joined(words: Sequence[Tokens]) -> Tokens:
    return tuple(token for word in words for token in word)
