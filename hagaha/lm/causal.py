"""A transformers model's probability of a word after the words before it, for shallow fusion."""

import inspect
import json
import math
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Self

from hagaha.errors import ModelError
from hagaha.lm.berel import find_model
from hagaha.lm.head import at_masks
from hagaha.lm.masked import MaskedScorer, quiet
from hagaha.lm.threads import map_batches
from hagaha.lm.words import LETTER_LOGPROB, Phrase
from hagaha.text.tokens import MARK

_WINDOW = 64
_BATCH_ROWS = 32
_INNER_MARK = re.compile(f"{MARK}(?=.$)")

# The tokens of the context and of the word.
_Row = tuple[list[int], list[int]]


def is_causal(name: str) -> bool:
    """Whether a folder or an installed model predicts the next token. Loads no weights."""
    if name == "ngram":
        return False
    file = find_model(name)[1] / "config.json"
    try:
        config = json.loads(file.read_bytes())
        architectures = [str(kind) for kind in config.get("architectures") or ()]
    except (OSError, ValueError, AttributeError, TypeError) as error:
        raise ModelError(f"{file}: not a model's configuration: {error}") from None
    # XLM's masked model is the one "WithLMHeadModel".
    return any(re.search(r"(ForCausalLM|(?<!With)LMHeadModel)$", kind) for kind in architectures)


class _TransformerWords(ABC):
    context = 6

    def __init__(self, name: str, model: Any, tokenizer: Any) -> None:
        self.name = name
        self.model = model.eval()
        self.tokenizer = tokenizer
        positions = getattr(model.config, "max_position_embeddings", None) or _WINDOW
        # Room for the special tokens, and for RoBERTa's positions, which start at 2.
        self._window = min(_WINDOW, positions - 5)
        self._uniform = -math.log(len(tokenizer))
        self._lock = threading.Lock()

    def logprobs(self, phrases: Sequence[Phrase]) -> list[float]:
        """An unknown token scores as a uniform draw, and so does each that overruns the window."""
        starts = range(0, len(phrases), _BATCH_ROWS)
        with self._lock:
            batches = [self._rows(phrases[start : start + _BATCH_ROWS]) for start in starts]
            with map_batches(self._totals, batches, self.model.device) as totals:
                return list(chain.from_iterable(totals))

    def look_ahead(self, beginnings: Sequence[str]) -> list[float]:
        return [LETTER_LOGPROB * len(beginning) for beginning in beginnings]

    def _totals(self, rows: list[_Row]) -> list[float]:
        import torch

        with torch.inference_mode():
            predicted = self._predict([self._fitted(row) for row in rows])
        totals = []
        for (_, word), scores in zip(rows, predicted, strict=True):
            pairs = zip(word, scores, strict=False)
            known = [score for id_, score in pairs if id_ != self.tokenizer.unk_token_id]
            totals.append(sum(known) + self._uniform * (max(len(word), 1) - len(known)))
        return totals

    def _rows(self, phrases: Sequence[Phrase]) -> list[_Row]:
        spelled = [[_INNER_MARK.sub('"', key) for key in phrase] for phrase in phrases]
        texts = [" ".join(part) for words in spelled for part in (words[:-1], words)]
        ids = self.tokenizer(texts, add_special_tokens=False, verbose=False)["input_ids"]
        # Cut from the whole, because tokenizers differ in what they make of a word's leading space.
        pairs = zip(ids[::2], ids[1::2], strict=True)
        return [(whole[: len(before)], whole[len(before) :]) for before, whole in pairs]

    def _fitted(self, row: _Row) -> _Row:
        before, word = row[0], row[1][: self._window]
        return before[max(len(before) + len(word) - self._window, 0) :], word

    def _inputs(self, sequences: list[list[int]]) -> dict[str, Any]:
        import torch

        size, padding = max(map(len, sequences)), self.tokenizer.pad_token_id or 0
        ids = [row + [padding] * (size - len(row)) for row in sequences]
        mask = [[1] * len(row) + [0] * (size - len(row)) for row in sequences]
        return {
            "input_ids": torch.tensor(ids, device=self.model.device),
            "attention_mask": torch.tensor(mask, device=self.model.device),
        }

    @abstractmethod
    def _predict(self, rows: list[_Row]) -> list[list[float]]:
        """The log-probability of each token of each row's word."""


