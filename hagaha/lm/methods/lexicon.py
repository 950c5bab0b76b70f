"""Re-ranking a line's beams by a lexicon, as Jochre does: unknown and impossible words cost."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.index.tables import find_all
from hagaha.lm.methods.base import CorrectedLine
from hagaha.page import Line, Page
from hagaha.text.codes import pack_key
from hagaha.text.folding import FINALS, MEDIALS
from hagaha.text.tokens import MARK, words_of
from hagaha.text.yivo import yivo_key

_INNER_FINAL = re.compile(f"[{FINALS}][^{MARK}]")
_MIXED = re.compile(r"[א-ת][0-9A-Za-z]|[0-9A-Za-z][א-ת]")


@dataclass(frozen=True, slots=True)
class LexiconOptions:
    """Each such word multiplies its beam's probability by the factor."""

    unknown: float = 0.1
    """Jochre's is 0.5, which fixes far fewer words on the Cambridge development pages."""
    impossible: float = 0.01
    yiddish: bool = False
    """Look words up by `yivo_key`, and let them end in a plain pe."""

    def __post_init__(self) -> None:
        for name, factor in (("unknown", self.unknown), ("impossible", self.impossible)):
            if not 0 < factor <= 1:
                raise InputError(f"the factor for {name} words must be in (0, 1], not {factor}")


class LexiconRanking:
    """`words` are known beside those of the index."""

    name = "lexicon"

    def __init__(
        self,
        index: Index,
        options: LexiconOptions = LexiconOptions(),
        words: Iterable[str] = (),
    ) -> None:
        self.options = options
        self._lexicon = index.parts.lexicon
        keys = [word.key for entry in words for word in words_of(entry)]
        if options.yiddish:
            keys += map(index.parts.forms.at, range(len(self._lexicon.words)))
        self._listed = frozenset(map(yivo_key, keys) if options.yiddish else keys)

    def read(self, page: Page) -> list[CorrectedLine]:
        return [CorrectedLine(self._best(line)) for line in page.lines]

    def log_penalty(self, text: str) -> float:
        """The logarithm of the product of the factors of a line's words."""
        words, total = words_of(text), 0.0
        for word in words:
            # The neighbouring characters too, because a word's span holds only its letters.
            mixed = _MIXED.search(text, max(word.start - 1, 0), word.end + 1)
            if mixed or is_impossible(
                word.key, last=word is words[-1], yiddish=self.options.yiddish
            ):
                total += math.log(self.options.impossible)
            elif not self.knows(word.key):
                total += math.log(self.options.unknown)
        return total

    def knows(self, key: str) -> bool:
        if self.options.yiddish:
            return yivo_key(key) in self._listed
        packed = np.array([pack_key(key)], np.int64)
        return key in self._listed or bool(find_all(self._lexicon.by_word, packed, -1)[0] >= 0)

    def _best(self, line: Line) -> str:
        best, highest = line.original, -math.inf
        for beam in line.hypotheses:
            # No penalty raises a score, so most beams need no look-up.
            if beam.ctc_logprob > highest:
                score = beam.ctc_logprob + self.log_penalty(beam.text)
                if score > highest:
                    best, highest = beam.text, score
        return best


def is_impossible(key: str, *, last: bool = False, yiddish: bool = False) -> bool:
    """A final letter inside the word, or an ordinary form at its end.

    An abbreviation may have both. The `last` word of a line may be cut short, and a lone letter may
    be a numeral.

    >>> is_impossible("אםר"), is_impossible("מלכ"), is_impossible("מלכ", last=True)
    (True, True, False)
    """
    if MARK in key[:-1]:
        return False
    if _INNER_FINAL.search(key):
        return True
    open_ended = key[-1] in MEDIALS and not (yiddish and key[-1] == "פ")
    return open_ended and len(key) > 1 and not last
