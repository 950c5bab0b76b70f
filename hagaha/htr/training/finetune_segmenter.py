"""Fine-tuning a segmenter on pages whose baselines were drawn or checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import fmean, median
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from shapely import LineString, MultiLineString
from torch.nn import functional

from hagaha.errors import InputError
from hagaha.formats.scan import scan_of
from hagaha.htr.device import mixed_precision, seeded
from hagaha.htr.images import frame_of, page_image
from hagaha.htr.kraken_segmenter import class_logits, find_baselines, segmenter_input
from hagaha.htr.lines import maps
from hagaha.htr.lines.joining import whole_lines
from hagaha.htr.lines.tracing import traces_of
from hagaha.htr.network import quiet_kraken, save_model
from hagaha.htr.segment import load_segmenter
from hagaha.htr.training.checkpoint import Checkpoint
from hagaha.htr.training.finetune import check_call
from hagaha.htr.training.line_targets import targets_of, zoomed
from hagaha.htr.training.loop import Schedule, Task, freeze_first_layer, optimise
from hagaha.page import Page
from hagaha.progress import Progress, Stage, silent

DEFAULT_SCHEDULE = Schedule(rounds=10, steps=25, batch=1, learning_rate=3e-4, patience=4)
STRIPS = 8
"""A step sees this part of a page's height, in its whole width so that lines keep both ends."""


@dataclass(frozen=True, slots=True)
class SegmenterReport:
    """`errors` are the `line_error` on the `pages_validated`: the base's, then each round's.

    The weights with the least were written. With no page to spare there are none.
    """

    pages_used: int
    pages_validated: int
    pages_left_out: int
    errors: tuple[float, ...]
    rounds: int


@dataclass(frozen=True, slots=True, eq=False)
class _TrainingPage:
    """For kraken's kind, a page in bytes and masks of line starts, ends, baselines and any regions.

    For the line finder, what `targets_of` gives.
    """

    pixels: torch.Tensor
    masks: torch.Tensor
    baselines: Sequence[NDArray[np.float64]]


def finetune_segmenter(
    pages: Sequence[Page],
    output: Path,
    *,
    base: Path,
    progress: Progress = silent,
    schedule: Schedule = DEFAULT_SCHEDULE,
    validation_share: float = 0.1,
    seed: int = 0,
    frozen_first_layer: bool = False,
    device: str = "cpu",
    resumable: bool = False,
    resume: bool = False,
) -> SegmenterReport:
    """As `finetune`, for the segmenter `base`. Writing with no baseline is labelled as background."""
    check_call(output, validation_share)
    model = load_segmenter(base, device)
    prepare, task_of = (
        (_finder_page, _finder_task) if maps.is_line_finder(model) else (_kraken_page, _kraken_task)
    )
    samples = []
    for done, page in enumerate(pages):
        progress(Stage.DRAWING_BASELINES, done, len(pages))
        if any(len(set(line.baseline)) > 1 for line in page.lines):
            samples.append(prepare(page, model))
    if not samples:
        names = ", ".join(page.name for page in pages[:3]) or "the input"
        raise InputError(f"{names}: no line has a baseline to train the segmenter on")
    checkpoint = None
    if resumable or resume:
        checkpoint = Checkpoint.beside(
            output,
            base=base,
            material=(part for sample in samples for part in (sample.pixels, sample.masks)),
            settings=(schedule, validation_share, seed, frozen_first_layer),
            resume=resume,
        )
    random = Random(seed)
    random.shuffle(samples)
    held_out = min(int(np.ceil(validation_share * len(samples))), len(samples) - 1)
    if frozen_first_layer:
        freeze_first_layer(model)
    task = task_of(model, samples[held_out:], samples[:held_out], random)
    with seeded(seed):
        errors = optimise(model.nn, task, schedule, random, progress, checkpoint)
    save_model(model, output)
    if checkpoint:
        checkpoint.remove()
    used, left_out = len(samples) - held_out, len(pages) - len(samples)
    return SegmenterReport(
        used, held_out, left_out, tuple(errors) if held_out else (), len(errors) - 1
    )


def line_error(found: Sequence[NDArray[np.float64]], true: Sequence[NDArray[np.float64]]) -> float:
    """100 less the F-measure in % of the baselines' length, to within half the line distance."""
    if not found:
        return 100.0
    lines = [LineString(points) for points in true]
    gaps = [
        min(line.centroid.distance(other) for other in lines if other is not line)
        for line in (lines if len(lines) > 1 else ())
    ]
    reach = max(median(gaps or [lines[0].length / 12]) / 2, 1)
    ours, theirs = MultiLineString([points.tolist() for points in found]), MultiLineString(lines)
    recall = theirs.intersection(ours.buffer(reach)).length / theirs.length
    precision = ours.intersection(theirs.buffer(reach)).length / ours.length
    return round(100 - 200 * recall * precision / (recall + precision or 1), 2)


def _finder_page(page: Page, model: Any) -> _TrainingPage:
    image = page_image(page)
    scale = np.divide(image.size, frame_of(page.size, image.size))
    baselines, scan = [points * scale for points in _baselines(page)], scan_of(page.provenance)
    pixels, targets, middles = targets_of(image, baselines, bool(scan and scan.negative), model)
    return _TrainingPage(torch.from_numpy(pixels), torch.from_numpy(targets), middles)


