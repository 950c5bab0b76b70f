"""Training a network on line images with their texts, wherever the texts came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

import torch
from rapidfuzz.distance import Levenshtein
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from hagaha.htr.augment import distort
from hagaha.htr.ctc import greedy
from hagaha.htr.network import Network
from hagaha.progress import Progress, silent


@dataclass(frozen=True, slots=True, eq=False)
class Sample:
    """A line image, its text in logical order and that text's classes from left to right."""

    pixels: torch.Tensor
    text: str
    labels: tuple[int, ...]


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


def error_rate(network: Network, samples: Sequence[Sample]) -> float:
    """The greedy reading's character error rate in %, with every character counted."""
    readings = map(greedy, network.emissions([sample.pixels for sample in samples]))
    texts = [sample.text for sample in samples]
    return 100 * sum(map(Levenshtein.distance, readings, texts)) / sum(map(len, texts))


def train(
    network: Network,
    samples: Sequence[Sample],
    validation: Sequence[Sample],
    schedule: Schedule,
    random: Random,
    progress: Progress = silent,
) -> int:
    """Leave in `network` the weights that read `validation` best, and return the rounds run.

    The weights that it came with compete too. With no validation lines the last ones are kept.
    """
    model = network.model
    total = schedule.rounds * schedule.steps
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.05, fused=True)
    # The averaged weights are the ones validated: they do not jump with each small batch.
    average = AveragedModel(model.nn, multi_avg_fn=get_ema_multi_avg_fn(1 - 1 / schedule.steps))
    best = _weights(model.nn)
    best_rate = error_rate(network, validation) if validation else 0.0
    batches = _batches(samples, schedule.batch, random)
    best_round = rounds = 0
    while rounds < schedule.rounds and rounds - best_round < schedule.patience:
        model.train()
        for step in range(rounds * schedule.steps, (rounds + 1) * schedule.steps):
            progress("training", step, total)
            warmth = min((step + 1) / schedule.steps, 1)
            optimiser.param_groups[0]["lr"] = schedule.learning_rate * warmth * (1 - step / total)
            optimiser.zero_grad()
            _loss(network, next(batches), random).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0)
            optimiser.step()
            average.update_parameters(model.nn)
        rounds += 1
        current = _weights(model.nn)
        model.nn.load_state_dict(dict(average.module.named_parameters()), strict=False)
        rate = error_rate(network, validation) if validation else 0.0
        if rate <= best_rate:
            best, best_rate, best_round = _weights(model.nn), rate, rounds
        model.nn.load_state_dict(current)
    model.nn.load_state_dict(best)
    progress("training", total, total)
    return rounds


def _weights(module: torch.nn.Module) -> dict[str, torch.Tensor]:
    return {name: values.clone() for name, values in module.state_dict().items()}


def _batches(samples: Sequence[Sample], size: int, random: Random) -> Iterator[list[Sample]]:
    queue: list[Sample] = []
    while True:
        while len(queue) < size:
            queue += random.sample(samples, len(samples))
        yield queue[:size]
        del queue[:size]


def _loss(network: Network, batch: Sequence[Sample], random: Random) -> torch.Tensor:
    images = [distort(sample.pixels, random) for sample in batch]
    # Where the processor has no bfloat16 it is emulated, which is slower than float32.
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        logprobs, frames = network.logprobs(images)
    targets = torch.tensor([label for sample in batch for label in sample.labels])
    lengths = [len(sample.labels) for sample in batch]
    loss = functional.ctc_loss(
        logprobs.transpose(0, 1), targets, frames, lengths, reduction="sum", zero_infinity=True
    )
    return loss / len(targets)
