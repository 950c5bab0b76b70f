"""Spellcheck by a masked model (Miller et al.): mask each word and score its near spellings."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from statistics import fmean
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from hagaha.index.store import Index
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.methods.base import CorrectedLine, Suggestion
from hagaha.lm.methods.confusions import Confusions
from hagaha.lm.methods.fill_mask import (
    CONTEXT_TOKENS,
    MOST_RANKED,
    MaskContext,
    Predictions,
    Tokens,
    filler_of,
)
from hagaha.lm.rescore import neighbours, unpointed
from hagaha.page import Page
from hagaha.text.codes import CUT, spell_all
from hagaha.text.folding import MEDIALS, medial, with_final
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import MARK, Word, words_of

_EDIT_COST = 6.0
_LONG_WORD = 5
_OF_SEVERAL_PIECES = 6
"""Each such candidate costs passes of the model of its own, so only the likeliest are scored."""
_SUGGESTIONS = 4
_PREFIXES = "ובכלמהשד"
_HYPHEN = re.compile(r"\s*[-\u05be\u2010\u2e17=¬]\s*")


@dataclass(frozen=True, slots=True)
class SpellcheckOptions:
    """With `against_word` off, a candidate must be in the top k and its score is the model's
    probability, as published. With it on, the score is the candidate's share among the word and
    all candidates, after `edit_cost` nats for each edit and `known_bonus` for a word that is known
    or stands twice on the page.

    The cut-off starts at `threshold` on each page, and moves the share `follow` of the way to the mean
    of the scores accepted there. Without `respell`, a word does not become another spelling of
    itself or lose a prefix, which are the scribe's to choose.
    """

    top_k: int = 20
    max_distance: float = 1.0
    max_relative_distance: float = 0.6
    weighted: bool = True
    threshold: float = 0.5
    follow: float = 0.1
    against_word: bool = True
    edit_cost: float = _EDIT_COST
    known_bonus: float = 6.0
    respell: bool = False

    def __post_init__(self) -> None:
        for name, most in (
            ("top_k", MOST_RANKED),
            ("max_distance", 3),
            ("max_relative_distance", 1),
            ("threshold", 1),
            ("follow", 1),
            ("edit_cost", 100),
            ("known_bonus", 100),
        ):
            if not 0 <= getattr(self, name) <= most:
                raise ValueError(f"{name} must be from 0 to {most}")


class _Place(NamedTuple):
    line: int
    word: Word
    context: MaskContext


class Spellcheck:
    """Candidates are the model's own words, the index's, and those written in `pairs`.

    `pairs` are lines (read, written), from which the weighted distance learns as well.
    """

    name = "spellcheck"

    def __init__(
        self,
        scorer: MaskedScorer,
        options: SpellcheckOptions = SpellcheckOptions(),
        *,
        index: Index | None = None,
        pairs: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.options = options
        self._filler = filler_of(scorer)
        self._distance = Confusions(pairs).distance if options.weighted else Levenshtein.distance
        self._counts = Counter(word.key for token in self._filler.words for word in words_of(token))
        self._counts.update(w.key for _, line in pairs for w in words_of(line) if not w.guarded)
        if index is not None:
            lexicon = index.parts.lexicon
            whole = lexicon.words < CUT
            counts = lexicon.counts[whole].tolist()
            self._counts.update(dict(zip(spell_all(lexicon.words[whole]), counts, strict=True)))
        self._by_length: dict[int, list[str]] = {}
        for key in self._counts:
            if MARK not in key and len(key) > 1:
                self._by_length.setdefault(len(key), []).append(key)
        self._plausible: dict[str, dict[str, float]] = {}

    def read(self, page: Page) -> list[CorrectedLine]:
        options = self.options
        on_page = Counter(word.key for line in page.lines for word in words_of(line.original))
        self._look_up({key for key in on_page if not self._is_abbreviation(key)})
        places = [place for line in range(len(page.lines)) for place in self._places(page, line)]
        queries = [(place.context, self._spelled(place.word.key)) for place in places]
        suggestions: list[list[Suggestion]] = [[] for _ in page.lines]
        taken: list[list[Suggestion]] = [[] for _ in page.lines]
        accepted = [options.threshold]
        for (line, word, _), predictions in zip(places, self._filler.predict(queries), strict=True):
            if predictions.is_among(word.key, options.top_k):
                continue
            scores = self._scores(word.key, predictions, on_page[word.key] > 1)
            original = page.lines[line].original[word.start : word.end]
            offered = [
                Suggestion(word.start, word.end, rewrite(original, key), scores[key])
                for key in sorted(scores, key=lambda key: (-scores[key], key))[:_SUGGESTIONS]
            ]
            suggestions[line] += offered
            cutoff = options.threshold + options.follow * (fmean(accepted) - options.threshold)
            if offered and offered[0].probability > cutoff:
                accepted.append(offered[0].probability)
                taken[line].append(offered[0])
        return [
            CorrectedLine(_with(line.original, changes), tuple(offered))
            for line, changes, offered in zip(page.lines, taken, suggestions, strict=True)
        ]

    def _places(self, page: Page, number: int) -> Iterator[_Place]:
        """The words of a line that may change and have something to change to."""
        line = page.lines[number].original
        before, after = neighbours(page, number)
        words, earlier, later = words_of(line), words_of(before), words_of(after)
        texts = [
            unpointed(text[word.start : word.end])
            for text, found in ((before, earlier), (line, words), (after, later))
            for word in found
        ]
        pieces = self._filler.pieces(texts)
        for i, word in enumerate(words):
            if word.guarded or self._is_abbreviation(word.key):
                continue
            if i == len(words) - 1 and (
                _HYPHEN.fullmatch(line[word.end :])
                or word.key[-1] in MEDIALS
                or (later and self._is_cut(word.key, later[0].key))
            ):
                continue
            if i == 0 and earlier and self._runs_on(page, number, earlier[-1].key, word.key):
                continue
            if len(self._spelled(word.key)) > 1:
                at = len(earlier) + i
                left = chain(*(pieces[t] for t in texts[max(0, at - CONTEXT_TOKENS) : at]))
                right = chain(*(pieces[t] for t in texts[at + 1 : at + 1 + CONTEXT_TOKENS]))
                context = MaskContext(tuple(left)[-CONTEXT_TOKENS:], tuple(right)[:CONTEXT_TOKENS])
                yield _Place(number, word, context)

    def _is_abbreviation(self, key: str) -> bool:
        """Recognisers often miss the geresh, as in אמ for אמ'. A lone letter may be a numeral."""
        unmarked = key[-1] in MEDIALS and key + MARK in self._counts
        return MARK in key or unmarked or len(key) == 1

    def _is_cut(self, last: str, first: str) -> bool:
        """A scribe fills a line with the start of the next word, and then repeats it or goes on."""
        return medial(first).startswith(medial(last)) or with_final(last + first) in self._counts

    def _runs_on(self, page: Page, number: int, last: str, first: str) -> bool:
        above = page.lines[number - 1].original
        ends = [word.end for word in words_of(above)]
        hyphen = bool(ends and _HYPHEN.fullmatch(above[ends[-1] :]))
        return hyphen or with_final(last + first) in self._counts

    def _look_up(self, keys: set[str]) -> None:
        """For each key, the words within both limits, the nearest and commonest first."""
        options = self.options
        for size, group in groupby(sorted(keys - self._plausible.keys(), key=len), len):
            # Two confusions of look-alikes may cost less than one edit, but short words have too many.
            edits = math.ceil(options.max_distance) + (options.weighted and size >= _LONG_WORD)
            asked = list(group)
            lengths = range(size - edits, size + edits + 1)
            known = list(chain(*(self._by_length.get(length, ()) for length in lengths)))
            table = process.cdist(
                asked, known, scorer=Levenshtein.distance, score_cutoff=edits, dtype=np.uint8
            )
            for key, row in zip(asked, table, strict=True):
                near = {
                    known[i]: self._distance(key, known[i]) for i in np.flatnonzero(row <= edits)
                }
                found = [
                    (_EDIT_COST * distance - math.log(self._counts[other]), other)
                    for other, distance in near.items()
                    if 0 < distance <= options.max_distance
                    and distance < options.max_relative_distance * size
                    and (options.respell or not _is_variant(key, other))
                ]
                self._plausible[key] = {other: near[other] for _, other in sorted(found)}

    def _spelled(self, key: str) -> dict[str, Tokens]:
        """The word and its candidates in the model's pieces; nothing if it cannot spell the word."""
        pieces = self._filler.pieces([key, *self._plausible[key]])
        spelled = {word: p for word, p in pieces.items() if self._filler.can_spell(p)}
        if key not in spelled:
            return {}
        # A word that is common enough to be one token is seldom a misreading of a rare one.
        several = [word for word in spelled if len(spelled[word]) > 1 and word != key]
        for word in several[0 if len(spelled[key]) == 1 else _OF_SEVERAL_PIECES :]:
            del spelled[word]
        return spelled

    def _scores(self, key: str, predictions: Predictions, repeated: bool) -> dict[str, float]:
        options, distances = self.options, self._plausible[key]
        candidates = {word: logprob for word, logprob in predictions.words.items() if word != key}
        if not options.against_word:
            top = [word for word in candidates if predictions.is_among(word, options.top_k)]
            return {word: math.exp(candidates[word]) for word in top}
        weights = {word: p - options.edit_cost * distances[word] for word, p in candidates.items()}
        own = predictions.words[key] + options.known_bonus * (repeated or key in self._counts)
        most = max(own, *weights.values())
        total = math.fsum(math.exp(weight - most) for weight in (own, *weights.values()))
        shares = {word: round(math.exp(w - most) / total, 4) for word, w in weights.items()}
        return {word: share for word, share in shares.items() if share >= 0.01}


def _is_variant(key: str, other: str) -> bool:
    """A model always prefers a word without its prefixes, yet a recogniser seldom invents one."""
    prefixes = len(key) - len(key.lstrip(_PREFIXES))
    stripped = any(key[:i] + key[i + 1 :] == other for i in range(min(prefixes, 2)))
    return (stripped and key[0] != key[1]) or _skeleton(other) == _skeleton(key)


def _skeleton(key: str) -> str:
    """Equal for spellings of one word: inner ו and י go, a final ם is ן, and a final א is ה."""
    last = key[-1].translate(str.maketrans("םא", "ןה")) if len(key) > 2 else key[-1]
    return key[0] + re.sub("[וי]", "", key[1:-1]) + last


def _with(line: str, changes: list[Suggestion]) -> str:
    for start, end, text, _ in reversed(changes):
        line = line[:start] + text + line[end:]
    return line
