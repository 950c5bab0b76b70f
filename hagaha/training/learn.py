"""Making a profile from corrected pages: its pairs of lines, and a cross-validation of their gain."""

import logging
from pathlib import Path
from typing import NamedTuple

from hagaha.errors import InputError
from hagaha.evaluation import Evaluation, compare, paired_lines
from hagaha.index.store import Index
from hagaha.io.files import AnyPath
from hagaha.page import Line, Page
from hagaha.pipeline.api import correct
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.settings import Settings
from hagaha.text.marks import is_marked

log = logging.getLogger("hagaha")


class ProfileGain(NamedTuple):
    """How the vote does on a profile's own lines, without it and with a profile of the other half."""

    without_profile: Evaluation
    with_profile: Evaluation


def learn(read: AnyPath, written: AnyPath) -> Profile:
    """A profile from the machine's pages and the same pages as a person corrected them."""
    pairs = paired_lines(Path(read), Path(written))
    profile = Profile.of(pairs)
    if not profile.pairs:
        raise InputError(f"{written}: no line has Hebrew both here and in {read}")
    if marked := sum(any(map(is_marked, pair)) for pair in pairs):
        log.info("Lines left out, having an editor's mark: %d", marked)
    if left_out := len(pairs) - marked - len(profile.pairs):
        log.info("Lines left out, having no Hebrew on one side or both: %d", left_out)
    return profile


def cross_validate_profile(
    profile: Profile, index: Index, *, progress: Progress = silent
) -> ProfileGain:
    middle, settings = len(profile.pairs) // 2, Settings(evidence=False)
    halves = Profile(profile.pairs[:middle]), Profile(profile.pairs[middle:])
    pages = [
        Page("", tuple(Line(str(n), read) for n, (read, _) in enumerate(half.pairs)))
        for half in halves
    ]
    alone = correct(pages, index, settings, progress=progress)
    with_profile = [
        correct([page], index, settings, profile=other, context=[rest], progress=progress)[0]
        for page, rest, other in zip(pages, pages[::-1], halves[::-1], strict=True)
    ]
    read, written = zip(*profile.pairs, strict=True)
    return ProfileGain(
        *(
            compare([line.text for page in run for line in page.lines], written, read)
            for run in (alone, with_profile)
        )
    )
