"""From text to a recogniser's classes."""

import re
import unicodedata
from functools import lru_cache, partial

from hagaha.htr.direction import reorder
from hagaha.text.folding import letters_of

_LETTER_WITH_POINTS = re.compile("[א-ת][\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7]+")
_WIDE_LETTER = re.compile("[\ufb20-\ufb28]")


def encode(text: str, alphabet: tuple[str, ...]) -> list[int] | None:
    """The classes of a logical-order string, left to right; None if the alphabet lacks one.

    The string is tried as it is, then decomposed, composed, and in the alphabet's own form.
    """
    classes, pattern = _table(alphabet)
    for form in (str, _decomposed, _composed, partial(_nearest, alphabet)):
        display, _ = reorder(form(text))
        pieces = pattern.findall(display) if pattern else display
        try:
            return [classes[piece] for piece in pieces]
        except KeyError:
            continue
    return None


def in_form_of(alphabet: tuple[str, ...], text: str) -> str:
    """The text composed if the alphabet has composed letters, otherwise decomposed.

    Direction marks and joiners go. Wide letters stay, so that a model can learn the scribe's.
    """
    text = "".join(c for c in text if c in alphabet or unicodedata.category(c) != "Cf")
    composed = [symbol for symbol in alphabet if not unicodedata.is_normalized("NFD", symbol)]
    if not composed:
        return _decomposed(text)
    # NFC never joins a Hebrew letter with its point, though an alphabet may.
    pointed = sorted(((_decomposed(s), s) for s in composed), key=lambda form: -len(form[0]))
    return _LETTER_WITH_POINTS.sub(lambda found: _joined(found[0], pointed), _composed(text))


def _nearest(alphabet: tuple[str, ...], text: str) -> str:
    plain = _WIDE_LETTER.sub(lambda c: c[0] if c[0] in alphabet else letters_of(c[0]), text)
    return in_form_of(alphabet, plain)


def _joined(cluster: str, pointed: list[tuple[str, str]]) -> str:
    for parts, symbol in pointed:
        if set(parts) <= set(cluster):
            return symbol + "".join(c for c in cluster if c not in parts)
    return cluster


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


@lru_cache(maxsize=16)
def _table(alphabet: tuple[str, ...]) -> tuple[dict[str, int], re.Pattern[str] | None]:
    classes = {symbol: label for label, symbol in enumerate(alphabet) if label and symbol}
    clusters = sorted((symbol for symbol in classes if len(symbol) > 1), key=len, reverse=True)
    if not clusters:
        return classes, None
    return classes, re.compile("|".join([*map(re.escape, clusters), "."]), re.DOTALL)
