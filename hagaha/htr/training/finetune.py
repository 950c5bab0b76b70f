"""Fine-tuning a recogniser on transcribed pages."""

import logging
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import mode

from hagaha.errors import InputError, OutputError
from hagaha.htr.alphabet import encode, in_form_of
from hagaha.htr.device import seeded
from hagaha.htr.direction import reorder
from hagaha.htr.extract import LineImage, line_images
from hagaha.htr.network import Network
from hagaha.htr.seams import TRAINED_ON
from hagaha.htr.training.checkpoint import Checkpoint
from hagaha.htr.training.loop import Schedule, freeze_first_layer
from hagaha.htr.training.recogniser import Sample, error_rate, train
from hagaha.page import Page
from hagaha.progress import Progress, Stage, silent
from hagaha.text.marks import as_label

log = logging.getLogger("hagaha")

DEFAULT_SCHEDULE = Schedule()


@dataclass(frozen=True, slots=True)
class FinetuneReport:
    """`lines_left_out` had no text, an editor's mark, or no outline on the image.

    The error rates are in %, on the `lines_validated`, which were kept out of training but chose
    the round whose weights were written. They are None if there were too few lines to spare one.
    """

    lines_used: int
    lines_validated: int
    lines_left_out: int
    new_characters: tuple[str, ...]
    cer_before: float | None
    cer_after: float | None
    rounds: int


def finetune(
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
) -> FinetuneReport:
    """Train the model `base` on each line's `text`, and write the result at `output`.

    `progress` may raise to cancel, in which case no model is written. A `resumable` run keeps a
    checkpoint beside `output` until it ends, and the same call with `resume` goes on from there.
    """
    check_call(output, validation_share)
    network = Network.load(base, device)
    cut = _transcribed_lines(pages, network, progress)
    lines = [(image.pixels, text) for image, text in cut]
    if not lines:
        names = ", ".join(page.name for page in pages[:3]) or "the input"
        raise InputError(f"{names}: no line has both a text and an outline to train on")
    checkpoint = None
    if resumable or resume:
        checkpoint = Checkpoint.beside(
            output,
            base=base,
            material=(part for line in lines for part in line),
            settings=(schedule, validation_share, seed, frozen_first_layer),
            resume=resume,
        )
    random = Random(seed)
    random.shuffle(lines)
    held_out = int(validation_share * len(lines))
    shown = {character for _, text in lines for character in reorder(text)[0]}
    new = tuple(sorted(shown - set(network.alphabet)))
    if new:
        named = ", ".join(f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in new)
        log.info("%s lacks these characters, and will learn them: %s", base.name, named)
    unlabelled = [Sample(pixels, text, ()) for pixels, text in lines[:held_out]]
    before = error_rate(network, unlabelled) if held_out else None
    with seeded(seed):
        if new:
            network.add_symbols(new)
        if frozen_first_layer:
            freeze_first_layer(network.model)
        samples = [
            Sample(pixels, text, tuple(encode(text, network.alphabet) or ()))
            for pixels, text in lines
        ]
        rounds = train(
            network, samples[held_out:], samples[:held_out], schedule, random, progress, checkpoint
        )
    after = error_rate(network, samples[:held_out]) if held_out else None
    # Without a gain the weights may be the base's, which must go on being read as before.
    if before is None or after != before:
        network.model.user_metadata[TRAINED_ON] = mode(image.outline for image, _ in cut)
    network.save(output)
    if checkpoint:
        checkpoint.remove()
    left_out = sum(len(page.lines) for page in pages) - len(lines)
    return FinetuneReport(len(lines) - held_out, held_out, left_out, new, before, after, rounds)


def check_call(output: Path, validation_share: float) -> None:
    if not 0 <= validation_share < 1:
        raise ValueError(f"the validation share must be from 0 to below 1, not {validation_share}")
    if output.is_dir():
        raise OutputError(f"{output}: this is a folder; name a file for the model")


def _transcribed_lines(
    pages: Sequence[Page], network: Network, progress: Progress
) -> list[tuple[LineImage, str]]:
    lines = []
    for done, page in enumerate(pages):
        progress(Stage.CUTTING_LINES, done, len(pages))
        texts = [_label(as_label(line.text), network.alphabet) for line in page.lines]
        if any(texts):
            images = line_images(page, network.model)
            lines += [(i, text) for i, text in zip(images, texts, strict=True) if i and text]
    progress(Stage.CUTTING_LINES, len(pages), len(pages))
    return lines


def _label(text: str, alphabet: tuple[str, ...]) -> str:
    """The text without invisible characters: direction marks, joiners and surplus spaces."""
    visible = "".join(character for character in text if unicodedata.category(character) != "Cf")
    return in_form_of(alphabet, " ".join(visible.split()))
