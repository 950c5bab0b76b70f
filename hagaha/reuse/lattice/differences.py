"""Where another reading of a line differs from the machine's, as candidates."""

from hagaha.reuse.lattice.candidates import Row
from hagaha.reuse.lattice.channel import SPAN
from hagaha.text.codes import pack_key
from hagaha.text.diff import changed_spans


def differences(read: list[str], other: list[str], offset: int, source: int) -> list[Row]:
    """`offset` is the place of the line's first word in the manuscript."""
    return [
        (offset + first, width, tuple(map(pack_key, keys)), source)
        for first, width, keys in changed_spans(read, other)
        if 0 < width <= SPAN and len(keys) <= SPAN
    ]
