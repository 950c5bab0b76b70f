"""What scribes and printers do at a line's end: divide a word, or fill the line with the next one's start."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from hagaha.text.folding import MAQAF, MEDIALS, medial, visible
from hagaha.text.tokens import MARK, Word, words_of

HYPHENS = "-=\u2010\u2011\u00ac\u00ad\u2e17"

_STOPS = frozenset(".:;,!?\u05c3")
_ONLY_PREFIXES = frozenset(["וה", "וב", "ול", "וש", "ושה", "ושב", "כש", "וכש", "לכש", "כשה"])


class LineEnd(NamedTuple):
    """The line's `last` word is the first half of a `divided` word, or a `filler`.

    `first` is the following line's first word: the second half, or the word that the filler begins.
    """

    kind: Literal["divided", "filler"]
    last: Word
    first: Word

    @property
    def key(self) -> str:
        """That of the one word for which the two stand."""
        return self.first.key if self.kind == "filler" else _joined(self.last, self.first)


def line_end(
    line: str, following: str, is_word: Callable[[str], bool] = lambda key: False
) -> LineEnd | None:
    """How a line runs into the following one, or None if both have whole words there.

    A word is divided at a hyphen, or after letters that are no word. A filler is the start of the
    next word or all of it, so a word that the text itself repeats there is taken for one.
    `is_word` is a lexicon of keys. With it other unmarked divisions are found, and a maqaf between
    two words is told from a hyphen.

    >>> line_end("חייב ב-", "נזקו").key, line_end("דרכה ל", "לילך").kind, line_end("על", "פני")
    ('בנזקו', 'filler', None)
    """
    ours, theirs = words_of(line)[-1:], words_of(following)[:1]
    if not ours or not theirs:
        return None
    (last,), (first,) = ours, theirs
    after = line[last.end :]
    if _STOPS.intersection(after) or any(map(str.isalnum, after + following[: first.start])):
        return None
    both_words = is_word(last.key) and is_word(first.key)
    # A dash after a space only fills the line.
    sign = visible(after)[:1]
    if sign and (sign in HYPHENS or (sign == MAQAF and not both_words)):
        return LineEnd("divided", last, first)
    if bare(first.key).startswith(bare(last.key)):
        return LineEnd("filler", last, first)
    if MARK not in last.key and (
        len(last.key) == 1
        or last.key[-1] in MEDIALS
        or last.key in _ONLY_PREFIXES
        or (is_word(_joined(last, first)) and not both_words)
    ):
        return LineEnd("divided", last, first)
    return None


def bare(key: str) -> str:
    """The key's letters, without marks of abbreviation or final forms."""
    return medial(key.replace(MARK, ""))


def _joined(last: Word, first: Word) -> str:
    return medial(last.key) + first.key
