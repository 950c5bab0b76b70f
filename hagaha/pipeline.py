"""The stages in order. The library, the command line and the service all run these functions."""

import logging
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

from hagaha import __version__, tuning
from hagaha.compiled import Array, cores
from hagaha.correction import Correction
from hagaha.errors import HagahaError, InputError
from hagaha.evaluation import Evaluation, compare, counterparts, paired_lines, paired_pages
from hagaha.index.build import index_books
from hagaha.index.corpus import read_corpus
from hagaha.index.glossary import tables_of
from hagaha.index.store import Index, check_target
from hagaha.methods import Methods
from hagaha.models import Models, noting
from hagaha.page import Emissions, Line, Page
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.reuse.lessons import lessons_of
from hagaha.reuse.vote import Knowledge
from hagaha.reuse.witnesses import PageTexts
from hagaha.settings import BEAM_METHODS, Settings
from hagaha.text.folding import fold

if TYPE_CHECKING:
    from hagaha.htr.finetune import FinetuneReport
    from hagaha.htr.finetune_segmenter import SegmenterReport

log = logging.getLogger("hagaha")

OnError = Callable[[HagahaError], None]
AnyPath = str | PathLike[str]

BLOCK_WORDS = 160_000
"""A longer manuscript is voted on in blocks of about this size, which bounds the memory."""
_WORDS_ON_AN_IMAGE = 1500
"""What an unread page counts as: its matrices and beams weigh far more than its words."""
_TUNING_CONTEXT = 10_000
"""Words of the rest of the manuscript that each trial sees, to learn its slips and habits."""
_DEFAULTS = Settings()


def stop(error: HagahaError) -> None:
    raise error


