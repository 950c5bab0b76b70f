"""A word-level diff of two readings of a line."""

from collections.abc import Iterator

from rapidfuzz.distance import Levenshtein


def changed_spans(read: list[str], other: list[str]) -> Iterator[tuple[int, int, list[str]]]:
    """The first word, the number of words and what `other` has for them: one for one where it can."""
    start = begin = 0
    for block in Levenshtein.opcodes(read, other).as_matching_blocks():
        if block.a - start == block.b - begin:
            yield from ((start + i, 1, [other[begin + i]]) for i in range(block.a - start))
        else:
            yield start, block.a - start, other[begin : block.b]
        start, begin = block.a + block.size, block.b + block.size
