"""Self-training a recogniser with no transcription: recognise, vote, pseudo-label, train, repeat."""

import logging
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from hagaha.errors import InputError, OnError, stop
from hagaha.formats.writing import leaf_name, output_path, write_page
from hagaha.htr.ctc import greedy
from hagaha.htr.ensemble import voted
from hagaha.htr.fusion import fused_lines
from hagaha.htr.reader import Reader
from hagaha.htr.segmenters import segmenter_file
from hagaha.index.store import Index
from hagaha.io.files import AnyPath, read_file, write_file
from hagaha.io.paths import check_output, files_of, refuse_overwriting
from hagaha.page import Line, Page
from hagaha.pipeline.loader import Models
from hagaha.progress import Progress, Stage, silent
from hagaha.settings import Settings
from hagaha.training.pseudo_labels import Label, agreement, pseudo_labels

if TYPE_CHECKING:
    from hagaha.htr.network import Network, Pixels

T = TypeVar("T")
Labeller = Callable[[Sequence[Page], Index], list[Label]]

_ONE_IN = 6
"""Every sixth line is kept out of training, for validation."""
_FEWEST_LINES, _FEWEST_LABELLED = 8, 4
_LEAST_SHARE = 0.05
"""With fewer of the lines pseudo-labelled, what was found is a stray quotation and not the text."""
_LONGEST_ROUND = 3
"""Round n trains n times `steps`, up to this many: the first labels are few, and soon outgrown."""
_PARTS = 5
"""The warm-up, and the averaging of the weights, each span a fifth of `steps`."""

log = logging.getLogger("hagaha")


@dataclass(frozen=True, slots=True, kw_only=True)
class Effort:
    rounds: int = 5
    """At most; the first that gains nothing is the last."""

    steps: int = 300
    """The batches of the first round."""

    pages: int = 30
    """Of a longer manuscript this many are used, evenly spread. Their lines stay in memory."""

    def __post_init__(self) -> None:
        if min(self.rounds, self.steps, self.pages) < 1:
            raise ValueError(f"every setting must be at least 1: {self}")


DEFAULT_EFFORT = Effort()


@dataclass(frozen=True, slots=True)
class Round:
    """The pseudo-labelled lines and words that a round trained on, and the `attested` words after."""

    lines: int
    words: int
    attested: int
    kept: bool


@dataclass(frozen=True, slots=True)
class Adaptation:
    """`attested` counts the words of the kept-out lines that were read just as a witness has them.

    It is a count, since a share would rise if the model fell silent on hard words. `ground_truth`
    is the pages used, with text on those lines whose last pseudo-label has no gap.
    """

    lines: int
    lines_kept_out: int
    words_kept_out: int
    attested_before: int
    attested_after: int
    rounds: tuple[Round, ...]
    ground_truth: tuple[Page, ...]

    @property
    def gained(self) -> bool:
        return self.attested_after > self.attested_before


class PageImages(NamedTuple):
    """A page without text, and the image of each line that has one."""

    page: Page
    images: dict[int, "Pixels"]


class _Labelling(NamedTuple):
    """One model's pseudo-labels and word counts for all the lines with images, in order."""

    labels: list[Label]
    words: list[int]
    attested: int