def build_index(
    corpus: Iterable[AnyPath],
    output: AnyPath | None = None,
    *,
    abbreviations: Iterable[AnyPath] = (),
    synonyms: Iterable[AnyPath] = (),
    lemmas: Iterable[AnyPath] = (),
    jobs: int = 0,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Index:
    """Index Sefaria JSON and plain text, from files, folders and archives, and save it at `output`."""
    if output is not None:
        check_target(Path(output))
    tables = tables_of(map(Path, abbreviations), map(Path, synonyms), map(Path, lemmas))
    books = read_corpus([Path(path) for path in corpus], on_error)
    index = index_books(books, tables, jobs=jobs or cores(), progress=progress)
    if output is None:
        return index
    index.save(Path(output))
    return Index.open(output)


def correct(
    pages: Sequence[Page],
    index: Index,
    settings: Settings = _DEFAULTS,
    *,
    profile: Profile | None = None,
    references: Sequence[Page] = (),
    context: Sequence[Page] = (),
    transcriptions: Sequence[Page] = (),
    on_error: OnError = stop,
    progress: Progress = silent,
) -> list[Page]:
    """Correct the pages of one manuscript, reading first those that are only images.

    The corrected text of `references` votes beside the corpus; they must not include `pages`.
    `context` is more of the same manuscript, from which the vote learns its slips and habits.
    `transcriptions` are other readings of the same pages, paired by name, and vote too.
    A page that cannot be read goes to `on_error` and is left out.

    >>> page = Page("1r", (Line("1", "משה קבל תודה מסיני ומסרה ליהושע"),))  # doctest: +SKIP
    >>> correct([page], Index.open("index"))[0].lines[0].text  # doctest: +SKIP
    'משה קבל תורה מסיני ומסרה ליהושע'
    """
    return list(
        iter_correct(
            pages,
            index,
            settings,
            profile=profile,
            references=references,
            context=context,
            transcriptions=transcriptions,
            on_error=on_error,
            progress=progress,
        )
    )


def iter_correct(
    pages: Sequence[Page],
    index: Index,
    settings: Settings = _DEFAULTS,
    *,
    profile: Profile | None = None,
    references: Sequence[Page] = (),
    context: Sequence[Page] = (),
    transcriptions: Sequence[Page] = (),
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Iterator[Page]:
    """As `correct`, but hands over the pages block by block."""
    models = Models(settings, index, _unread(pages, settings), progress)
    correction = _correction(models, index, settings, profile, references, transcriptions)
    provenance = {"hagaha": __version__, **correction.provenance}
    for block in _blocks(pages, settings):
        ready = _with_text(block, models, settings, on_error, progress)
        around = _within(context, BLOCK_WORDS - sum(map(_words, ready)))
        corrected = correction.of(ready, around, progress)
        yield from (noting(_without_matrices(page), provenance) for page in corrected)


def _correction(
    models: Models,
    index: Index,
    settings: Settings,
    profile: Profile | None,
    references: Sequence[Page] = (),
    transcriptions: Sequence[Page] = (),
    remember: bool = False,
) -> Correction:
    if settings.lm != "auto":
        # A mistyped name should fail before the work, and also where no page has beams.
        _ = models.scorer
    profile, methods = profile or Profile(()), Methods(models, index, remember)
    methods.load(settings.all_methods, profile)
    if not models.pages and any(name.startswith(BEAM_METHODS) for name in settings.all_methods):
        log.info("%s work on the beams of an image, and no image is read", ", ".join(BEAM_METHODS))
    knowledge = Knowledge(
        references=PageTexts(references) if references else None,
        transcriptions=transcriptions,
        lessons=lessons_of(profile) if profile.pairs else None,
        ink=_ink if models.pages else None,
    )
    return Correction(index, settings, profile, knowledge, methods)


def _with_text(
    pages: Sequence[Page], models: Models, settings: Settings, on_error: OnError, progress: Progress
) -> list[Page]:
    ready = []
    for page in pages:
        if _needs_reading(page, settings):
            progress("Reading pages", models.pages_read, len(models.pages))
            ready += models.read(page, settings.beams, on_error)
        else:
            ready.append(page)
    return [models.rescored(page) for page in ready]


def recognize(
    pages: Sequence[Page],
    settings: Settings = _DEFAULTS,
    *,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> list[Page]:
    """The recogniser's own greedy reading, along the pages' lines where they have some."""
    return list(iter_recognize(pages, settings, on_error=on_error, progress=progress))


def iter_recognize(
    pages: Sequence[Page],
    settings: Settings = _DEFAULTS,
    *,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> Iterator[Page]:
    models = Models(settings, None, pages, progress)
    for done, page in enumerate(pages):
        progress("Reading pages", done, len(pages))
        for read in models.read(page, 0, on_error):
            yield noting(_without_matrices(read), {"hagaha": __version__})
    progress("Reading pages", len(pages), len(pages))


class TrainingOptions(TypedDict, total=False):
    """`hagaha.htr.finetune.finetune` says what these mean."""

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
    """Train the recogniser `model` on transcribed pages with images, and write it at `output`."""
    from hagaha.htr import finetune as training

    schedule = training.DEFAULT_SCHEDULE.with_rounds(rounds)
    settings = Settings(model=model, device=device)
    base = Models(settings, None, pages, options.get("progress", silent)).base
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
    """Train a segmenter on the pages' baselines. `model` is a file; auto is kraken's blla."""
    from hagaha.htr import finetune_segmenter as training
    from hagaha.htr.segment import BLLA

    schedule = training.DEFAULT_SCHEDULE.with_rounds(rounds)
    base = BLLA if model == "auto" else Path(model)
    return training.finetune_segmenter(
        pages, Path(output), base=base, schedule=schedule, device=device, **options
    )


class Trial(NamedTuple):
    """How the vote does on a profile's own lines, alone and with the lessons of their other half."""

    without_profile: Evaluation
    with_profile: Evaluation


def learn(read: AnyPath, written: AnyPath) -> Profile:
    """A profile from the machine's pages and the same pages as a person corrected them."""
    profile = Profile.of(paired_lines(Path(read), Path(written)))
    if not profile.pairs:
        raise InputError(f"{written}: no line has Hebrew both here and in {read}")
    return profile


def try_profile(profile: Profile, index: Index, *, progress: Progress = silent) -> Trial:
    middle, settings = len(profile.pairs) // 2, Settings(evidence=False)
    halves = Profile(profile.pairs[:middle]), Profile(profile.pairs[middle:])
    pages = [
        Page("", tuple(Line(str(n), read) for n, (read, _) in enumerate(half.pairs)))
        for half in halves
    ]
    alone = correct(pages, index, settings, progress=progress)
    taught = [
        correct([page], index, settings, profile=other, context=[rest], progress=progress)[0]
        for page, rest, other in zip(pages, pages[::-1], halves[::-1], strict=True)
    ]
    read, written = zip(*profile.pairs, strict=True)
    return Trial(
        *(
            compare([line.text for page in run for line in page.lines], written, read)
            for run in (alone, taught)
        )
    )


class Tuned(NamedTuple):
    """The profile with its tuning, and how the validation pages came out without it and with it.

    `without_methods` is the vote's result alone, where there are methods to compare it with.
    """

    profile: Profile
    before: Evaluation
    after: Evaluation
    without_methods: Evaluation | None


def tune(
    pages: Sequence[Page],
    truth: Sequence[Page],
    index: Index,
    settings: Settings = _DEFAULTS,
    *,
    profile: Profile | None = None,
    space: tuning.Space | None = None,
    search: tuning.Search = "random",
    trials: int = 30,
    seed: int = 0,
    progress: Progress = silent,
) -> Tuned:
    """Search thresholds and weights on those `pages` that `truth` has corrected, paired by name."""
    pairs = paired_pages(pages, truth)
    validation, profile = [page for page, _ in pairs], profile or Profile(())
    written = [line.text for _, true in pairs for line in true.lines]
    known, lines = {text for _, text in profile.pairs}, list(filter(fold, written))
    if not lines:
        raise InputError("the validation pages have no Hebrew text")
    if 2 * sum(line in known for line in lines) > len(lines):
        raise InputError("the profile was learned from the validation pages: tune on other pages")
    settings = replace(settings, evidence=False)
    models = Models(settings, index, _unread(validation, settings), progress)
    values = tuning.space_of(settings, bool(models.pages), space)
    correction = _correction(models, index, settings, profile, remember=True)
    ready = _with_text(validation, models, settings, stop, progress)
    names = {page.name for page in validation}
    others = [p for p in pages if p.name not in names and not _needs_reading(p, settings)]

    def lines_of(run: Sequence[Page]) -> list[str]:
        return [
            text
            for page, (_, true) in zip(run, pairs, strict=True)
            for text in counterparts(page, true)
        ]

    def with_tuning(point: tuning.Tuning) -> Profile:
        return replace(profile, tuning={**profile.tuning, **point})

    def attempt(point: tuning.Tuning, settings: Settings = settings) -> Evaluation:
        trying = replace(correction, settings=settings, profile=with_tuning(point))
        corrected = trying.of(ready, _within(others, _TUNING_CONTEXT))
        return compare(lines_of(corrected), written, lines_of(ready))

    start, best = tuning.search(values, attempt, search, trials, seed, progress)
    plain = replace(settings, methods=(), before=(), after=())
    without = attempt({}, plain) if settings.all_methods else None
    return Tuned(with_tuning(best.tuning), start.result, best.result, without)


def _unread(pages: Sequence[Page], settings: Settings) -> list[Page]:
    return [page for page in pages if _needs_reading(page, settings)]


def _needs_reading(page: Page, settings: Settings) -> bool:
    if page.image is None:
        return settings.recognize
    return settings.recognize or not any(line.original.strip() for line in page.lines)


def _words(page: Page) -> int:
    return sum(line.original.count(" ") + 1 for line in page.lines)


def _within(pages: Sequence[Page], words: int) -> Sequence[Page]:
    return pages[: bisect_right(list(accumulate(map(_words, pages))), words)]


def _blocks(pages: Sequence[Page], settings: Settings) -> Iterator[Sequence[Page]]:
    sizes = [
        _WORDS_ON_AN_IMAGE * _voters(settings) if _needs_reading(page, settings) else _words(page)
        for page in pages
    ]
    share = sum(sizes) / (sum(sizes) // BLOCK_WORDS + 1)
    start = size = 0
    for end, words in enumerate(sizes, 1):
        size += words
        if size >= share or end == len(pages):
            yield pages[start:end]
            start, size = end, 0


def _voters(settings: Settings) -> int:
    from hagaha.htr.ensemble import VIEWS

    return len(settings.model.split(",")) * (len(VIEWS) if settings.enhance else 1)


def _ink(emissions: Emissions, texts: Sequence[str]) -> Array:
    from hagaha.htr.ensemble import ink_logprobs

    return ink_logprobs(emissions, texts)


def _without_matrices(page: Page) -> Page:
    if all(line.emissions is None for line in page.lines):
        return page
    return replace(page, lines=tuple(replace(line, emissions=None) for line in page.lines))
