"""Shallow fusion: a language model's weighted score joins the CTC beam search at each space."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from hagaha.errors import InputError
from hagaha.htr.guided import guided_search
from hagaha.index.store import Index
from hagaha.lm.causal import CausalWords, MaskedWords, is_causal
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.methods.base import CorrectedLine
from hagaha.lm.rescore import neighbours, unpointed
from hagaha.lm.words import LETTER_LOGPROB, NgramWords, Phrase, WordModel
from hagaha.page import Page
from hagaha.text.tokens import MARK, key_of

__all__ = ["CausalWords", "Fusion", "FusionOptions", "MaskedWords", "is_causal", "word_model"]

_FOREIGN = "#"
"""Stands for a digit or a letter of another script. The model never sees those."""
_MARKS = re.compile(f"{MARK}+")


@dataclass(frozen=True, slots=True)
class FusionOptions:
    """Chosen with the n-gram model on the Cambridge development pages. Scores are in nats."""

    lm_weight: float = 0.5
    word_bonus: float = 0.0
    """Added for each word. More of it parts words, less joins them."""
    letter_bonus: float = 1.0
    """Added for each letter; without it the model would rather read fewer."""
    width: int = 32
    margin: float = 10.0
    """Letters and beams this far below the best are dropped, so a confident letter is never overruled."""

    def __post_init__(self) -> None:
        finite = math.isfinite(self.lm_weight + self.word_bonus + self.letter_bonus)
        if not (finite and self.lm_weight >= 0 and self.width >= 1 and self.margin >= 0):
            raise InputError(
                f"{self}: weights must be finite, lm_weight and margin at least 0, width at least 1"
            )


class Fusion:
    name = "fusion"

    def __init__(self, model: WordModel, options: FusionOptions = FusionOptions()) -> None:
        self.model = model
        self.options = options

    def read(self, page: Page) -> list[CorrectedLine]:
        readings = []
        for number in range(len(page.lines)):
            ranked = self.search(page, number)
            readings.append(CorrectedLine(ranked[0][0] if ranked else page.lines[number].original))
        return readings

    def search(self, page: Page, number: int) -> list[tuple[str, float]]:
        """A line's readings with their fused scores, best first; none without a matrix."""
        emissions, options = page.lines[number].emissions, self.options
        if emissions is None:
            return []
        guide = _Guide(self.model, options, neighbours(page, number)[0])
        return guided_search(emissions, guide, _view, width=options.width, margin=options.margin)


def word_model(name: str, index: Index) -> WordModel:
    """For `ngram`, or the name or folder of a causal or a masked model. Never downloads."""
    if name == NgramWords.name:
        return NgramWords(index)
    return CausalWords.load(name) if is_causal(name) else MaskedWords(MaskedScorer.load(name))


class _Guide:
    """The language model's part of the score of one line's prefixes."""

    def __init__(self, model: WordModel, options: FusionOptions, before: str) -> None:
        self._model, self._options = model, options
        context = tuple(filter(None, map(_key, _view(before).split())))
        # The score of each run of finished words, and the context that it leaves.
        self._finished: dict[str, tuple[float, Phrase]] = {"": (0.0, context[-model.context :])}
        self._logprobs: dict[Phrase, float] = {}
        self._begun: dict[str, float] = {"": 0.0}

    def __call__(self, views: Sequence[str]) -> list[float]:
        parts = [view.rpartition(" ") for view in views]
        self._finish([head for head, _, _ in parts])
        if new := list(dict.fromkeys(tail for _, _, tail in parts if tail not in self._begun)):
            estimates = self._model.look_ahead([_key(tail) for tail in new])
            self._begun.update(zip(new, map(self._weighted, new, estimates), strict=True))
        return [self._finished[head][0] + self._begun[tail] for head, _, tail in parts]

    def _finish(self, heads: list[str]) -> None:
        new = {head: head.rpartition(" ") for head in heads if head not in self._finished}
        if not new:
            return
        self._finish([earlier for earlier, _, _ in new.values()])
        phrases = {
            head: (*self._finished[earlier][1], key)
            for head, (earlier, _, word) in new.items()
            if (key := _key(word))
        }
        if asked := [p for p in dict.fromkeys(phrases.values()) if p not in self._logprobs]:
            self._logprobs.update(zip(asked, self._model.logprobs(asked), strict=True))
        for head, (earlier, _, word) in new.items():
            score, context = self._finished[earlier]
            phrase = phrases.get(head)
            score += self._weighted(word, self._logprobs[phrase] if phrase else 0.0)
            self._finished[head] = score, phrase[-self._model.context :] if phrase else context

    def _weighted(self, word: str, logprob: float) -> float:
        options, key = self._options, _key(word)
        # Were they free, a digit would be the cheapest reading of every doubtful letter.
        foreign = LETTER_LOGPROB * word.count(_FOREIGN)
        if not key:
            return options.lm_weight * foreign
        bonus = options.word_bonus + options.letter_bonus * len(key.replace(MARK, ""))
        return options.lm_weight * (logprob + foreign) + bonus


def _view(text: str) -> str:
    return "".join(map(_seen, text))


@cache
def _seen(character: str) -> str:
    if key := key_of(character):
        return key
    if " " in unpointed(f"א{character}א"):
        return " "
    return _FOREIGN if character.isalnum() else ""


def _key(word: str) -> str:
    if MARK not in word and _FOREIGN not in word:
        return word
    return _MARKS.sub(MARK, word.replace(_FOREIGN, "")).lstrip(MARK)
