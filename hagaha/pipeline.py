"""The stages in order. The library, the command line and the service all run these functions."""

import logging
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from os import PathLike

from hagaha import __version__
from hagaha.compiled import Array
from hagaha.correction import Correction
from hagaha.errors import HagahaError
from hagaha.index.store import Index
from hagaha.methods import Methods
from hagaha.models import Models, noting
from hagaha.page import Emissions, Page
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.reuse.lessons import lessons_of
from hagaha.reuse.vote import Knowledge
from hagaha.reuse.witnesses import PageTexts
from hagaha.settings import BEAM_METHODS, Settings

log = logging.getLogger("hagaha")

OnError = Callable[[HagahaError], None]
AnyPath = str | PathLike[str]

BLOCK_WORDS = 160_000
"""A longer manuscript is voted on in blocks of about this size, which bounds the memory."""
_WORDS_ON_AN_IMAGE = 1500
"""What an unread page counts as: its matrices and beams weigh far more than its words."""
_DEFAULTS = Settings()


def stop(error: HagahaError) -> None:
    raise error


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
    models = Models(settings, index, unread(pages, settings), progress)
    correction = correction_of(models, index, settings, profile, references, transcriptions)
    provenance = {"hagaha": __version__, **correction.provenance}
    for block in _blocks(pages, settings):
        ready = with_text(block, models, settings, on_error, progress)
        around = within(context, BLOCK_WORDS - sum(map(_words, ready)))
        corrected = correction.of(ready, around, progress)
        yield from (noting(_without_matrices(page), provenance) for page in corrected)


def correction_of(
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


def with_text(
    pages: Sequence[Page], models: Models, settings: Settings, on_error: OnError, progress: Progress
) -> list[Page]:
    ready = []
    for page in pages:
        if needs_reading(page, settings):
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


def unread(pages: Sequence[Page], settings: Settings) -> list[Page]:
    return [page for page in pages if needs_reading(page, settings)]


def needs_reading(page: Page, settings: Settings) -> bool:
    if page.image is None:
        return settings.recognize
    return settings.recognize or not any(line.original.strip() for line in page.lines)


def _words(page: Page) -> int:
    return sum(line.original.count(" ") + 1 for line in page.lines)


def within(pages: Sequence[Page], words: int) -> Sequence[Page]:
    return pages[: bisect_right(list(accumulate(map(_words, pages))), words)]


def _blocks(pages: Sequence[Page], settings: Settings) -> Iterator[Sequence[Page]]:
    sizes = [
        _WORDS_ON_AN_IMAGE * _voters(settings) if needs_reading(page, settings) else _words(page)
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
