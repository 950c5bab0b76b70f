"""Fill-mask scoring of the candidates for one word, whether they have one token or several."""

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
from hagaha.lm.threads import map_batches

Tokens = tuple[int, ...]

MOST_RANKED = 256
CONTEXT_TOKENS = 10
"""How much the model sees on either side of the word."""

_ROWS = 128
_CACHE_SIZE = 100_000
_HEBREW = re.compile("[א-ת][א-ת'\"]*")


class MaskContext(NamedTuple):
    """The model's input: a mask between `left` and `right`."""

    left: Tokens
    right: Tokens


class Predictions(NamedTuple):
    """Log-probabilities: of the words asked about, and of the model's best words, the best first."""

    words: dict[str, float]
    best: Any

    def is_among(self, word: str, k: int) -> bool:
        return bool(k and len(self.best) and self.words[word] >= self.best[:k][-1])


class MaskFiller:
    """Caches its predictions, so a second pass with other options costs next to nothing."""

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
        self._logprobs: dict[MaskContext, dict[int, float]] = {}
        self._best: dict[MaskContext, Any] = {}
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
            if len(self._pieces) > _CACHE_SIZE:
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

    def predict(
        self, queries: Sequence[tuple[MaskContext, Mapping[str, Tokens]]]
    ) -> list[Predictions]:
        """A word of n pieces gets n masks, which are filled from first to last."""
        chains = [
            {word: self._chain(context, pieces) for word, pieces in words.items()}
            for context, words in queries
        ]
        wanted: dict[MaskContext, set[int]] = {context: set() for context, _ in queries}
        for context, token in (
            link for words in chains for chain in words.values() for link in chain
        ):
            wanted.setdefault(context, set()).add(token)
        with self._lock:
            if len(self._logprobs) > _CACHE_SIZE:
                self._logprobs.clear()
                self._best.clear()
            self._answer(wanted, {context for context, _ in queries})
            return [
                Predictions(
                    {
                        word: math.fsum(self._logprobs[link][token] for link, token in chain)
                        for word, chain in words.items()
                    },
                    self._best[context],
                )
                for (context, _), words in zip(queries, chains, strict=True)
            ]

    def _chain(self, context: MaskContext, pieces: Tokens) -> list[tuple[MaskContext, int]]:
        return [
            (
                MaskContext(
                    context.left + pieces[:i], (self._mask,) * (len(pieces) - 1 - i) + context.right
                ),
                token,
            )
            for i, token in enumerate(pieces)
        ]

    def _answer(self, wanted: dict[MaskContext, set[int]], ranked: set[MaskContext]) -> None:
        import torch

        by_length: dict[int, list[MaskContext]] = {}
        for context, tokens in wanted.items():
            unranked = context in ranked and context not in self._best
            if unranked or not tokens <= self._logprobs.get(context, {}).keys():
                by_length.setdefault(len(context.left) + len(context.right), []).append(context)
        words = torch.tensor(list(self.words.values()), dtype=torch.int64)
        batches = [
            contexts[start : start + _ROWS]
            for contexts in by_length.values()
            for start in range(0, len(contexts), _ROWS)
        ]

        def answer(batch: list[MaskContext]) -> list[tuple[MaskContext, dict[int, float], Any]]:
            found = []
            with torch.inference_mode():
                for context, row in zip(batch, self._predict(batch), strict=True):
                    asked = list(wanted[context])
                    logprobs = dict(zip(asked, row.numpy()[asked].tolist(), strict=True))
                    best = (
                        row[words].topk(min(MOST_RANKED, len(words))) if context in ranked else None
                    )
                    found.append((context, logprobs, best))
            return found

        with map_batches(answer, batches, self._model.device) as answers:
            for context, logprobs, best in itertools.chain.from_iterable(answers):
                self._logprobs.setdefault(context, {}).update(logprobs)
                if best is not None:
                    self._best[context] = best.values.numpy()

    def _predict(self, contexts: list[MaskContext]) -> Any:
        import torch

        inputs = [(*self._opening, *g.left, self._mask, *g.right, *self._closing) for g in contexts]
        ids = torch.tensor(inputs, device=self._model.device)
        positions = [len(self._opening) + len(context.left) for context in contexts]
        attended = torch.ones_like(ids)
        return at_masks(self._model, positions, input_ids=ids, attention_mask=attended).cpu()


_FILLERS: WeakKeyDictionary[MaskedScorer, MaskFiller] = WeakKeyDictionary()


def filler_of(scorer: MaskedScorer) -> MaskFiller:
    """One for each scorer, so that all who use the scorer share its cache."""
    if scorer not in _FILLERS:
        _FILLERS[scorer] = MaskFiller(scorer.model, scorer.tokenizer)
    return _FILLERS[scorer]
