"""The published baseline (Zhicharevich): the cosine between profiles of letter pairs."""

from collections.abc import Sequence

import numpy as np

from hagaha.text.languages.keys import OTHER_SCRIPT, SIZE, Array, grams_of
from hagaha.text.languages.model import UNKNOWN, Model

_LEAST = 0.15
_NEIGHBOURS = 4


def nearest(keys: Sequence[str], model: Model) -> str:
    words = [key for key in keys if key != OTHER_SCRIPT]
    if 2 * len(words) <= len(keys):
        return UNKNOWN
    pairs = np.bincount(grams_of(words)[0] % SIZE**2, minlength=SIZE**2)
    cosines = [_cosine(pairs, language.bigrams) for language in model.languages.values()]
    return model.names[np.argmax(cosines)] if max(cosines) >= _LEAST else UNKNOWN


def by_windows(keys: Sequence[str], model: Model) -> list[str]:
    """Each word gets the language of the window around it, unless both its neighbours differ."""
    found = [
        nearest(keys[max(0, i - _NEIGHBOURS) : i + _NEIGHBOURS + 1], model)
        for i in range(len(keys))
    ]
    for i in range(1, len(found) - 1):
        if found[i - 1] == found[i + 1]:
            found[i] = found[i - 1]
    return found


def _cosine(one: Array, other: Array) -> float:
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other)))
