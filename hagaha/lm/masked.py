"""Pseudo-log-likelihood under a masked language model: mask each token in turn, and average."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from hagaha.errors import ModelError
from hagaha.lm.berel import find_model, published

CONTEXT_TOKENS = 16
"""How much of each neighbouring line the model sees: about a line of a manuscript."""

_BATCH_TOKENS = 4096
# Each row of a batch ends as a vector as long as the vocabulary.
_BATCH_ROWS = 128
_ABBREVIATION = 'א"ר'


class _Query(NamedTuple):
    """One input of the model, with the mask at `position` where `token` stood."""

    ids: tuple[int, ...]
    position: int
    token: int


class MaskedScorer:
    """A `Scorer` over any transformers model for masked language modelling, such as BEREL."""

    def __init__(self, name: str, model: Any, tokenizer: Any) -> None:
        self.name = name
        self.model = model.eval()
        self.tokenizer = tokenizer
        framed = tokenizer(tokenizer.mask_token)["input_ids"]
        middle = framed.index(tokenizer.mask_token_id)
        self._opening, self._closing = framed[:middle], framed[middle + 1 :]
        # RoBERTa's positions start at 2.
        positions = getattr(model.config, "max_position_embeddings", 512) - 2
        self._window = min(positions, tokenizer.model_max_length) - (len(framed) - 1)
        self._lock = threading.Lock()

    @classmethod
    def load(cls, name_or_folder: str | Path) -> Self:
        """Load a folder, an installed model or one in the Hugging Face cache. Never downloads."""
        name, folder = find_model(str(name_or_folder))
        return cls.from_folder(folder, name)

    @classmethod
    def from_folder(cls, folder: Path, name: str) -> Self:
        try:
            with _quiet():
                tokenizer, (model, report) = _load_tokenizer(folder), _load_model(folder)
        # tokenizers and safetensors raise bare Exceptions, and transformers a dozen other kinds.
        except Exception as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise ModelError(f"{folder}: cannot load a masked language model: {cause}") from error
        if missing := report["missing_keys"]:
            raise ModelError(f"{folder}: not a masked language model: it lacks {min(missing)}")
        _check_tokenizer(tokenizer, model, folder, name)
        return cls(name, model, tokenizer)

    def mean_logprobs(self, texts: Sequence[str], before: str = "", after: str = "") -> list[float]:
        """MeanLP: each text's pseudo-log-likelihood over its number of model tokens.

        An unknown token, or a text with no tokens, scores as a blind guess from the vocabulary;
        otherwise the model would reward noise for being predictably unknown.
        """
        guess = -math.log(self.model.config.vocab_size)
        with self._lock:
            left, right, *encoded = self.tokenizer(
                [before, after, *texts],
                add_special_tokens=False,
                split_special_tokens=True,
                verbose=False,
            )["input_ids"]
            left, right = left[-CONTEXT_TOKENS:], right[:CONTEXT_TOKENS]
            queries = [list(self._queries(left, ids, right)) for ids in encoded]
            unknown = self.tokenizer.unk_token_id
            logprobs = self._logprobs([q for text in queries for q in text if q.token != unknown])
        return [
            sum(logprobs.get(query, guess) for query in text) / len(text) if text else guess
            for text in queries
        ]

    def _queries(self, left: list[int], ids: list[int], right: list[int]) -> Iterator[_Query]:
        whole = left + ids + right
        mask = self.tokenizer.mask_token_id
        for i in range(len(left), len(left) + len(ids)):
            start = max(0, min(i - self._window // 2, len(whole) - self._window))
            masked = (*whole[start:i], mask, *whole[i + 1 : start + self._window])
            position = len(self._opening) + i - start
            yield _Query((*self._opening, *masked, *self._closing), position, whole[i])

    def _logprobs(self, queries: list[_Query]) -> dict[_Query, float]:
        import torch

        # Beams that differ in one token are the same input once that token is masked.
        by_length: dict[int, dict[tuple[tuple[int, ...], int], list[_Query]]] = {}
        for query in queries:
            inputs = by_length.setdefault(len(query.ids), {})
            inputs.setdefault((query.ids, query.position), []).append(query)
        found = {}
        for length, inputs in by_length.items():
            groups = list(inputs.values())
            rows = max(1, min(_BATCH_ROWS, _BATCH_TOKENS // length))
            for start in range(0, len(groups), rows):
                batch = groups[start : start + rows]
                with torch.inference_mode():
                    predicted = self._predict([group[0] for group in batch])
                for group, row in zip(batch, predicted, strict=True):
                    found.update({query: float(row[query.token]) for query in group})
        return found

    def _predict(self, batch: list[_Query]) -> Any:
        """Log-probabilities at the masks, inputs by vocabulary. The inputs are of one length."""
        import torch

        ids = torch.tensor([query.ids for query in batch], device=self.model.device)
        positions = [query.position for query in batch]

        # Architectures name their heads differently, but all feed them the encoder's output.
        def keep_masked(module: Any, inputs: Any, output: Any) -> None:
            output.last_hidden_state = output.last_hidden_state[range(len(ids)), positions, None]

        with self.model.base_model.register_forward_hook(keep_masked):
            logits = self.model(input_ids=ids, attention_mask=torch.ones_like(ids)).logits
        return logits[:, 0].float().log_softmax(-1).cpu()


def _load_tokenizer(folder: Path) -> Any:
    from transformers import AutoTokenizer, PreTrainedTokenizerFast

    if not (folder / "tokenizer.json").is_file():
        return AutoTokenizer.from_pretrained(folder, local_files_only=True, trust_remote_code=False)
    # AutoTokenizer would rebuild BERT's usual pre-tokenizer, which parts א"ר at the mark.
    tokenizer = PreTrainedTokenizerFast.from_pretrained(folder, local_files_only=True)
    vocabulary = tokenizer.get_vocab()
    for role, usual in (("mask_token", ("[MASK]", "<mask>")), ("unk_token", ("[UNK]", "<unk>"))):
        present = [token for token in usual if token in vocabulary]
        if present and getattr(tokenizer, role) is None:
            tokenizer.add_special_tokens({role: present[0]})
    return tokenizer


def _load_model(folder: Path) -> tuple[Any, dict[str, Any]]:
    from transformers import AutoModelForMaskedLM

    return AutoModelForMaskedLM.from_pretrained(
        folder,
        local_files_only=True,
        use_safetensors=True,
        trust_remote_code=False,
        output_loading_info=True,
        dtype="float32",
    )


def _check_tokenizer(tokenizer: Any, model: Any, folder: Path, name: str) -> None:
    vocabulary = tokenizer.get_vocab()
    if tokenizer.mask_token_id is None:
        raise ModelError(f"{folder}: the tokenizer has no mask token")
    if len(vocabulary) <= len(tokenizer.all_special_tokens):
        raise ModelError(f"{folder}: the tokenizer's files are missing")
    if (tokens := max(vocabulary.values()) + 1) > model.config.vocab_size:
        raise ModelError(
            f"{folder}: the tokenizer has {tokens} tokens, but the model {model.config.vocab_size}"
        )
    known = published(name)
    keeps_abbreviations = _ABBREVIATION in vocabulary or (known and known.is_berel)
    if keeps_abbreviations and '"' in tokenizer.tokenize(_ABBREVIATION):
        raise ModelError(
            f"{folder}: the tokenizer splits {_ABBREVIATION}, which this model knows as one word;"
            " it needs the tokenizer.json that was published with it"
        )


@contextmanager
def _quiet() -> Iterator[None]:
    """transformers reports each unused weight and draws its own progress bar over ours."""
    from transformers.utils import logging

    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
