"""The training loop that recognisers and segmenters share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random
from statistics import median
from time import perf_counter
from typing import Any

import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from hagaha.htr.training.checkpoint import Checkpoint, Tensors
from hagaha.progress import Progress, Stage, silent

log = logging.getLogger("hagaha")

TIMED_STEPS = 7
LONG_SECONDS = 180
"""A run that will take longer than this says so after its first steps."""


@dataclass(frozen=True, slots=True)
class Schedule:
    """The network is validated after each of at most `rounds` rounds of `steps` batches.

    A round is a fixed amount of work, not a pass over the lines, so that three lines get as many
    updates as three pages. Training stops after `patience` rounds that brought no gain.
    """

    rounds: int = 18
    steps: int = 100
    batch: int = 4
    learning_rate: float = 6e-4
    patience: int = 10

    def __post_init__(self) -> None:
        if min(self.rounds, self.steps, self.batch, self.patience, self.learning_rate) <= 0:
            raise ValueError(f"every setting must be positive: {self}")

    def with_rounds(self, rounds: int | None) -> "Schedule":
        return self if rounds is None else replace(self, rounds=rounds)


@dataclass(frozen=True, slots=True)
class Task:
    """`loss` takes the numbers of a batch's samples. `error` validates; lower is better."""

    samples: int
    loss: Callable[[list[int]], torch.Tensor]
    error: Callable[[], float]


def optimise(
    module: torch.nn.Module,
    task: Task,
    schedule: Schedule,
    random: Random,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
) -> list[float]:
    """Leave in `module` the weights with the least error; of equal ones, the latest.

    Returns the error of the weights that it came with, which compete too, and of each round's.
    """
    trainer = _TrainingState(module, task, schedule, random)
    if checkpoint and (saved := checkpoint.load()):
        trainer.restore(*saved)
        log.info("Resuming after round %d of %d", trainer.rounds, schedule.rounds)
    else:
        trainer.errors.append(task.error())
    total = schedule.rounds * schedule.steps
    durations: list[float] = []
    while (
        trainer.rounds < schedule.rounds and trainer.rounds - trainer.best_round < schedule.patience
    ):
        module.train()
        for step in range(trainer.rounds * schedule.steps, (trainer.rounds + 1) * schedule.steps):
            progress(Stage.TRAINING, step, total)
            warm_up = min((step + 1) / schedule.steps, 1)
            start = perf_counter()
            trainer.step(schedule.learning_rate * warm_up * (1 - step / total))
            durations.append(perf_counter() - start)
            if len(durations) == TIMED_STEPS:
                # The median, because the first steps also compile kernels.
                _announce(median(durations), total - step - 1)
        trainer.validate()
        if checkpoint:
            checkpoint.save(*trainer.snapshot())
    module.load_state_dict(trainer.best)
    progress(Stage.TRAINING, total, total)
    return trainer.errors


def _announce(seconds: float, steps: int) -> None:
    if seconds * steps > LONG_SECONDS:
        log.info(
            "A batch takes %.2f s here, so the next %d will take about %d minutes",
            seconds,
            steps,
            round(seconds * steps / 60),
        )


def freeze_first_layer(module: torch.nn.Module) -> None:
    """Keep the first layer that has weights as it is."""
    layers = (list(layer.parameters(recurse=False)) for layer in module.modules())
    for weights in next(filter(None, layers)):
        weights.requires_grad_(False)


class _TrainingState:
    """All that changes from step to step, so that a checkpoint can hold it."""

    def __init__(
        self, module: torch.nn.Module, task: Task, schedule: Schedule, random: Random
    ) -> None:
        self.module, self.task, self.batch, self.random = module, task, schedule.batch, random
        self.optimiser = torch.optim.AdamW(module.parameters(), weight_decay=0.05, fused=True)
        # The averaged weights are the ones validated: they do not jump with each small batch.
        decay = 1 - 1 / schedule.steps
        self.average = AveragedModel(module, multi_avg_fn=get_ema_multi_avg_fn(decay))
        self.best, self.best_round = _weights(module), 0
        self.errors: list[float] = []
        self.queue: list[int] = []

    @property
    def rounds(self) -> int:
        return len(self.errors) - 1

    def step(self, learning_rate: float) -> None:
        while len(self.queue) < self.batch:
            self.queue += self.random.sample(range(self.task.samples), self.task.samples)
        self.optimiser.param_groups[0]["lr"] = learning_rate
        self.optimiser.zero_grad()
        self.task.loss(self.queue[: self.batch]).backward()
        del self.queue[: self.batch]
        torch.nn.utils.clip_grad_norm_(self.module.parameters(), 2.0)
        self.optimiser.step()
        self.average.update_parameters(self.module)

    def validate(self) -> None:
        current = _weights(self.module)
        self.module.load_state_dict(dict(self.average.module.named_parameters()), strict=False)
        self.errors.append(self.task.error())
        if self.errors[-1] <= self.errors[self.best_round]:
            self.best, self.best_round = _weights(self.module), self.rounds
        self.module.load_state_dict(current)

    def snapshot(self) -> tuple[Tensors, dict[str, Any]]:
        groups = {
            "current": _weights(self.module),
            "average": _weights(self.average),
            "best": self.best,
            "random": {"torch": torch.get_rng_state()},
        } | {f"adam{n}": moments for n, moments in self.optimiser.state_dict()["state"].items()}
        tensors = {f"{g}/{name}": t for g, group in groups.items() for name, t in group.items()}
        state = {"errors": self.errors, "best_round": self.best_round, "queue": self.queue}
        return tensors, state | {"random": self.random.getstate()}

    def restore(self, tensors: Tensors, state: dict[str, Any]) -> None:
        groups: dict[str, Tensors] = {}
        for key, values in tensors.items():
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = values
        self.module.load_state_dict(groups.pop("current"))
        self.average.load_state_dict(groups.pop("average"))
        self.best = groups.pop("best")
        torch.set_rng_state(groups.pop("random")["torch"])
        moments = {int(group.removeprefix("adam")): held for group, held in groups.items()}
        self.optimiser.load_state_dict(self.optimiser.state_dict() | {"state": moments})
        self.errors, self.best_round = state["errors"], state["best_round"]
        self.queue = state["queue"]
        version, words, spare = state["random"]
        self.random.setstate((version, tuple(words), spare))


def _weights(module: torch.nn.Module) -> Tensors:
    return {name: values.clone() for name, values in module.state_dict().items()}
