"""Pseudo-log-likelihood under a masked language model: mask each token in turn, and add up."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Self

from hagaha.errors import ModelError
from hagaha.lm.berel import find_model, published
from hagaha.lm.head import at_masks
from hagaha.lm.scores import LineCandidates, Score
from hagaha.lm.threads import map_batches
from hagaha.lm.variants import Cloze, Terms, Tokens, shared_terms, total
from hagaha.progress import Progress, Stage, silent

CONTEXT_TOKENS = 16
"""How much of each neighbouring line the model sees: about a line of a manuscript."""

_BATCH_TOKENS = 4096
# Each row of a batch ends as a vector as long as the vocabulary.
_BATCH_ROWS = 128
_ABBREVIATION = 'א"ר'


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
            with quiet():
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
        """MeanLP, exactly: each text's pseudo-log-likelihood over its number of model tokens."""
        [scores] = self.scores([LineCandidates(before, texts, after)], exact=True)
        return [score.mean for score in scores]

    def scores(
        self, lines: Sequence[LineCandidates], *, exact: bool = False, progress: Progress = silent
    ) -> list[list[Score]]:
        """Pseudo-log-likelihoods. `exact` masks every token of every text, in float32.

        Otherwise each local variant is scored once, in a short window of the line's first text,
        and in bfloat16 where the hardware has it.

        An unknown token, or a text with no tokens, scores as a uniform draw from the vocabulary;
        otherwise the model would reward noise for being predictably unknown.
        """
        uniform = -math.log(self.model.config.vocab_size)
        with self._lock:
            asked = [self._every_token(n) if exact else self._variants(n) for n in lines]
            clozes = dict.fromkeys(c for line in asked for terms in line for c in terms.added)
            unknown = self.tokenizer.unk_token_id
            known = [cloze for cloze in clozes if cloze.token != unknown]
            halved = not exact and has_bfloat16(self.model.device)
            logprobs = dict.fromkeys(clozes, uniform) | self._logprobs(known, halved, progress)
        return [
            [
                Score(total(terms, logprobs), tokens)
                if (tokens := len(terms.added) - len(terms.removed))
                else Score(uniform, 1)
                for terms in line
            ]
            for line in asked
        ]

    def _encode(self, texts: Sequence[str]) -> list[Tokens]:
        encoded = self.tokenizer(
            list(texts), add_special_tokens=False, split_special_tokens=True, verbose=False
        )
        return [tuple(ids) for ids in encoded["input_ids"]]

    def _every_token(self, line: LineCandidates) -> list[Terms]:
        left, right, *texts = self._encode([line.before, line.after, *line.texts])
        left, right = left[-CONTEXT_TOKENS:], right[:CONTEXT_TOKENS]
        return [Terms(list(self._clozes(left, ids, right)), []) for ids in texts]

    def _clozes(self, left: Tokens, ids: Tokens, right: Tokens) -> Iterator[Cloze]:
        whole = left + ids + right
        for i in range(len(left), len(left) + len(ids)):
            start = max(0, min(i - self._window // 2, len(whole) - self._window))
            yield Cloze(whole[start:i], whole[i], whole[i + 1 : start + self._window])

    def _variants(self, line: LineCandidates) -> list[Terms]:
        if not line.texts:
            return []
        words = list(dict.fromkeys(word for text in line.texts for word in text.split()))
        # Byte-level tokenizers tell the start of a word by the space before it.
        left, right, *ids = self._encode([f" {t}" for t in (line.before, line.after, *words)])
        tokens = dict(zip(words, ids, strict=True))
        beams = [[tokens[word] for word in text.split()] for text in line.texts]
        return shared_terms(left if line.before else (), beams, right if line.after else ())

    def _logprobs(
        self, clozes: list[Cloze], halved: bool, progress: Progress
    ) -> dict[Cloze, float]:
        import torch

        device = self.model.device
        precision = partial(torch.autocast, device.type, torch.bfloat16) if halved else nullcontext

        def answer(batch: list[list[Cloze]]) -> dict[Cloze, float]:
            with torch.no_grad(), precision():
                predicted = self._predict([group[0] for group in batch])
            rows = [row for row, group in enumerate(batch) for _ in group]
            answered = [cloze for group in batch for cloze in group]
            logprobs = predicted[rows, [cloze.token for cloze in answered]].tolist()
            return dict(zip(answered, logprobs, strict=True))

        found: dict[Cloze, float] = {}
        with (
            # With this outer autocast, and no inference mode, a lone thread casts the weights once.
            precision(),
            map_batches(answer, list(_batches(clozes)), device) as answers,
        ):
            for logprobs in answers:
                found.update(logprobs)
                progress(Stage.RESCORING, len(found), len(clozes))
        return found

    def _predict(self, batch: list[Cloze]) -> Any:
        """Log-probabilities at the masks, inputs by vocabulary. The inputs are of one length."""
        import torch

        mask = self.tokenizer.mask_token_id
        inputs = [(*self._opening, *c.left, mask, *c.right, *self._closing) for c in batch]
        ids = torch.tensor(inputs, device=self.model.device)
        positions = [len(self._opening) + len(cloze.left) for cloze in batch]
        return at_masks(self.model, positions, input_ids=ids, attention_mask=torch.ones_like(ids))


def has_bfloat16(device: Any) -> bool:
    """Emulated bfloat16 is slower than float32, so only the hardware's own counts."""
    import torch

    if device.type == "cuda":
        return torch.cuda.get_device_capability(device) >= (8, 0)
    # Older releases of torch have no public way to ask.
    supported = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return device.type == "cpu" and bool(supported())


def _batches(clozes: list[Cloze]) -> Iterator[list[list[Cloze]]]:
    """Inputs of one length, each as the clozes that it answers."""
    # Beams that differ in one token are the same input once that token is masked.
    by_length: dict[int, dict[tuple[Tokens, Tokens], list[Cloze]]] = {}
    for cloze in clozes:
        inputs = by_length.setdefault(len(cloze.left) + 1 + len(cloze.right), {})
        inputs.setdefault((cloze.left, cloze.right), []).append(cloze)
    for length, inputs in by_length.items():
        groups = list(inputs.values())
        rows = max(1, min(_BATCH_ROWS, _BATCH_TOKENS // length))
        for start in range(0, len(groups), rows):
            yield groups[start : start + rows]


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
def quiet() -> Iterator[None]:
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