def _finder_task(
    model: Any, training: Sequence[_TrainingPage], held_out: Sequence[_TrainingPage], random: Random
) -> Task:
    """The line finder is small enough to see a whole page at each step."""

    def page_loss(sample: _TrainingPage) -> torch.Tensor:
        # Few different sizes let oneDNN use its compiled kernels again.
        zoom = random.choice((0.7, 0.85, 1, 1, 1.2, 1.4))
        pair = zoomed(sample.pixels.numpy(), sample.masks.numpy(), zoom)
        pixels, targets = (torch.from_numpy(array)[None] for array in pair)
        return maps.loss_of(maps.logits_of(pixels * 2 ** random.gauss(0, 0.2), model), targets)

    def page_error(sample: _TrainingPage) -> float:
        pixels = sample.pixels.numpy()
        found = whole_lines(traces_of(maps.predict(pixels, model.eval()), pixels))
        return line_error([line.points for line in found], sample.baselines)

    return Task(
        len(training),
        loss=lambda batch: torch.stack([page_loss(training[number]) for number in batch]).mean(),
        error=lambda: fmean(map(page_error, held_out)) if held_out else 0.0,
    )


def _kraken_task(
    model: Any, training: Sequence[_TrainingPage], held_out: Sequence[_TrainingPage], random: Random
) -> Task:
    def strip_loss(sample: _TrainingPage) -> torch.Tensor:
        height = sample.pixels.shape[1]
        top = random.randint(0, height - height // STRIPS)
        rows = slice(top, top + height // STRIPS)
        pixels = (sample.pixels[:, rows] / 255) ** (2 ** random.gauss(0, 0.2))
        with mixed_precision(model):
            logits = class_logits(pixels, model)
        return _loss(logits, sample.masks[:, rows], model)

    # The loss is no use for validation: it also falls when the network grows so unsure that lines vanish.
    def page_error(sample: _TrainingPage) -> float:
        with quiet_kraken():
            found = find_baselines(sample.pixels / 255, sample.pixels.shape[1], model.eval())
        return line_error([line.points for line in found], sample.baselines)

    return Task(
        len(training),
        loss=lambda batch: torch.stack([strip_loss(training[number]) for number in batch]).mean(),
        error=lambda: fmean(map(page_error, held_out)) if held_out else 0.0,
    )


def _loss(logits: torch.Tensor, masks: torch.Tensor, model: Any) -> torch.Tensor:
    """Our lines have no types, so the strongest of a model's line classes stands for them all."""
    classes = model.user_metadata["class_mapping"]
    groups = [
        [classes["aux"]["_start_separator"]],
        [classes["aux"]["_end_separator"]],
        list(classes["baselines"].values()),
        list(classes.get("regions", {}).values()),
    ]
    pooled = torch.stack([logits[group].amax(0) for group in groups[: len(masks)]])
    # Baselines are so few pixels that cross-entropy alone would rather fade them than move them.
    predicted = pooled[2].sigmoid()
    dice = (2 * (predicted * masks[2]).sum() + 1) / (predicted.sum() + masks[2].sum() + 1)
    return functional.binary_cross_entropy_with_logits(pooled, masks.float()) + (1 - dice) / 2


def _kraken_page(page: Page, model: Any) -> _TrainingPage:
    image = page_image(page)
    pixels, size = segmenter_input(image, model)
    scale = np.divide(size, frame_of(page.size, image.size))
    width = model.user_metadata.get("hyper_params", {}).get("line_width", 8)
    layers = [Image.new("1", (pixels.shape[2], pixels.shape[1])) for _ in range(4)]
    starts, ends, lines, regions = map(ImageDraw.Draw, layers)
    baselines = [points * scale for points in _baselines(page)]
    for points in baselines:
        lines.line(points.ravel().tolist(), fill=1, width=width, joint="curve")
        for pen, tip in ((starts, points[0]), (ends, points[-1])):
            pen.rectangle([*(tip - width).tolist(), *(tip + width).tolist()], fill=1)
    outlined = [region.polygon for region in page.regions if len(region.polygon) > 2]
    for polygon in outlined:
        regions.polygon((np.array(polygon) * scale).ravel().tolist(), fill=1)
    masks = torch.from_numpy(np.stack([np.asarray(layer) != 0 for layer in layers]))
    masks[:2] &= ~masks[2]
    with_regions = outlined and model.user_metadata["class_mapping"].get("regions")
    return _TrainingPage(
        (pixels * 255).round().byte(), masks if with_regions else masks[:3], baselines
    )


def _baselines(page: Page) -> list[NDArray[np.float64]]:
    """To kraken a baseline that runs leftwards is upside down, but some tools draw Hebrew ones so."""
    drawn = [np.array(line.baseline, float) for line in page.lines if len(set(line.baseline)) > 1]
    if 2 * sum(points[0, 0] > points[-1, 0] for points in drawn) <= len(drawn):
        return drawn
    return [points[::-1] if points[0, 0] > points[-1, 0] else points for points in drawn]
