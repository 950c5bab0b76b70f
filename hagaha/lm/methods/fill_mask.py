"""What a masked model would write in the place of one word, be it of one piece or several."""

import copy
import itertools
import math
import re
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from hagaha.lm.head import at_masks
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.threads import side_by_side

Tokens = tuple[int, ...]

MOST_RANKED = 256
CONTEXT_TOKENS = 10
"""How much the model sees on either side of the word."""

_ROWS = 128
_REMEMBERED = 100_000
_HEBREW = re.compile("[א-ת][א-ת'\"]*")


class Gap(NamedTuple):
    """The model's input: a mask between `left` and `right`."""

    left: Tokens
    right: Tokens


class Guesses(NamedTuple):
    """Log-probabilities: of the words asked about, and of the model's best words, the best first."""

    words: dict[str, float]
    best: Any

    def is_among(self, word: str, k: int) -> bool:
        return bool(k and len(self.best) and self.words[word] >= self.best[:k][-1])


class GapFiller:
    """It remembers its answers, so a second reading with other options costs next to nothing."""

    def __init__(self, model: Any, tokenizer: Any) -> None:
        self._model = model
        # A tokenizer serves one thread at a time, and the scorer may be using its own.
        self._tokenizer = copy.deepcopy(tokenizer)
        self._mask = tokenizer.mask_token_id
        framed = self._tokenizer(tokenizer.mask_token)["input_ids"]
        middle = framed.index(self._mask)
        self._opening, self._closing = framed[:middle], framed[middle + 1 :]
        self._longest = getattr(model.config, "max_position_embeddings", 512) - len(framed) - 1
        self._lock = threading.Lock()
        self._pieces: dict[str, Tokens] = {}
        self._logprobs: dict[Gap, dict[int, float]] = {}
        self._best: dict[Gap, Any] = {}
        spell = self._tokenizer.convert_tokens_to_string
        spelled = {spell([token]).strip() for token in self._tokenizer.get_vocab()}
        self.words = {
            word: pieces[0]
            for word, pieces in self.pieces(sorted(filter(_HEBREW.fullmatch, spelled))).items()
            if len(pieces) == 1 and self.can_spell(pieces)
        }
        """The Hebrew words that are one token."""

    def pieces(self, words: Iterable[str]) -> dict[str, Tokens]:
        wanted = list(dict.fromkeys(words))
        with self._lock:
            if len(self._pieces) > _REMEMBERED:
                self._pieces.clear()
            if new := [word for word in wanted if word not in self._pieces]:
                # Byte-level tokenizers tell the start of a word by the space before it.
                encoded = self._tokenizer(
                    [f" {word}" for word in new], add_special_tokens=False, verbose=False
                )
                self._pieces.update(zip(new, map(tuple, encoded["input_ids"]), strict=True))
            return {word: self._pieces[word] for word in wanted}

    def can_spell(self, pieces: Tokens) -> bool:
        fits = 0 < len(pieces) <= self._longest - 2 * CONTEXT_TOKENS
        return fits and self._tokenizer.unk_token_id not in pieces

    def guess(self, questions: Sequence[tuple[Gap, Mapping[str, Tokens]]]) -> list[Guesses]:
        """A word of n pieces gets n masks, which are filled from first to last."""
        chains = [
            {word: self._chain(gap, pieces) for word, pieces in words.items()}
            for gap, words in questions
        ]
        wanted: dict[Gap, set[int]] = {gap: set() for gap, _ in questions}
        for gap, token in (link for words in chains for chain in words.values() for link in chain):
            wanted.setdefault(gap, set()).add(token)
        with self._lock:
            if len(self._logprobs) > _REMEMBERED:
                self._logprobs.clear()
                self._best.clear()
            self._answer(wanted, {gap for gap, _ in questions})
            return [
                Guesses(
                    {
                        word: math.fsum(self._logprobs[link][token] for link, token in chain)
                        for word, chain in words.items()
                    },
                    self._best[gap],
                )
                for (gap, _), words in zip(questions, chains, strict=True)
            ]

    def _chain(self, gap: Gap, pieces: Tokens) -> list[tuple[Gap, int]]:
        return [
            (Gap(gap.left + pieces[:i], (self._mask,) * (len(pieces) - 1 - i) + gap.right), token)
            for i, token in enumerate(pieces)
        ]

    def _answer(self, wanted: dict[Gap, set[int]], ranked: set[Gap]) -> None:
        import torch

        by_length: dict[int, list[Gap]] = {}
        for gap, tokens in wanted.items():
            unranked = gap in ranked and gap not in self._best
            if unranked or not tokens <= self._logprobs.get(gap, {}).keys():
                by_length.setdefault(len(gap.left) + len(gap.right), []).append(gap)
        words = torch.tensor(list(self.words.values()), dtype=torch.int64)
        batches = [
            gaps[start : start + _ROWS]
            for gaps in by_length.values()
            for start in range(0, len(gaps), _ROWS)
        ]

        def answer(batch: list[Gap]) -> list[tuple[Gap, dict[int, float], Any]]:
            found = []
            with torch.inference_mode():
                for gap, row in zip(batch, self._predict(batch), strict=True):
                    asked = list(wanted[gap])
                    logprobs = dict(zip(asked, row.numpy()[asked].tolist(), strict=True))
                    best = row[words].topk(min(MOST_RANKED, len(words))) if gap in ranked else None
                    found.append((gap, logprobs, best))
            return found

        with side_by_side(answer, batches, self._model.device) as answers:
            for gap, logprobs, best in itertools.chain.from_iterable(answers):
                self._logprobs.setdefault(gap, {}).update(logprobs)
                if best is not None:
                    self._best[gap] = best.values.numpy()

    def _predict(self, gaps: list[Gap]) -> Any:
        import torch

        inputs = [(*self._opening, *g.left, self._mask, *g.right, *self._closing) for g in gaps]
        ids = torch.tensor(inputs, device=self._model.device)
        positions = [len(self._opening) + len(gap.left) for gap in gaps]
        attended = torch.ones_like(ids)
        return at_masks(self._model, positions, input_ids=ids, attention_mask=attended).cpu()


_FILLERS: WeakKeyDictionary[MaskedScorer, GapFiller] = WeakKeyDictionary()


def filler_of(scorer: MaskedScorer) -> GapFiller:
    """One for each scorer, so that all who use the scorer share what it remembers."""
    if scorer not in _FILLERS:
        _FILLERS[scorer] = GapFiller(scorer.model, scorer.tokenizer)
    return _FILLERS[scorer]
