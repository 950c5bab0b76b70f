"""The ways in which a word of a query can match a word of a line.

Each way turns both words into a few forms, and they match if they share one. The forms of a line's
words are its terms in the full-text index, so a change here needs a migration that rebuilds it.
"""

from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from hagaha.text.folding import LETTERS
from hagaha.text.line_ends import bare
from hagaha.text.tokens import MARK

Tolerance = Literal["spelling", "prefixes", "inflections", "alternatives", "errors"]
TOLERANCES: tuple[Tolerance, ...] = get_args(Tolerance)

WordStatus = Literal["sure", "doubtful", "lost"]
"""A word stands in the line, with or without doubt, or is an alternative that lost."""

_PREFIXES = frozenset(
    conjunction + relative + preposition + article
    for conjunction in ("", "ו")
    for relative in ("", "ש", "ד", "כש", "לכש", "מש")
    for preposition in ("", "ב", "כ", "ל", "מ", "כב", "מל")
    for article in ("", "ה")
) - {""}
_NOUN_ENDINGS = "ימ ינ ות ה ת י כ ו מ נ נו כמ כנ המ הנ יו יה יכ ינו יכמ יכנ יהמ יהנ"
_FEMININE_ENDINGS = "תי תכ תו תה תמ תנ תנו תכמ ותי ותיו ותיה ותיכ ותינו ותיכמ ותיהמ ותיהנ ותמ"
_ENDINGS = frozenset(f"{_NOUN_ENDINGS} {_FEMININE_ENDINGS}".split())
_PERSONS = "איתנ"
_ROOT = 3
_SHORTEST_MISREAD, _LONGEST_MISREAD = 5, 20
_ANY = "?"
_LOOK_ALIKES = ("דר", "בכ", "הח", "חת", "וי", "וז", "ון", "סם", "גנ", "ךן")


class _Ascii(dict[int, str]):
    """Terms are ASCII letters and digits, which no database's parser or locale takes for anything else."""

    def __missing__(self, code: int) -> str:
        return f"9{code:06x}"


_ASCII = _Ascii(zip(map(ord, LETTERS + MARK + _ANY), "abcdefghijklmnopqrstuvwxyz012", strict=True))


def _itself(key: str) -> set[str]:
    return {key}


def _skeleton(word: str) -> str:
    return word[:1] + word[1:-1].replace("ו", "").replace("י", "") + word[1:][-1:]


def _spelling(key: str) -> set[str]:
    """As `text.codes.spelling_of`, which would cost a reviewer's first save the loading of numba."""
    word = bare(key)
    if len(word) > 2:
        word = word[:-1] + {"מ": "נ", "א": "ה"}.get(word[-1], word[-1])
    return {_skeleton(word)}


def _stems(key: str) -> set[str]:
    """What is left after each possible prefix."""
    cuts = range(1, min(len(key.rstrip(MARK)) - 1, 8))
    return {key[cut:] for cut in cuts if key[:cut] in _PREFIXES}


def _cores(key: str) -> set[str]:
    """The word with and without an ending, and without the letter that marks a verb's person."""
    word = bare(key)
    forms = {word} | {word[:-cut] for cut in range(1, 6) if word[-cut:] in _ENDINGS}
    forms |= {form[1:] for form in forms if len(form) > _ROOT and form[0] in _PERSONS}
    short = {form for form in forms if len(form) == _ROOT}
    return short | {core for core in map(_skeleton, forms) if len(core) >= _ROOT}


def _misread(key: str) -> set[str]:
    """The word, and the word with a wildcard for each letter in turn."""
    if not _SHORTEST_MISREAD <= len(key) <= _LONGEST_MISREAD:
        return {key}
    return {key} | {f"{key[:i]}{_ANY}{key[i + 1 :]}" for i in range(len(key))}


def _one_edit_forms(key: str) -> set[str]:
    """What `_misread` gives for this word with one letter wrong, added or lost."""
    if len(key) < _ROOT or len(key) > _LONGEST_MISREAD:
        return set()
    if len(key) < _SHORTEST_MISREAD:
        # Any other letter would make most short words into other words.
        return {
            key[:i] + other + key[i + 1 :]
            for i, letter in enumerate(key)
            for alike in _LOOK_ALIKES
            if letter in alike
            for other in alike.replace(letter, "")
        }
    added = {f"{key[:i]}{_ANY}{key[i:]}" for i in range(len(key) + 1)}
    return _misread(key) - {key} | added | {key[:i] + key[i + 1 :] for i in range(len(key))}


