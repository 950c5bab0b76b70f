"""Finding a page in a text, by a chain of the letter n-grams that its greedy reading shares with it."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.htr.alignment.letters import BLANK

_GRAM = 5
_OCCURRENCES = 6
"""Of each n-gram, so that a page costs the same in a text of any length."""
_LOOK_BACK = 600
_LONGEST_GAP = 600
"""Letters between seeds. A note that quotes a far passage would widen the bands up to it."""
_LEAST_SCORE = 8.0


class Seeds:
    def __init__(self, text: Array) -> None:
        grams = _grams(text)
        self._stride = len(text) + 1
        self._keys = np.sort(grams * self._stride + np.arange(len(grams)))

    def anchors(
        self, reading: Array, after: int, covered: Array | None = None
    ) -> tuple[Array, Array]:
        """Rising positions in the reading and in the text; none if the page is not found.

        Of equal passages, the first from `after` on is taken. `covered` marks letters to pass over.
        """
        keys = _grams(reading) * self._stride
        first, near, end = (np.searchsorted(self._keys, keys + n) for n in (0, after, self._stride))
        read, nth = np.nonzero(np.arange(_OCCURRENCES) < (end - first)[:, None])
        found = first[read] + ((near - first)[read] + nth) % (end - first)[read]
        written = self._keys[found] % self._stride
        if covered is not None:
            read, written = read[covered[written] == 0], written[covered[written] == 0]
        chain = _best_chain(np.ascontiguousarray(read), written)
        return read[chain], written[chain]


def _grams(classes: Array) -> Array:
    if len(classes) < _GRAM:
        return np.zeros(0, np.int64)
    return np.correlate(classes, BLANK ** np.arange(_GRAM, dtype=np.int64))


@kernel
def _best_chain(read: Array, written: Array) -> Array:
    """A seed scores 1, and a step costs by its length and by how far it leaves the diagonal."""
    scores, before = np.ones(len(read)), np.full(len(read), -1)
    best_until = np.ones(len(read))
    last, best = -1, _LEAST_SCORE
    for seed in range(len(read)):
        for earlier in range(seed - 1, max(seed - _LOOK_BACK, -1), -1):
            if best_until[earlier] + 1 <= scores[seed]:
                break
            across, along = read[seed] - read[earlier], written[seed] - written[earlier]
            if across > 0 and 0 < along < _LONGEST_GAP:
                step = min(0.1 * abs(along - across) + 0.005 * across, 12.0)
                if scores[earlier] + 1 - step > scores[seed]:
                    scores[seed], before[seed] = scores[earlier] + 1 - step, earlier
        best_until[seed] = max(scores[seed], best_until[max(seed - 1, 0)])
        if scores[seed] > best:
            last, best = seed, scores[seed]
    chosen = np.zeros(len(read), np.bool_)
    while last >= 0:
        chosen[last], last = True, before[last]
    return chosen
