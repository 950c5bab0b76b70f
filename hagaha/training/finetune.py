"""Training a recogniser or a segmenter on transcribed pages."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from hagaha.io.files import AnyPath
from hagaha.io.paths import check_output, files_of
from hagaha.page import Page
from hagaha.pipeline.loader import Models
from hagaha.progress import Progress, silent
from hagaha.settings import Settings

if TYPE_CHECKING:
    from hagaha.htr.training.finetune import FinetuneReport
    from hagaha.htr.training.finetune_segmenter import SegmenterReport


class TrainingOptions(TypedDict, total=False):
    """`hagaha.htr.training.finetune.finetune` says what these mean."""

    validation_share: float
    seed: int
    frozen_first_layer: bool
    resumable: bool
    resume: bool
    progress: Progress


def finetune(
    pages: Sequence[Page],
    output: AnyPath,
    *,
    model: str = "auto",
    rounds: int | None = None,
    device: str = "auto",
    **options: Unpack[TrainingOptions],
) -> "FinetuneReport":
    """Train the recogniser `model` on transcribed pages with images, and write it at `output`.

    A plain text is aligned with the image of its name, and the sure lines are trained on.
    """
    from hagaha.htr.bank import members
    from hagaha.htr.training import finetune as training
    from hagaha.training.align import with_texts_aligned

    schedule = training.DEFAULT_SCHEDULE.with_rounds(rounds)
    settings = Settings(model=model, device=device)
    progress = options.get("progress", silent)
    training.check_call(Path(output), options.get("validation_share", 0))
    named = [] if "auto" in map(str.lower, members(model)) else [Models(settings, None, ()).base]
    check_output(Path(output), [*files_of(pages), *named])
    pages = with_texts_aligned(pages, settings, progress)
    base = Models(settings, None, pages, progress).base
    return training.finetune(
        pages, Path(output), base=base, schedule=schedule, device=device, **options
    )


def finetune_segmenter(
    pages: Sequence[Page],
    output: AnyPath,
    *,
    model: AnyPath = "auto",
    rounds: int | None = None,
    device: str = "auto",
    **options: Unpack[TrainingOptions],
) -> "SegmenterReport":
    """Train a segmenter on the pages' baselines. `model` is a file, `blla` or `auto`.

    `auto` is the shipped line finder, or blla for a `.mlmodel` file, which is meant for kraken.
    """
    from hagaha.htr.segmenters import BLLA, segmenter_file
    from hagaha.htr.training import finetune_segmenter as training

    schedule = training.DEFAULT_SCHEDULE.with_rounds(rounds)
    default = BLLA if Path(output).suffix.lower() == ".mlmodel" else None
    base = segmenter_file(default if model == "auto" else Path(model))
    check_output(Path(output), [*files_of(pages), base])
    return training.finetune_segmenter(
        pages, Path(output), base=base, schedule=schedule, device=device, **options
    )