class CausalWords(_TransformerWords):
    """A `WordModel` over any causal transformers model, such as GPT-2."""

    @classmethod
    def load(cls, name_or_folder: str | Path) -> Self:
        """Load a folder or a model in the Hugging Face cache. Never downloads."""
        from transformers import AutoModelForCausalLM, AutoTokenizer

        name, folder = find_model(str(name_or_folder))
        if not is_causal(str(folder)):
            raise ModelError(f"{folder}: not a causal language model, by its config.json")
        local: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}
        try:
            with quiet():
                tokenizer = AutoTokenizer.from_pretrained(folder, **local)
                model, report = AutoModelForCausalLM.from_pretrained(
                    folder, use_safetensors=True, output_loading_info=True, dtype="float32", **local
                )
        # tokenizers and safetensors raise bare Exceptions, and transformers a dozen other kinds.
        except Exception as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise ModelError(f"{folder}: cannot load a causal language model: {cause}") from error
        if missing := report["missing_keys"]:
            raise ModelError(f"{folder}: not a causal language model: it lacks {min(missing)}")
        if len(tokenizer) <= len(tokenizer.all_special_tokens):
            raise ModelError(f"{folder}: the tokenizer's files are missing")
        if len(tokenizer) > (size := model.get_input_embeddings().num_embeddings):
            raise ModelError(
                f"{folder}: the tokenizer has {len(tokenizer)} tokens, but the model {size}"
            )
        return cls(name, model, tokenizer)

    def _predict(self, rows: list[_Row]) -> list[list[float]]:
        starts = (self.tokenizer.bos_token_id, self.tokenizer.eos_token_id, 0)
        opening = next(token for token in starts if token is not None)
        inputs = self._inputs([[opening, *before, *word[:-1]] for before, word in rows])
        size = inputs["input_ids"].shape[1]
        if "logits_to_keep" in inspect.signature(self.model.forward).parameters:
            inputs["logits_to_keep"] = size - min(len(before) for before, _ in rows)
        scores = []
        for (before, word), logits in zip(rows, self.model(**inputs).logits, strict=True):
            first = len(before) - (size - len(logits))
            predicted = logits[first : first + len(word)].float().log_softmax(-1)
            scores.append(predicted[range(len(word)), word].tolist())
        return scores


class MaskedWords(_TransformerWords):
    """A `WordModel` over a masked model: each token of the word is masked in turn, as published."""

    def __init__(self, scorer: MaskedScorer) -> None:
        super().__init__(scorer.name, scorer.model, scorer.tokenizer)
        # Both use the one tokenizer, so they must take turns.
        self._lock = scorer._lock
        framed = self.tokenizer(self.tokenizer.mask_token)["input_ids"]
        middle = framed.index(self.tokenizer.mask_token_id)
        self._opening, self._closing = framed[:middle], framed[middle + 1 :]

    def _predict(self, rows: list[_Row]) -> list[list[float]]:
        mask = self.tokenizer.mask_token_id
        # Words that differ in one token are the same input once that token is masked.
        inputs: dict[tuple[int, ...], int] = {}
        asked = [
            [
                inputs.setdefault((*before, *word[:i], mask, *word[i + 1 :]), len(inputs))
                for i in range(len(word))
            ]
            for before, word in rows
        ]
        if not inputs:
            return [[] for _ in rows]
        sequences = [[*self._opening, *ids, *self._closing] for ids in inputs]
        positions = [ids.index(mask) for ids in sequences]
        predicted = at_masks(self.model, positions, **self._inputs(sequences))
        pairs = zip(asked, rows, strict=True)
        return [predicted[numbers, word].tolist() for numbers, (_, word) in pairs]
