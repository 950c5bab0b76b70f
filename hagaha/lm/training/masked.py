"""Training a masked language model on a project's own corpus, from nothing or from another model."""

import hashlib
import logging
import math
import shutil
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file

from hagaha.errors import InputError, ModelError, OutputError, StoredFormatError
from hagaha.htr.device import choose_device, device_of, mixed_precision, seeded
from hagaha.index.corpus import Book
from hagaha.io.files import replacing
from hagaha.io.home import RECORD, read_record, write_record
from hagaha.lm.berel import find_model
from hagaha.lm.training.initialise import SIZES, Size, new_network
from hagaha.lm.training.mlm_data import IGNORED, Batch, RunningText, train_tokenizer
from hagaha.progress import Progress, Stage, silent

log = logging.getLogger(__name__)


MIN_WORDS = 200

_KIND = "masked language model"
_STATE = "state.safetensors"
_PASSES = 20
_CHECKS = 12
_CHECKPOINT_SECONDS = 300.0
_CONTINUING_RATE = 0.1
"""Divided by the model's width: about 1e-4 for BERT, and more for a narrow model."""
_HELD_OUT_ROWS = 256


@dataclass(frozen=True, slots=True)
class TrainingReport:
    """Losses are in nats a hidden token of the held-out text; they compare under one tokenizer.

    `loss_unigram` is that of a unigram model, which a useful model is well under.
    """

    words: int
    words_held_out: int
    steps: int
    loss_unigram: float
    loss_before: float
    loss_after: float


