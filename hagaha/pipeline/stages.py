"""The pieces of work that a run hands out. They are the same here and on a cluster's worker."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hagaha._version import __version__
from hagaha.compiled import Array
from hagaha.errors import HagahaError, InputError, ModelError
from hagaha.index.store import Index
from hagaha.page import Emissions, Page
from hagaha.pipeline import blocks
from hagaha.pipeline.corrector import Correction
from hagaha.pipeline.lm_methods import Methods
from hagaha.pipeline.loader import Choice, Models, noting
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.reuse.lattice.profile_stats import lessons_of
from hagaha.reuse.vote import Knowledge
from hagaha.reuse.witnesses.gather import PageTexts
from hagaha.settings import BEAM_METHODS, Settings

log = logging.getLogger("hagaha")


class Reading(NamedTuple):
    """A page as it was recognised, or why it was not."""

    page: Page | None
    error: HagahaError | None = None


class Grounds(NamedTuple):
    """What the vote goes by beside the index. `images` is whether any page of the run is read."""

    profile: Profile | None
    references: Sequence[Page]
    images: bool


class Stages:
    """It keeps the models that it has loaded. With no index it only recognises."""

    def __init__(
        self, settings: Settings, index: Index | None, progress: Progress = silent
    ) -> None:
        self._settings, self._index, self._progress = settings, index, progress
        self._models = Models(settings, index, (), progress)
        self._recognisers: object = None
        self._unusable: ModelError | None = None
        self._prepared: tuple[Grounds, Correction] | None = None

    def choose(self, pages: Sequence[Page]) -> Choice | ModelError:
        self._models.pages = pages
        try:
            return self._models.choice
        except ModelError as error:
            return error

    def prepare(self, grounds: Grounds) -> None:
        """A mistyped name should fail before the work."""
        if self._index:
            self._correction(grounds)

    def expect(self, recognisers: object) -> None:
        """A worker outlives a run, and the next may have another model at the same path."""
        if recognisers != self._recognisers:
            self._recognisers, self._unusable = recognisers, None
            vars(self._models).pop("reader", None)

    def read(self, page: Page, choice: Choice | ModelError) -> Reading:
        if page.image and isinstance(choice, ModelError):
            return Reading(None, choice)
        choice = choice if isinstance(choice, Choice) else Choice((), {})
        if self._unusable:
            return Reading(None, self._unusable)
        try:
            read = self._models.recognised(page, self._settings.beams if self._index else 0, choice)
        except ModelError as error:
            self._unusable = error
            return Reading(None, error)
        except InputError as error:
            return Reading(None, error)
        # An odd image can make the networks and the geometry raise almost anything.
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            return Reading(None, InputError(f"{page.image}: cannot be recognised: {cause}"))
        if self._index:
            return Reading(self._models.rescored(read))
        return Reading(noting(_without_matrices(read), {"hagaha": __version__}))

    def outcome(self, reading: Reading) -> Reading:
        """Without the page, whose matrices need travel only to the vote."""
        return reading._replace(page=None)

    def vote(
        self,
        grounds: Grounds,
        context: Sequence[Page],
        transcriptions: Sequence[Page],
        *block: Page | Reading,
    ) -> list[Page]:
        correction = self._correction(grounds)
        knowledge = replace(correction.knowledge, transcriptions=transcriptions)
        given = (self._models.rescored(p) if isinstance(p, Page) else p.page for p in block)
        ready = [page for page in given if page]
        around = blocks.within(context, blocks.BLOCK_WORDS - sum(map(blocks.words_on, ready)))
        corrected = replace(correction, knowledge=knowledge).of(ready, around, self._progress)
        provenance = {"hagaha": __version__, **correction.provenance}
        return [noting(_without_matrices(page), provenance) for page in corrected]

    def _correction(self, grounds: Grounds) -> Correction:
        assert self._index
        if self._prepared is None or self._prepared[0] != grounds:
            made = correction_of(self._models, self._index, self._settings, grounds)
            self._prepared = grounds, made
        return self._prepared[1]


def correction_of(
    models: Models, index: Index, settings: Settings, grounds: Grounds, remember: bool = False
) -> Correction:
    if settings.lm != "auto":
        # A mistyped name should fail before the work, and also where no page has beams.
        _ = models.scorer
    profile, methods = grounds.profile or Profile(()), Methods(models, index, remember)
    methods.load(settings.all_methods, profile)
    if not grounds.images and any(name.startswith(BEAM_METHODS) for name in settings.all_methods):
        log.info("%s work on the beams of an image, and no image is read", ", ".join(BEAM_METHODS))
    knowledge = Knowledge(
        references=PageTexts(grounds.references) if grounds.references else None,
        lessons=lessons_of(profile) if profile.pairs else None,
        ink=_ink if grounds.images else None,
    )
    return Correction(index, settings, profile, knowledge, methods)


def _ink(emissions: Emissions, texts: Sequence[str]) -> Array:
    from hagaha.htr.ensemble import ink_logprobs

    return ink_logprobs(emissions, texts)


def _without_matrices(page: Page) -> Page:
    if all(line.emissions is None for line in page.lines):
        return page
    return replace(page, lines=tuple(replace(line, emissions=None) for line in page.lines))
