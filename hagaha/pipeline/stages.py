"""The tasks of a run, which are the same in this process and on a cluster's worker."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from hagaha._version import __version__
from hagaha.errors import HagahaError, InputError, ModelError
from hagaha.index.store import Index
from hagaha.page import UNREADABLE, Page
from hagaha.pipeline import blocks
from hagaha.pipeline.corrector import Corrector
from hagaha.pipeline.lm_methods import Methods
from hagaha.pipeline.loader import Models, RecogniserChoice, with_provenance
from hagaha.pipeline.screening import screened
from hagaha.profile import Profile
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.inputs import VoteInputs
from hagaha.settings import BEAM_METHODS, Settings
from hagaha.text.languages.model import load_model

log = logging.getLogger("hagaha")


class Recognition(NamedTuple):
    """A page as it was recognised, or why it was not."""

    page: Page | None
    error: HagahaError | None = None


class Stages:
    """It keeps the models that it has loaded. With no index it only recognises.

    With `remember` it also keeps what each method made of each page, for a search of settings.
    """

    def __init__(
        self,
        settings: Settings,
        index: Index | None,
        progress: Progress = silent,
        remember: bool = False,
    ) -> None:
        self._settings, self._index, self._progress = settings, index, progress
        self._models = Models(settings, index, (), progress)
        self._recognisers: object = None
        self._unusable: ModelError | None = None
        self._methods = Methods(self._models, index, remember) if index else None

    def choose(self, pages: Sequence[Page]) -> RecogniserChoice | ModelError:
        self._models.pages = pages
        try:
            return self._models.choice
        except ModelError as error:
            return error

    def prepare(self, profile: Profile, images: bool) -> None:
        """Load what the settings name, so that a mistyped name fails before the work.

        `images` is whether any page of the run is recognised.
        """
        if self._methods is None:
            return
        methods = self._settings.all_methods
        if self._settings.lm != "auto":
            _ = self._models.scorer
        elif images:
            self._models.language_model()
        self._methods.load(methods, profile)
        load_model(self._settings.languages)
        if not images and any(name.startswith(BEAM_METHODS) for name in methods):
            log.info(
                "%s work on the beams of an image, and no image is read", ", ".join(BEAM_METHODS)
            )

    def expect(self, recognisers: object) -> None:
        """A worker outlives a run, and the next may have another model at the same path."""
        if recognisers != self._recognisers:
            self._recognisers, self._unusable = recognisers, None
            vars(self._models).pop("reader", None)

    def recognise(
        self, page: Page, choice: RecogniserChoice | ModelError, recover: bool = True
    ) -> Recognition:
        """With `recover` and an index, lines that the outlines lack are added."""
        if page.image and isinstance(choice, ModelError):
            return Recognition(None, choice)
        choice = choice if isinstance(choice, RecogniserChoice) else RecogniserChoice((), {})
        if self._unusable:
            return Recognition(None, self._unusable)
        try:
            beams = self._settings.beams if self._index else 0
            read = self._models.recognised(page, beams, choice)
            if recover and self._index:
                from hagaha.pipeline.suspect_lines import recovered

                read = recovered(
                    read, self._index, lambda gaps: self._models.recognised(gaps, beams, choice)
                )
        except ModelError as error:
            self._unusable = error
            return Recognition(None, error)
        except InputError as error:
            return Recognition(None, error)
        # An odd image can make the networks and the geometry raise almost anything.
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            return Recognition(None, InputError(f"{page.image}: cannot be recognised: {cause}"))
        if self._index:
            return Recognition(self._models.rescored(read))
        return Recognition(with_provenance(_without_matrices(read), {"hagaha": __version__}))

    def recognised(self, pages: Sequence[Page], progress: Progress) -> Iterator[Page | Recognition]:
        """The pages, those that need it read in this process and with their matrices. A failure is raised."""
        unread = blocks.unread(pages, self._settings)
        choice = self.choose(unread) if unread else RecogniserChoice((), {})
        for done, page in enumerate(pages):
            if not blocks.needs_reading(page, self._settings):
                yield page
                continue
            progress(Stage.READING_PAGES, done, len(pages))
            result = self.recognise(page, choice, recover=False)
            if result.error:
                raise result.error
            yield result

    def error_of(self, recognition: Recognition) -> Recognition:
        """Without the page, whose matrices need travel only to the vote."""
        return recognition._replace(page=None)

    def vote(self, inputs: VoteInputs, *block: Page | Recognition) -> list[Page]:
        """Correct a block, leaving out the pages that could not be recognised."""
        pages = self._screened(self.rescored(block))
        legible = _legible(pages)
        room = blocks.BLOCK_WORDS - sum(map(blocks.words_on, legible))
        corrector = self.corrector(
            replace(
                inputs,
                references=_legible(inputs.references),
                context=_legible(self._screened(blocks.within(_legible(inputs.context), room))),
                transcriptions=_legible(self._screened(inputs.transcriptions)),
            )
        )
        corrected = iter(corrector.correct(legible))
        provenance = {"hagaha": __version__, **corrector.provenance}
        return [
            with_provenance(
                _without_matrices(p if UNREADABLE in p.provenance else next(corrected)), provenance
            )
            for p in pages
        ]

    def _screened(self, pages: Iterable[Page]) -> list[Page]:
        assert self._index
        return [screened(page, self._index) for page in pages]

    def rescored(self, block: Iterable[Page | Recognition]) -> list[Page]:
        """The pages with the language model's scores on their beams."""
        given = (self._models.rescored(p) if isinstance(p, Page) else p.page for p in block)
        return [page for page in given if page]

    def corrector(self, inputs: VoteInputs) -> Corrector:
        assert self._index and self._methods
        return Corrector(self._index, self._settings, inputs, self._methods, self._progress)


def _legible(pages: Sequence[Page]) -> list[Page]:
    """The vote would turn an unreadable page into plausible words, and learn from its errors."""
    return [page for page in pages if UNREADABLE not in page.provenance]


def _without_matrices(page: Page) -> Page:
    if all(line.emissions is None for line in page.lines):
        return page
    return replace(page, lines=tuple(replace(line, emissions=None) for line in page.lines))
