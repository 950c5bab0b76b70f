"""From text to a recogniser's classes."""

import re
import unicodedata
from functools import lru_cache

from hagaha.htr.direction import reorder


def encode(text: str, alphabet: tuple[str, ...]) -> list[int] | None:
    """The classes of a logical-order string, left to right; None if the alphabet lacks one.

    The string is tried as it is, then decomposed, then composed.
    """
    classes, pattern = _table(alphabet)
    for form in (None, "NFD", "NFC"):
        display, _ = reorder(unicodedata.normalize(form, text) if form else text)
        pieces = pattern.findall(display) if pattern else display
        try:
            return [classes[piece] for piece in pieces]
        except KeyError:
            continue
    return None


def in_form_of(alphabet: tuple[str, ...], text: str) -> str:
    """The text composed if the alphabet has composed letters, otherwise decomposed."""
    decomposed = all(unicodedata.is_normalized("NFD", symbol) for symbol in alphabet)
    return unicodedata.normalize("NFD" if decomposed else "NFC", text)


@lru_cache(maxsize=16)
def _table(alphabet: tuple[str, ...]) -> tuple[dict[str, int], re.Pattern[str] | None]:
    classes = {symbol: label for label, symbol in enumerate(alphabet) if label and symbol}
    clusters = sorted((symbol for symbol in classes if len(symbol) > 1), key=len, reverse=True)
    if not clusters:
        return classes, None
    return classes, re.compile("|".join([*map(re.escape, clusters), "."]), re.DOTALL)