def train_masked(
    books: Iterable[Book],
    output: Path,
    *,
    model: str | Path | None = None,
    size: str = "small",
    steps: int | None = None,
    minutes: float | None = None,
    seed: int = 0,
    resume: bool = False,
    device: str = "auto",
    progress: Progress = silent,
) -> TrainingReport:
    """Write to `output` the weights that did best on the held-out twentieth of the text.

    It stops after `steps` or `minutes`, whichever comes first, or else after 20 passes over the
    text. `model` is continued with its own tokenizer; `size` then sets only the batches.
    `output`.checkpoint is a model too, and is what `resume` goes on from.
    """
    if size not in SIZES:
        raise ModelError(f"size {size}: not one of {', '.join(SIZES)}")
    if (steps is not None and steps < 1) or (minutes is not None and not 0 < minutes < math.inf):
        raise InputError("the steps and the minutes of training must be more than 0")
    checkpoint = Path(f"{output.resolve()}.checkpoint")
    _check_replaceable(output)
    _check_replaceable(checkpoint)
    if resume and not checkpoint.is_dir():
        raise ModelError(f"{checkpoint}: not there, so there is nothing to resume")
    shape, processor = SIZES[size], choose_device(device)
    start = checkpoint if resume else None if model is None else find_model(str(model))[1]
    progress(Stage.READING_CORPUS, 0, 0)
    words, held_out, digest = _split(books)
    settings = {"corpus": digest, "size": size, "seed": str(seed)}
    settings |= {"kind": _KIND, "base": "" if model is None else Path(model).name}
    if resume and read_record(checkpoint, *settings) != settings:
        raise ModelError(f"{checkpoint}: made from another corpus, model, size or seed")

    with seeded(seed):
        if start is None:
            tokenizer = train_tokenizer(Counter(words), shape.vocabulary)
            text = RunningText(words, tokenizer, shape.window)
            network = new_network(shape, tokenizer, text)
        else:
            network, tokenizer = _load(start)
            text = RunningText(words, tokenizer, shape.window)
        if steps is None and minutes is None:
            steps = _PASSES * max(1, text.windows // shape.rows)
        validation = RunningText(held_out, tokenizer, shape.window).batch(
            0, _HELD_OUT_ROWS, 0, garbled=0
        )
        trainer = _TrainingState(network.to(processor), tokenizer, validation, shape, settings)
        if resume:
            trainer.restore(checkpoint)
        trainer.train(text, steps, minutes, seed, checkpoint, progress)

    network.load_state_dict(trainer.best)
    trainer.save(output, resumable=False)
    shutil.rmtree(checkpoint, ignore_errors=True)
    unigram = -text.log_frequencies(len(tokenizer))[
        validation.labels[validation.labels != IGNORED]
    ].mean()
    return TrainingReport(
        len(words),
        len(held_out),
        trainer.step,
        float(unigram),
        trainer.losses[0],
        min(trainer.losses),
    )


def _check_replaceable(folder: Path) -> None:
    """The folder is replaced whole, so it must hold nothing of the user's."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    try:
        ours = (folder / RECORD).is_file() and read_record(folder, "kind")["kind"] == _KIND
    except StoredFormatError:
        ours = False
    if not ours:
        raise OutputError(f"{folder}: already there, and not a model that `lm train` wrote")


def _split(books: Iterable[Book]) -> tuple[list[str], list[str], str]:
    """The training words, every twentieth chunk as held-out words, and a digest of them all."""
    words: list[str] = []
    shared: dict[str, str] = {}
    digest = hashlib.sha256()
    for book in books:
        for segment in book.segments:
            digest.update(f"{segment.text} ".encode())
            words.extend(shared.setdefault(word, word) for word in segment.text.split())
    if len(words) < MIN_WORDS:
        raise InputError(
            f"the corpus has {len(words)} words in Hebrew script; a model needs {MIN_WORDS} at least"
        )
    learned: list[str] = []
    held_out: list[str] = []
    chunk = min(500, len(words) // 20)
    for number, start in enumerate(range(0, len(words), chunk)):
        (held_out if number % 20 == 10 else learned).extend(words[start : start + chunk])
    return learned, held_out, digest.hexdigest()


def _load(folder: Path) -> tuple[Any, Any]:
    from hagaha.lm.masked import MaskedScorer

    scorer = MaskedScorer.from_folder(folder, folder.name)
    return scorer.model.float(), scorer.tokenizer


def _optimisers(network: Any, size: Size, new: bool) -> list[torch.optim.Optimizer]:
    """Muon trains a new model's layers in fewer steps. A trained one gets AdamW at a low rate."""
    if not new:
        return [
            torch.optim.AdamW(network.parameters(), _CONTINUING_RATE / network.config.hidden_size)
        ]
    table = network.get_input_embeddings().weight
    matrices = [p for p in network.parameters() if p.ndim == 2 and p is not table]
    others = [p for p in network.parameters() if p.ndim != 2 or p is table]
    return [
        torch.optim.Muon(
            matrices, size.rate, momentum=0.9, ns_steps=4, adjust_lr_fn="match_rms_adamw"
        ),
        torch.optim.AdamW(others, size.rate, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]


def _summed_loss(network: Any, batch: Batch) -> torch.Tensor:
    ids, labels = (torch.from_numpy(array).to(device_of(network)) for array in batch)
    hidden = labels != IGNORED

    # The head costs as much as the rest, so it gets the hidden positions alone. Their number is
    # rounded up, since each new shape makes the processor's library compile its kernels again.
    count = int(hidden.sum())
    places = hidden.flatten().nonzero()[:, 0]
    places = torch.nn.functional.pad(places, (0, -count % 32))
    targets = labels.flatten()[places]
    targets[count:] = IGNORED

    def keep_hidden(module: Any, inputs: Any, output: Any) -> None:
        output.last_hidden_state = output.last_hidden_state.flatten(0, 1)[None, places]

    with network.base_model.register_forward_hook(keep_hidden), mixed_precision(network):
        logits = network(input_ids=ids).logits[0]
    return torch.nn.functional.cross_entropy(logits.float(), targets, reduction="sum")


class _TrainingState:
    """A model in training, with all that a checkpoint must hold."""

    def __init__(
        self, network: Any, tokenizer: Any, validation: Batch, size: Size, settings: dict[str, str]
    ) -> None:
        self.network, self.tokenizer, self.validation = network, tokenizer, validation
        if device_of(network).type == "cpu":
            # On short windows the fused kernel's backward pass takes a third of the whole step.
            network.set_attn_implementation("eager")
        self.rows, self.settings = size.rows, settings
        self.optimisers = _optimisers(network, size, new=not settings["base"])
        self.step, self.seconds = 0, 0.0
        self.losses: list[float] = []
        self.best: dict[str, torch.Tensor] = {}

    def train(
        self,
        text: RunningText,
        steps: int | None,
        minutes: float | None,
        seed: int,
        checkpoint: Path,
        progress: Progress,
    ) -> None:
        def done() -> float:
            return max(self.step / (steps or math.inf), self.seconds / 60 / (minutes or math.inf))

        if not self.losses:
            self._validate()
        saved = self.seconds
        while (share := done()) < 1:
            began = time.monotonic()
            torch.manual_seed(seed + self.step)
            rate = min(1.0, (self.step + 1) / min(40, (steps or 400) / 10), (1 - share) / 0.7)
            self._train_step(text.batch(self.step, self.rows, seed), rate)
            self.step += 1
            self.seconds += time.monotonic() - began
            due = int(done() * _CHECKS) > int(share * _CHECKS)
            if due or self.seconds - saved > _CHECKPOINT_SECONDS:
                self._validate()
                self.save(checkpoint, resumable=True)
                saved = self.seconds
            progress(Stage.TRAINING, self.step, 0 if minutes else steps or 0)

    def _train_step(self, batch: Batch, rate: float) -> None:
        self.network.train().zero_grad()
        (_summed_loss(self.network, batch) / int((batch.labels != IGNORED).sum())).backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate * optimiser.defaults["lr"]
            optimiser.step()

    def _validate(self) -> None:
        self.network.eval()
        ids, labels = self.validation
        parts = (slice(start, start + self.rows) for start in range(0, len(ids), self.rows))
        with torch.no_grad():
            total = sum(float(_summed_loss(self.network, Batch(ids[p], labels[p]))) for p in parts)
        loss = total / int((labels != IGNORED).sum())
        if loss < min(self.losses, default=math.inf):
            self.best = {k: v.to("cpu", copy=True) for k, v in self.network.state_dict().items()}
        self.losses.append(loss)
        log.info("Step %d: held-out loss %.3f", self.step, loss)

    def save(self, folder: Path, *, resumable: bool) -> None:
        from transformers.utils import logging as reporting

        bars = reporting.is_progress_bar_enabled()
        reporting.disable_progress_bar()
        try:
            with replacing(folder) as scratch:
                self.network.save_pretrained(scratch)
                self.tokenizer.save_pretrained(scratch)
                loss = self.losses[-1] if resumable else min(self.losses)
                figures = {"steps": str(self.step), "held_out_loss": f"{loss:.4f}"}
                write_record(scratch, self.settings | figures)
                if resumable:
                    save_file(self._state(), scratch / _STATE)
        except SafetensorError as error:
            raise OutputError(f"{folder}: cannot write: {error}") from error
        finally:
            if bars:
                reporting.enable_progress_bar()

    def _state(self) -> dict[str, torch.Tensor]:
        state = {f"best/{name}": weights for name, weights in self.best.items()}
        figures = [self.step, self.seconds, *self.losses]
        state["figures"] = torch.tensor(figures, dtype=torch.float64)
        for number, optimiser in enumerate(self.optimisers):
            for parameter, moments in optimiser.state_dict()["state"].items():
                state |= {f"{number}/{parameter}/{name}": m for name, m in moments.items()}
        return state

    def restore(self, checkpoint: Path) -> None:
        try:
            state = load_file(checkpoint / _STATE)
            step, self.seconds, *self.losses = state.pop("figures").tolist()
            self.step = int(step)
            stored: list[dict[int, dict[str, torch.Tensor]]] = [{} for _ in self.optimisers]
            for key, tensor in state.items():
                owner, *path = key.split("/")
                if owner == "best":
                    self.best[path[0]] = tensor
                else:
                    stored[int(owner)].setdefault(int(path[0]), {})[path[1]] = tensor
            for optimiser, moments in zip(self.optimisers, stored, strict=True):
                optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
        except (OSError, SafetensorError, ValueError, LookupError):
            raise StoredFormatError(
                f"{checkpoint / _STATE}: missing or damaged; train again without resuming"
            ) from None
