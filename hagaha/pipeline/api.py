"""The library's functions for correcting and recognising pages."""

from collections.abc import Sequence
from pathlib import Path

from hagaha.errors import OnError, stop
from hagaha.index.store import Index
from hagaha.io.files import AnyPath
from hagaha.io.paths import check_writable, files_of, mark_output, refuse_overwriting
from hagaha.page import Page
from hagaha.pipeline.resume import files_written, writing_to
from hagaha.pipeline.run import Run
from hagaha.profile import NO_PROFILE, Profile
from hagaha.progress import Progress, silent
from hagaha.reuse.inputs import VoteInputs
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
    `context` is more of the same manuscript, from which the vote learns its recognition errors and spellings.
    `transcriptions` are other readings of the same pages, paired by name, and vote too.
    A page that cannot be read goes to `on_error` and is left out.

    >>> page = Page("1r", (Line("1", "משה קבל תודה מסיני ומסרה ליהושע"),))  # doctest: +SKIP
    >>> correct([page], Index.open("index"))[0].lines[0].text  # doctest: +SKIP
    'משה קבל תורה מסיני ומסרה ליהושע'
    """
    inputs = VoteInputs(profile or NO_PROFILE, references, context, transcriptions)
    return list(Run(pages, index, settings, inputs, on_error=on_error, progress=progress).pages())


def correct_to_folder(
    pages: Sequence[Page],
    index: Index,
    outdir: AnyPath,
    settings: Settings = _DEFAULTS,
    *,
    format: str | None = None,
    profile: Profile | None = None,
    references: Sequence[Page] = (),
    context: Sequence[Page] = (),
    transcriptions: Sequence[Page] = (),
    on_error: OnError = stop,
    progress: Progress = silent,
) -> int:
    """As `correct`, but write each page as it is done, and count them.

    The same call after an interruption goes on where that one stopped.
    """
    inputs = VoteInputs(profile or NO_PROFILE, references, context, transcriptions)
    folder, read = Path(outdir), files_of([*pages, *references, *context, *transcriptions])
    refuse_overwriting(files_written(pages, folder, format), read)
    check_writable(folder, folder=True)
    mark_output(folder, {file.parent for file in read})
    run = Run(pages, index, settings, inputs, on_error=on_error, progress=progress)
    with writing_to(folder, format, on_error=on_error) as write:
        return write(run).pages


def recognize(
    pages: Sequence[Page],
    settings: Settings = _DEFAULTS,
    *,
    on_error: OnError = stop,
    progress: Progress = silent,
) -> list[Page]:
    """The recogniser's own reading, along the pages' lines where they have some."""
    return list(Run(pages, None, settings, on_error=on_error, progress=progress).pages())
