"""Putting a known text on the lines of page images."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from hagaha.errors import InputError, OnError, stop
from hagaha.formats.aligned import ALIGNMENT, is_sure
from hagaha.formats.notices import NO_LINES
from hagaha.formats.pairs import paired_with_texts
from hagaha.formats.scan import SCAN
from hagaha.formats.writing import DOCUMENT_PAGE
from hagaha.htr.alignment.pages import Alignment, empty_lines, lay_text
from hagaha.htr.reader import Reader
from hagaha.page import Page
from hagaha.pipeline.loader import Models
from hagaha.progress import Progress, Stage, silent
from hagaha.settings import Settings
from hagaha.text.folding import fold
from hagaha.text.marks import blank_notes

log = logging.getLogger("hagaha")

_DEFAULTS = Settings()
_LEAST_LINES, _MOST_LINES = 5, 400
"""Of sure lines, to fine-tune on."""
_QUOTED_WORDS = 4
_OF_THE_IMAGE = (SCAN, DOCUMENT_PAGE, "image_name")


def align(
    pages: Sequence[Page],
    text: str,
    settings: Settings = _DEFAULTS,
    *,
    rounds: int = 0,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Alignment:
    """Lay a running text, which is taken as true, on images with or without outlines, notes apart.

    Each of `rounds` fine-tunes the recogniser on the sure lines, and aligns again.
    A line that a person decided stays. A page that cannot be read goes to `on_error` and is left out.

    >>> page = Page("1r", image=Path("examples/page.png"))
    >>> align([page], "משה קיבל תורה מסיני ומסרה ליהושע ויהושע לזקנים").pages  # doctest: +SKIP
    """
    text = blank_notes(text)
    if not fold(text):
        raise InputError("the text to align has no Hebrew letters")
    models = Models(settings, None, [page for page in pages if page.image], progress)
    base, given = models.base, list[Page]()

    def read() -> Iterator[Page]:
        for done, page in enumerate(pages):
            progress(Stage.READING_PAGES, done, len(pages))
            try:
                [reading] = models.reader.recognise(models.reader.outlined(page, [base]), base)
            except InputError as error:
                on_error(error)
                continue
            given.append(page)
            yield reading

    found = lay_text(read(), text)
    for _ in range(rounds):
        found = _again(found, text, base, settings, progress)
    kept = tuple(_finished(*pair, base) for pair in zip(found.pages, given, strict=True))
    return replace(found, pages=kept, empty_lines=tuple(empty_lines(kept)))


def misfits(found: Alignment) -> Iterator[str]:
    """A sentence for each page with empty lines, and for each passage that found no place."""
    by_page = {name: list(own) for name, own in groupby(found.empty_lines, lambda x: x.page)}
    for page in found.pages:
        if not page.lines:
            yield f"{page.name}: {NO_LINES}"
        elif not any(line.text for line in page.lines):
            yield f"{page.name}: the page was not found in the text"
        elif empty := by_page.get(page.name):
            parts = (
                (what, _ranges([line.number for line in empty if line.marginal == marginal]))
                for marginal, what in enumerate(("lines without text", "margins without text"))
            )
            yield f"{page.name}: " + "; ".join(f"{what}: {which}" for what, which in parts if which)
    for passage in found.unplaced:
        words = passage.text.split()
        if len(words) > 2 * _QUOTED_WORDS:
            words[_QUOTED_WORDS:-_QUOTED_WORDS] = ["…"]
        yield f"no place for characters {passage.start + 1}-{passage.end}: {' '.join(words)}"


def with_texts_aligned(
    pages: Sequence[Page], settings: Settings, progress: Progress = silent
) -> list[Page]:
    """The pages, with each image that has a plain text beside it given that text's sure lines."""
    ready = []
    for page, text in paired_with_texts(pages):
        if text is None or not fold(text):
            ready.append(page)
            continue
        found = align([page], text, settings, progress=progress)
        for misfit in misfits(found):
            log.info("%s", misfit)
        lines = [line for line in found.pages[0].lines if line.text]
        log.info("%s: %d lines aligned, %d sure", page.name, len(lines), sum(map(is_sure, lines)))
        ready += found.sure_pages
    return ready


def _again(
    found: Alignment, text: str, base: Path, settings: Settings, progress: Progress
) -> Alignment:
    from hagaha.htr.training.finetune import finetune

    sure = sum(is_sure(line) for page in found.pages for line in page.lines)
    if sure < _LEAST_LINES:
        log.warning("Only %d lines are sure, which is too few to fine-tune on", sure)
        return found
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "aligned.safetensors"
        sample = found.sure_pages[:: 1 + sure // _MOST_LINES]
        finetune(sample, model, base=base, device=settings.device, progress=progress)
        reader = Reader(replace(settings, cache=False))
        readings = (reader.recognise(p, model)[0] if p.lines else p for p in found.pages)
        return lay_text(readings, text)


def _finished(page: Page, given: Page, model: Path) -> Page:
    """With the lines that a person decided, and a provenance that tells of no earlier reading."""
    provenance = {name: page.provenance[name] for name in _OF_THE_IMAGE if name in page.provenance}
    page = replace(page, provenance=provenance | {ALIGNMENT: model.stem})
    decided = {line.key: line for line in given.lines if line.decided}
    return replace(page, lines=tuple(decided.get(line.key, line) for line in page.lines))


def _ranges(numbers: Sequence[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
