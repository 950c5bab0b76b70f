"""Correcting and recognising pages. The stages, and where they run, are in `hagaha.pipeline`."""

from collections.abc import Iterator, Sequence

from hagaha.errors import OnError, stop
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.run import Run
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.settings import Settings

_DEFAULTS = Settings()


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
    return Run(
        pages,
        index,
        settings,
        profile=profile,
        references=references,
        context=context,
        transcriptions=transcriptions,
        on_error=on_error,
        progress=progress,
    ).pages()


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
    return Run(pages, None, settings, on_error=on_error, progress=progress).pages()
