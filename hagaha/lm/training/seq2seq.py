"""Training the learned-error corrector on clean text that was corrupted on purpose."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from random import Random
from typing import Literal, NamedTuple

import torch
from rapidfuzz.distance import Levenshtein
from torch.nn.functional import cross_entropy

from hagaha.errors import InputError
from hagaha.htr.device import mixed_precision, seeded
from hagaha.lm.methods.seq2seq import (
    FIXED_EDITS,
    KEEP,
    OTHER,
    Network,
    Seq2Seq,
    changed,
    changes,
    encode,
)
from hagaha.lm.training.clean_text import WIDTHS, lines_of, nearest
from hagaha.lm.training.error_model import ErrorModel, Pair, outputs_of, pairs_of
from hagaha.lm.training.search import greedy_search
from hagaha.profile import Profile
from hagaha.progress import Progress, Stage, silent
from hagaha.text.folding import fold
from hagaha.text.tokens import words_of

Errors = Literal["learned", "generic"]


@dataclass(frozen=True, slots=True)
class Design:
    layers: int = 1
    units: int = 128
    dropout: float = 0.0
    batch: int = 32
    learning_rate: float = 0.005


DEFAULT = Design()
PUBLISHED = Design(layers=4, units=500, dropout=0.2, learning_rate=0.001)
CHOICES: dict[str, tuple[float, ...]] = {
    "layers": (1, 2, 4),
    "units": (128, 256, 500),
    "dropout": (0.0, 0.2),
    "batch": (16, 32, 64),
    "learning_rate": (0.001, 0.005, 0.01),
}
STEPS = 8000
THRESHOLDS = (0.99, 0.97, 0.95, 0.9, 0.85, 0.8, 0.7)
CAUTIOUS = 0.97
"""The threshold where there are no corrected lines to choose one on."""

_HELD_OUT = 8
"""One line of the profile in so many is kept out of training."""
_WORDS_PER_LINE = 8
"""Of the corpus, for each line of training: about one pass over the passages that are chosen."""
_EDITS = 125
_LM_LOSS_WEIGHT = 0.3
"""The weight of the next-character loss, which gives a gradient everywhere and not only at errors."""
_POOL = 32
_WARM_UP = 0.03
_DECAY = 0.1
"""With less, a longer training does worse on a manuscript's lines."""
_PADDING = -100


class _Stage(NamedTuple):
    """A share of the training, and in it those of the scribe's lines: corrupted, and as read."""

    length: float
    corrupted: float
    real: float


_LANGUAGE, _SCRIBE = _Stage(0.88, 0.03, 0), _Stage(0.12, 0.3, 0.1)
"""Editions alone would train it to normalise spelling, and the scribe's lines are soon memorised.

So they come last, and then with no generic errors among the learned ones.
"""
_PASSES = 25
"""The most, in one stage, over the lines of a small profile."""


@dataclass(frozen=True, slots=True)
class Report:
    """The errors are of characters, on the profile's lines that were held out."""

    design: Design
    threshold: float
    lines_held_out: int
    errors_before: int
    errors_after: int


