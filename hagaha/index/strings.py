"""Many strings in two arrays, so that they can be mapped from disk and read one at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array, offsets_of


class Strings(NamedTuple):
    utf8: Array
    offsets: Array

    def at(self, place: int) -> str:
        start, end = self.offsets[place : place + 2].tolist()
        return self.utf8[start:end].tobytes().decode()

    def pairs(self) -> dict[str, str]:
        """From every other string to the next one. Of two equal keys, the first counts."""
        return {self.at(i): self.at(i + 1) for i in range(len(self.offsets) - 3, -1, -2)}


def strings_of(texts: Iterable[str]) -> Strings:
    encoded = [text.encode(errors="replace") for text in texts]
    sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return Strings(np.frombuffer(b"".join(encoded), np.uint8), offsets_of(sizes))