def adapt(
    pages: Sequence[Page],
    index: Index,
    output: AnyPath,
    *,
    model: str = "auto",
    effort: Effort = DEFAULT_EFFORT,
    segmenter: AnyPath | None = None,
    device: str = "auto",
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Adaptation:
    """Adapt the recogniser `model` to the pages' images, ignoring their text; write it at `output`.

    If no round gains, the weights written are the given ones. If the corpus lacks the text, that is
    an `InputError` and nothing is written. Each round is logged as it ends.
    """
    from hagaha.htr.network import Network

    check_output(Path(output), files_of(pages))
    used = spread(pages, effort.pages)
    if len(used) < len(pages):
        log.info("Using %d of the %d pages, evenly spread", len(used), len(pages))
    settings = Settings(model=model, segmenter=str(segmenter) if segmenter else None, device=device)
    models = Models(settings, index, used, progress)
    refuse_overwriting([output], [models.base, segmenter_file(settings.segmenter)])
    network = Network.load(models.base, device)
    page_images = list(page_images_of(used, network, models.reader, on_error, progress))
    adaptation = self_train(network, page_images, index, effort, progress=progress)
    network.save(Path(output))
    return adaptation


def page_images_of(
    pages: Sequence[Page],
    network: "Network",
    reader: Reader | None = None,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Iterator[PageImages]:
    """Cut the lines out once for all the rounds; `reader` finds them where a page has none."""
    from hagaha.htr.extract import line_images

    reader = reader or Reader(Settings())
    for done, page in enumerate(pages):
        progress(Stage.CUTTING_LINES, done, len(pages))
        try:
            outlined = reader.outlined(page)
            images = line_images(outlined, network.model)
        except InputError as error:
            on_error(error)
            continue
        lines = tuple(
            Line(line.key, "", polygon=line.polygon, baseline=line.baseline, region=line.region)
            for line in outlined.lines
        )
        bare = replace(outlined, lines=lines, source=None)
        yield PageImages(bare, {n: image.pixels for n, image in enumerate(images) if image})


def self_train(
    network: "Network",
    page_images: Sequence[PageImages],
    index: Index,
    effort: Effort = DEFAULT_EFFORT,
    *,
    labeller: Labeller = pseudo_labels,
    progress: Progress = silent,
) -> Adaptation:
    """Leave in `network` the weights of the last round that gained, or else its own."""
    images = [image for cropped in page_images for image in cropped.images.values()]
    first = best = _label_lines(network, page_images, index, labeller, progress)
    _check_labels(first.labels, page_images)
    rounds: list[Round] = []
    for number in range(1, effort.rounds + 1):
        training = [
            (image, label)
            for n, (image, label) in enumerate(zip(images, best.labels, strict=True))
            if n % _ONE_IN and label.words
        ]
        if not training:
            break
        weights = deepcopy(network.model.state_dict())
        _train(network, training, number, effort.steps, progress)
        labelling = _label_lines(network, page_images, index, labeller, progress)
        this = Round(
            lines=len(training),
            words=sum(label.words for _, label in training),
            attested=labelling.attested,
            kept=labelling.attested > best.attested,
        )
        rounds.append(this)
        log.info(
            f"Round {number}: pseudo-labelled {this.words:,} words in {this.lines:,} lines. "
            f"Kept-out words that agree with the corpus: {best.attested:,}, "
            f"then {this.attested:,}{'' if this.kept else '; no gain, so the round is undone'}."
        )
        if not this.kept:
            network.model.load_state_dict(weights)
            break
        best = labelling
    return Adaptation(
        lines=len(images),
        lines_kept_out=len(images[::_ONE_IN]),
        words_kept_out=sum(best.words[::_ONE_IN]),
        attested_before=first.attested,
        attested_after=best.attested,
        rounds=tuple(rounds),
        ground_truth=tuple(_transcribed(page_images, best.labels)),
    )


def ground_truth_files(pages: Sequence[Page], folder: Path, format: str) -> list[Path]:
    """Each page's file, and after it the copy of its image."""
    files = []
    for page in pages:
        if page.image:
            path = output_path(page, folder, format)
            files += [path, folder / leaf_name(path.stem, page.image.suffix)]
    return files


def write_ground_truth(adaptation: Adaptation, folder: AnyPath, format: str = "page") -> int:
    """Write each page that has a pseudo-labelled line, beside a copy of its image; count those lines."""
    lines = 0
    for page in adaptation.ground_truth:
        labelled = sum(bool(line.original) for line in page.lines)
        if labelled and page.image:
            _, image = ground_truth_files([page], Path(folder), format)
            write_file(image, read_file(page.image))
            write_page(replace(page, image=image), Path(folder), format)
            lines += labelled
    return lines


def spread(pages: Sequence[T], most: int) -> Sequence[T]:
    if len(pages) <= most:
        return pages
    return [pages[(2 * n + 1) * len(pages) // (2 * most)] for n in range(most)]


def recognised_lines(
    network: "Network", page_images: Sequence[PageImages], progress: Progress = silent
) -> list[Page]:
    """Pages of the lines that have images, with their beams and matrices."""
    pages, beams = [], Settings().beams
    for done, (page, images) in enumerate(page_images):
        progress(Stage.READING_PAGES, done, len(page_images))
        matrices = network.emissions(list(images.values()))
        lines = tuple(Line(str(n), greedy(m), emissions=m) for n, m in enumerate(matrices))
        plain, helped = Page(page.name, lines), fused_lines(lines, beams)
        pages.append(replace(plain, lines=helped) if helped else voted([plain], beams))
    return pages


def _label_lines(
    network: "Network",
    page_images: Sequence[PageImages],
    index: Index,
    labeller: Labeller,
    progress: Progress,
) -> _Labelling:
    pages = recognised_lines(network, page_images, progress)
    progress(Stage.FINDING_WITNESSES, 0, 1)
    words, attested = agreement(pages, index)
    return _Labelling(labeller(pages, index), words, sum(attested[::_ONE_IN]))


def _check_labels(labels: Sequence[Label], page_images: Sequence[PageImages]) -> None:
    names = ", ".join(cropped.page.name for cropped in page_images[:3]) or "the input"
    names += " and others" if len(page_images) > 3 else ""
    if len(labels) < _FEWEST_LINES:
        raise InputError(
            f"{names}: adapting needs at least {_FEWEST_LINES} lines on images, not {len(labels)}"
        )
    found = sum(label.words > 0 for label in labels)
    if found < max(_FEWEST_LABELLED, _LEAST_SHARE * len(labels)):
        raise InputError(
            f"{names}: the text is not in the corpus, or this model reads too little of it to "
            f"find it ({found} of {len(labels)} lines found); no model was written"
        )


def _train(
    network: "Network",
    training: Sequence[tuple["Pixels", Label]],
    number: int,
    steps: int,
    progress: Progress,
) -> None:
    from hagaha.htr.device import seeded
    from hagaha.htr.training.loop import Schedule
    from hagaha.htr.training.partial_ctc import encode_spans
    from hagaha.htr.training.recogniser import Sample, train

    samples = [
        Sample(image, "".join(label.spans), encode_spans(label.spans, network.alphabet))
        for image, label in training
    ]
    schedule = Schedule(rounds=_PARTS * min(number, _LONGEST_ROUND), steps=ceil(steps / _PARTS))
    with seeded(number):
        train(network, samples, (), schedule, Random(number), progress)


def _transcribed(page_images: Sequence[PageImages], labels: Sequence[Label]) -> Iterator[Page]:
    remaining = iter(labels)
    for page, images in page_images:
        lines = list(page.lines)
        for number in images:
            if (label := next(remaining)).whole:
                lines[number] = replace(lines[number], original=label.spans[0])
        yield replace(page, lines=tuple(lines))
