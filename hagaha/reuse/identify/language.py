"""Lowering the score of a passage that is not in the fragment's language.

The scores were fitted on Hebrew and Aramaic, and overrate a chance likeness to any other language.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from hagaha.index.store import Index
from hagaha.reuse.identify.letters import characters_of, letters_in
from hagaha.reuse.identify.result import Identification
from hagaha.reuse.identify.search import Match
from hagaha.text.languages.keys import keys_of
from hagaha.text.languages.model import UNKNOWN, Model
from hagaha.text.languages.stretches import of_words

_UNGUARDED = ("hebrew", "aramaic", UNKNOWN)
_CONTEXT = 20
"""Words on each side. By itself, a short passage that looks like Ladino is told to be Ladino."""


def discounted(
    found: Sequence[Identification], matches: Sequence[Match], text: str, index: Index, model: Model
) -> list[Identification]:
    """Best first. Where most of `text` is in guarded languages, a passage loses the share that it lacks."""
    words = _words_by_language(text, model)
    guarded = {name: n / words.total() for name, n in words.items() if name not in _UNGUARDED}
    if sum(guarded.values()) <= 0.5:
        return list(found)

    def scored(passage: Identification, match: Match) -> Identification:
        # What agrees letter for letter is the same text, whatever its language seems to be.
        if not any(part.kind == "differs" for line in passage.lines for part in line.parts):
            return passage
        held = _words_by_language(_in_context(match, index), model)
        lacking = sum(share for name, share in guarded.items() if 4 * held[name] < held.total())
        return replace(passage, score=round(passage.score * max(1 - lacking, 0), 4))

    return sorted(map(scored, found, matches), key=lambda passage: -passage.score)


def _words_by_language(text: str, model: Model) -> Counter[str]:
    return Counter(of_words(keys_of(text), model))


def _in_context(match: Match, index: Index) -> str:
    letters, (start, end) = letters_in(index), match.alignment.span
    first = max(letters.word_at(start) - _CONTEXT, 0)
    last = min(letters.word_at(end - 1) + 1 + _CONTEXT, len(letters.starts) - 1)
    return "".join(characters_of(index, first, last))