_Forms = Callable[[str], set[str]]


def _after_prefix(forms: _Forms) -> _Forms:
    return lambda key: {form for stem in _stems(key) for form in forms(stem)}


class Way(NamedTuple):
    """A matching rule. `needs` are the tolerances that it takes, which a hit gives as its reasons."""

    needs: tuple[Tolerance, ...]
    among: tuple[WordStatus, ...]
    of_query: _Forms
    of_word: _Forms

    @property
    def second_guesses(self) -> bool:
        """Whether it supposes that the line is misread, which a page that is done is not."""
        return "sure" not in self.among


_IN_LINE: tuple[WordStatus, ...] = ("sure", "doubtful")
WAYS = (
    Way((), _IN_LINE, _itself, _itself),
    Way(("alternatives",), ("lost",), _itself, _itself),
    Way(("prefixes",), _IN_LINE, _itself, _stems),
    Way(("spelling",), _IN_LINE, _spelling, _spelling),
    Way(("errors",), ("doubtful",), _one_edit_forms, _misread),
    Way(("prefixes", "alternatives"), ("lost",), _itself, _stems),
    Way(("spelling", "prefixes"), _IN_LINE, _spelling, _after_prefix(_spelling)),
    Way(("inflections",), _IN_LINE, _cores, _cores),
    Way(("spelling", "alternatives"), ("lost",), _spelling, _spelling),
    Way(("prefixes", "inflections"), _IN_LINE, _cores, _after_prefix(_cores)),
)
"""Best first. A way's place here is its rank, and the first character of its terms."""


def query_terms(key: str, tolerances: Collection[str]) -> dict[int, frozenset[str]]:
    """The terms to look up, for the rank of each way that is allowed and has any."""
    return {
        rank: terms
        for rank, way in enumerate(WAYS)
        if all(need in tolerances for need in way.needs)
        and (terms := frozenset(_terms(rank, way.of_query(key))))
    }


@lru_cache(maxsize=1 << 16)
def word_terms(key: str, status: WordStatus) -> tuple[str, ...]:
    return tuple(
        term
        for rank, way in enumerate(WAYS)
        if status in way.among
        for term in _terms(rank, way.of_word(key))
    )


JOINED, HEAD, TAIL = range(13, 16)
"""In place of a rank: the terms of a word that may be divided between two lines. Within a page it is
`JOINED`. Pages can be moved, so at a page's end each half has its own term."""

_OUTLINE = str.maketrans("מא", "נה", "וי")


def _outline(key: str) -> str:
    """What all spellings share. It goes letter by letter, so a word's is that of its halves joined."""
    return bare(key).translate(_OUTLINE)


def head_terms(last: str, following: str | None, *, after_prefix: bool) -> list[str]:
    """Of a line's last word, which may run on into the word `following` or, with None, the next page."""
    cuts = [0, *(cut for cut in range(1, 8) if after_prefix and last[:cut] in _PREFIXES)]
    outlines = sorted({_outline(last[cut:] + (following or "")) for cut in cuts})
    return _terms(HEAD if following is None else JOINED, outlines)


def tail_term(first: str) -> str:
    """Of a page's first word."""
    return _terms(TAIL, [_outline(first)])[0]


def division_terms(key: str) -> tuple[str, list[str], list[str]]:
    """The word's `JOINED` term, and its head's and its tail's for each place where it may be divided."""
    outline = _outline(key)
    cuts = range(len(outline) + 1)
    heads, tails = [outline[:cut] for cut in cuts], [outline[cut:] for cut in cuts]
    return _terms(JOINED, [outline])[0], _terms(HEAD, heads), _terms(TAIL, tails)


def _terms(rank: int, forms: Iterable[str]) -> list[str]:
    return [f"{rank:x}{form.translate(_ASCII)}" for form in forms]
