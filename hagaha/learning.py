"""Making a profile from corrected pages: the lines that it learns from, and its tuning."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hagaha import tuning
from hagaha.errors import InputError
from hagaha.evaluation import Evaluation, compare, counterparts, paired_lines, paired_pages
from hagaha.files import AnyPath
from hagaha.index.store import Index
from hagaha.models import Models
from hagaha.page import Line, Page
from hagaha.pipeline import correct
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.running.blocks import needs_reading, unread, within
from hagaha.running.stages import Grounds, correction_of
from hagaha.settings import Settings
from hagaha.text.folding import fold

log = logging.getLogger("hagaha")

_TUNING_CONTEXT = 10_000
"""Words of the rest of the manuscript that each trial sees, to learn its slips and habits."""
_DEFAULTS = Settings()


class Trial(NamedTuple):
    """How the vote does on a profile's own lines, alone and with the lessons of their other half."""

    without_profile: Evaluation
    with_profile: Evaluation


def learn(read: AnyPath, written: AnyPath) -> Profile:
    """A profile from the machine's pages and the same pages as a person corrected them."""
    pairs = paired_lines(Path(read), Path(written))
    profile = Profile.of(pairs)
    if not profile.pairs:
        raise InputError(f"{written}: no line has Hebrew both here and in {read}")
    if left_out := len(pairs) - len(profile.pairs):
        log.info("Lines left out, having no Hebrew on one side or both: %d", left_out)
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
    models = Models(settings, index, unread(validation, settings), progress)
    values = tuning.space_of(settings, bool(models.pages), space)
    grounds = Grounds(profile, (), bool(models.pages))
    correction = correction_of(models, index, settings, grounds, remember=True)
    ready: list[Page] = []
    for page in validation:
        if needs_reading(page, settings):
            progress("Reading pages", len(ready), len(validation))
            page = models.recognised(page, settings.beams)
        ready.append(models.rescored(page))
    names = {page.name for page in validation}
    others = [p for p in pages if p.name not in names and not needs_reading(p, settings)]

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
        corrected = trying.of(ready, within(others, _TUNING_CONTEXT))
        return compare(lines_of(corrected), written, lines_of(ready))

    start, best = tuning.search(values, attempt, search, trials, seed, progress)
    plain = replace(settings, methods=(), before=(), after=())
    without = attempt({}, plain) if settings.all_methods else None
    return Tuned(with_tuning(best.tuning), start.result, best.result, without)
