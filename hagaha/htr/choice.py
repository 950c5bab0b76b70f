"""Choosing a recogniser with no labels: shortlist by hand signature, then rank by legibility."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hagaha.errors import InputError, ModelError
from hagaha.htr.bank import Recogniser, Signature
from hagaha.htr.legibility import legibility
from hagaha.htr.reader import Reader
from hagaha.index.pieces import PieceModel
from hagaha.page import Line, Page
from hagaha.progress import Progress, Stage, silent

SAMPLE_PAGES = 3
SAMPLE_LINES = 16
SHORTLIST = 3
"""Of the models with a signature, so many are tried. Those without one are always tried."""

log = logging.getLogger("hagaha")


@dataclass(frozen=True, slots=True)
class ModelRank:
    """`hand_distance` is None for a model with no signature, `legibility` for one not tried."""

    name: str
    path: Path
    script: str
    hand_distance: float | None
    legibility: float | None


def rank(
    pages: Sequence[Page],
    recognisers: Sequence[Recogniser],
    reader: Reader,
    pieces: PieceModel | None = None,
    progress: Progress = silent,
) -> list[ModelRank]:
    """The installed `recognisers`, best first. Those that tie keep their order.

    A model that does not load is left out with a warning. The pages' own text is not looked at.
    """
    samples = samples_of(pages, reader, progress)
    distances = _distances(signatures_of(samples, reader), recognisers)
    skipped = sorted(distances, key=distances.__getitem__)[SHORTLIST:]
    ranks = []
    installed = [(model, model.path) for model in recognisers if model.path]
    for done, (model, path) in enumerate(installed):
        progress(Stage.TRYING_MODELS, done, len(installed))
        score = None
        if samples and model.name not in skipped:
            try:
                read = [reader.recognise(page, path)[0] for page in samples]
            except ModelError as error:
                log.warning("%s; %s is left out of the choice", error, model.name)
                continue
            score = legibility([line.original for page in read for line in page.lines], pieces)
        ranks.append(ModelRank(model.name, path, model.script, distances.get(model.name), score))
    return sorted(
        ranks,
        key=lambda s: (1, s.hand_distance or 0) if s.legibility is None else (0, -s.legibility),
    )


def samples_of(pages: Sequence[Page], reader: Reader, progress: Progress = silent) -> list[Page]:
    """A few pages from all over the manuscript, each cut down to a run of its longest lines.

    Pages that are blank or cannot be read are passed over; the run itself reports those.
    """
    pages = [page for page in pages if page.image]
    middles = [(2 * n + 1) * len(pages) // (2 * SAMPLE_PAGES) for n in range(SAMPLE_PAGES)]
    order = dict.fromkeys(middle + shift for shift in range(3) for middle in middles)
    samples: list[Page] = []
    for page in (pages[number] for number in order if number < len(pages)):
        progress(Stage.SAMPLING_HAND, len(samples), min(SAMPLE_PAGES, len(pages)))
        try:
            sample = _longest_run(reader.outlined(page))
            if reader.signature(sample) is not None:
                samples.append(sample)
        except InputError:
            continue
        if len(samples) == SAMPLE_PAGES:
            break
    return samples


def signatures_of(samples: Sequence[Page], reader: Reader) -> tuple[Signature, ...]:
    found = (reader.signature(page) for page in samples)
    return tuple(tuple(vector.tolist()) for vector in found if vector is not None)


def table(ranks: Sequence[ModelRank]) -> str:
    width = max(len("model"), *(len(ranked.name) for ranked in ranks))
    rows = [f"{'model':{width}}  legibility  hand distance  script"]
    for ranked in ranks:
        score = "not tried" if ranked.legibility is None else f"{ranked.legibility:.1f}"
        distance = "no sample" if ranked.hand_distance is None else f"{ranked.hand_distance:.3f}"
        rows.append(f"{ranked.name:{width}}  {score:>10}  {distance:>13}  {ranked.script}")
    return "\n".join(rows)


def _longest_run(page: Page) -> Page:
    """Neighbours stay together, since a line with no polygon is cut by its distance to them."""
    lengths = [_length(line) for line in page.lines]
    starts = range(max(len(lengths) - SAMPLE_LINES, 0) + 1)
    start = max(starts, key=lambda first: sum(lengths[first : first + SAMPLE_LINES]))
    return replace(page, lines=page.lines[start : start + SAMPLE_LINES])


def _length(line: Line) -> int:
    xs = [x for x, _ in line.baseline or line.polygon]
    return max(xs, default=0) - min(xs, default=0)


def _distances(hand: Sequence[Signature], recognisers: Sequence[Recogniser]) -> dict[str, float]:
    """For each model with signatures, the mean distance from a sample to the nearest of them."""
    stored = [
        (model.name, signature)
        for model in recognisers
        for signature in model.signatures
        if hand and len(signature) == len(hand[0])
    ]
    if not stored:
        return {}
    import faiss

    names, vectors = zip(*stored, strict=True)
    squares, places = faiss.knn(
        np.array(hand, np.float32), np.array(vectors, np.float32), len(stored)
    )
    owners = np.array(names)[places]
    return {
        name: float(np.sqrt(np.where(owners == name, squares, np.inf).min(axis=1).clip(0)).mean())
        for name in dict.fromkeys(names)
    }
