"""Training a network on line images with their texts, wherever the texts came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import torch
from rapidfuzz.distance import Levenshtein
from torch.nn import functional

from hagaha.htr.ctc import greedy
from hagaha.htr.device import mixed_precision
from hagaha.htr.network import Network
from hagaha.htr.training.augment import distort
from hagaha.htr.training.checkpoint import Checkpoint
from hagaha.htr.training.loop import Schedule, Task, optimise
from hagaha.htr.training.partial_ctc import GAP, gapped_loss
from hagaha.progress import Progress, silent


@dataclass(frozen=True, slots=True, eq=False)
class Sample:
    """A line image, its text in logical order and that text's classes from left to right.

    A `GAP` among the classes stands for a span that is not known.
    """

    pixels: torch.Tensor
    text: str
    labels: tuple[int, ...]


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
    checkpoint: Checkpoint | None = None,
) -> int:
    """Leave in `network` the weights that read `validation` best, and return the rounds run.

    The weights that it came with compete too. With no validation lines the last ones are kept.
    """
    task = Task(
        len(samples),
        loss=lambda batch: _loss(network, [samples[number] for number in batch], random),
        error=lambda: error_rate(network, validation) if validation else 0.0,
    )
    return len(optimise(network.model.nn, task, schedule, random, progress, checkpoint)) - 1


def _loss(network: Network, batch: Sequence[Sample], random: Random) -> torch.Tensor:
    images = [distort(sample.pixels, random) for sample in batch]
    with mixed_precision(network.model):
        logprobs, frames = network.logprobs(images)
    targets = torch.tensor([label for sample in batch for label in sample.labels])
    if GAP in targets:
        return gapped_loss(logprobs, frames, [sample.labels for sample in batch]) / len(targets)
    lengths = [len(sample.labels) for sample in batch]
    loss = functional.ctc_loss(
        logprobs.transpose(0, 1), targets, frames, lengths, reduction="sum", zero_infinity=True
    )
    return loss / len(targets)
