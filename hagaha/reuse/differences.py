"""Where another reading of a line differs from the machine's, as candidates."""

from rapidfuzz.distance import Levenshtein

from hagaha.reuse.candidates import Row
from hagaha.reuse.channel import SPAN
from hagaha.text.codes import pack_key


def differences(read: list[str], other: list[str], offset: int, source: int) -> list[Row]:
    """`offset` is the place of the line's first word in the manuscript."""
    spans, start, begin = [], 0, 0
    for block in Levenshtein.opcodes(read, other).as_matching_blocks():
        if block.a - start == block.b - begin:
            spans += [
                (start + i, 1, other[begin + i : begin + i + 1]) for i in range(block.a - start)
            ]
        else:
            spans.append((start, block.a - start, other[begin : block.b]))
        start, begin = block.a + block.size, block.b + block.size
    return [
        (offset + first, width, tuple(map(pack_key, keys)), source)
        for first, width, keys in spans
        if 0 < width <= SPAN and len(keys) <= SPAN
    ]