def train_corrector(
    passages: Sequence[str],
    output: str | PathLike[str],
    profile: Profile | None = None,
    *,
    errors: Errors = "learned",
    design: Design = DEFAULT,
    steps: int = STEPS,
    search_seconds: float = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Report:
    """Train on `passages` and the profile's written lines, and write the model to `output`.

    Generic errors leave the clean text and everything else as learned ones have it. A search starts
    from `design`, and its time comes on top of the training's.
    """
    pairs = pairs_of(profile) if profile else []
    held_out = pairs[_HELD_OUT - 1 :: _HELD_OUT]
    own = [pair for number, pair in enumerate(pairs, 1) if number % _HELD_OUT]
    if errors == "learned" and all(read == written for read, written in own):
        raise InputError(
            "learned errors need a profile with corrected lines; make one with `hagaha learn`"
        )
    if search_seconds and not held_out:
        raise InputError(f"a search needs a profile of at least {_HELD_OUT} lines to validate on")
    data = _TrainingData(passages, own, errors, steps * design.batch, seed)

    def validation_loss(trial: Design, seconds: float) -> float:
        return data.loss(data.train(trial, _by_clock(seconds)), held_out)

    if search_seconds:
        design = greedy_search(design, CHOICES, validation_loss, search_seconds, progress)
    corrector = Seq2Seq(data.train(design, _by_steps(steps, progress)), data.edits, CAUTIOUS)
    left = _errors_left(corrector, held_out)
    if held_out:
        corrector.threshold = min(THRESHOLDS, key=left.__getitem__)
    corrector.save(output)
    before = sum(Levenshtein.distance(fold(read), fold(written)) for read, written in held_out)
    return Report(design, corrector.threshold, len(held_out), before, left[corrector.threshold])


def _errors_left(corrector: Seq2Seq, pairs: Sequence[Pair]) -> Counter[float]:
    left: Counter[float] = Counter()
    for read, written in pairs:
        words, edits = words_of(read), corrector.revise(read, min(THRESHOLDS))
        for threshold in THRESHOLDS:
            text = changed(read, list(changes(read, words, edits, threshold)))
            left[threshold] += Levenshtein.distance(fold(text), fold(written))
    return left


def _by_steps(steps: int, progress: Progress) -> Iterator[float]:
    for step in range(steps):
        yield (step + 0.5) / steps
        progress(Stage.TRAINING, step + 1, steps)


def _by_clock(seconds: float) -> Iterator[float]:
    start = time.monotonic()
    while (done := (time.monotonic() - start) / seconds) < 1:
        yield done


def _edits_of(pair: Pair) -> list[str]:
    before, *outputs = outputs_of(*pair)
    return [KEEP + before] + [
        KEEP + output[1:] if output[:1] == old else output
        for old, output in zip(pair.read, outputs, strict=True)
    ]


class _TrainingData:
    """The training pairs, which are the same for every design, and the edits that undo them."""

    def __init__(
        self, passages: Sequence[str], own: list[Pair], errors: Errors, lines: int, seed: int
    ) -> None:
        self._own, self._lines, self._seed = own, lines, seed
        self._learned = errors == "learned"
        self._errors = ErrorModel(own if self._learned else ())
        self._passages = nearest(passages, (pair.written for pair in own), _WORDS_PER_LINE * lines)
        sample = islice(self._pairs(_LANGUAGE), min(lines, 20_000))
        seen = Counter(edit for pair in sample for edit in _edits_of(pair))
        common = [edit for edit, _ in seen.most_common(_EDITS)]
        self.edits = list(dict.fromkeys([*FIXED_EDITS, "", *common]))
        seen[OTHER] = seen.total() - sum(seen[edit] for edit in self.edits)
        self._prior = torch.tensor([seen[edit] + 1.0 for edit in self.edits]).log().log_softmax(0)
        self._classes = {edit: number for number, edit in enumerate(self.edits)}

    def train(self, design: Design, schedule: Iterable[float]) -> Network:
        """One step for each item of `schedule`, which is the share of the training that is done."""
        with seeded(self._seed):
            network = Network(len(self.edits), design.layers, design.units, design.dropout)
            # It starts as a copier, which is what most characters need.
            network.decoder.bias.data.copy_(self._prior)
            optimiser = torch.optim.AdamW(
                network.parameters(), betas=(0.9, 0.98), weight_decay=_DECAY, fused=True
            )
            language, scribe = (self._batches(s, design.batch) for s in (_LANGUAGE, _SCRIBE))
            for done in schedule:
                batch = next(language if done < _LANGUAGE.length else scribe)
                pace = min(done / _WARM_UP, 1, 2 * (1 - done))
                optimiser.param_groups[0]["lr"] = design.learning_rate * pace
                optimiser.zero_grad()
                edit_loss, lm_loss = self._losses(network, batch)
                (edit_loss + _LM_LOSS_WEIGHT * lm_loss).backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimiser.step()
        return network.eval()

    def loss(self, network: Network, pairs: Sequence[Pair]) -> float:
        """It tells apart short trainings, after which no edit may yet pass the threshold."""
        ordered = sorted(pairs, key=lambda pair: len(pair.read))
        with torch.inference_mode():
            batches = (ordered[at : at + _POOL] for at in range(0, len(ordered), _POOL))
            return sum(float(self._losses(network, batch)[0]) * len(batch) for batch in batches)

    def _losses(self, network: Network, batch: Sequence[Pair]) -> tuple[torch.Tensor, ...]:
        codes, other = encode([pair.read for pair in batch]), self._classes[OTHER]
        rows = [[self._classes.get(edit, other) for edit in _edits_of(pair)] for pair in batch]
        wanted = torch.tensor([row + [_PADDING] * (codes.shape[1] - len(row)) for row in rows])
        with mixed_precision(network):
            scores, lm_loss = network(codes)
        flat = scores.flatten(0, 1).float()
        return cross_entropy(flat, wanted.flatten(), ignore_index=_PADDING), lm_loss

    def _pairs(self, stage: _Stage) -> Iterator[Pair]:
        # The text has its own random numbers, so that it does not depend on the errors.
        text, noise = (Random(f"{use} {stage.length} {self._seed}") for use in ("text", "noise"))
        edition = lines_of(self._passages, [len(p.written) for p in self._own] or WIDTHS, text)
        wanted = stage.corrupted + stage.real
        share = min(wanted, _PASSES * len(self._own) / (stage.length * self._lines))
        only_learned = self._learned and stage is _SCRIBE
        corrupt = self._errors.misread if only_learned else self._errors.corrupt
        while True:
            draw = text.random()
            own = text.choice(self._own) if draw < share else None
            if own and self._learned and draw < share * stage.real / wanted:
                yield own
            else:
                line = own.written if own else next(edition)
                yield Pair(corrupt(line, noise), line)

    def _batches(self, stage: _Stage, size: int) -> Iterator[list[Pair]]:
        """Lines of like length go together, since the fast LSTM takes no packed sequences."""
        pairs, order = self._pairs(stage), Random(self._seed)
        while True:
            pool = sorted(islice(pairs, size * _POOL), key=lambda pair: len(pair.read))
            for number in order.sample(range(_POOL), _POOL):
                yield pool[number * size : (number + 1) * size]
