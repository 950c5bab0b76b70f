"""The recognisers and the language model of one run: choosing, loading and running them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hagaha.errors import ModelError
from hagaha.formats.notices import ILLEGIBLE, NO_LINES
from hagaha.index.store import Index
from hagaha.lm import choose_masked
from hagaha.lm.ngram import NgramScorer
from hagaha.lm.rescore import Scorer, rescore
from hagaha.page import UNREADABLE, Page
from hagaha.progress import Progress, silent
from hagaha.settings import Settings

if TYPE_CHECKING:
    from hagaha.htr.choice import ModelRank
    from hagaha.htr.reader import Reader
    from hagaha.lm.masked import MaskedScorer
    from hagaha.lm.words import WordModel

log = logging.getLogger("hagaha")


class RecogniserChoice(NamedTuple):
    """The recognisers of a run, and what its pages' provenance says of how they were chosen."""

    paths: tuple[Path, ...]
    provenance: dict[str, Any]


class Models:
    """Each is loaded when first needed. `pages` are those to be read, for which `auto` chooses."""

    def __init__(
        self,
        settings: Settings,
        index: Index | None,
        pages: Sequence[Page],
        progress: Progress = silent,
    ) -> None:
        self._settings = settings
        self._index = index
        self.pages = pages
        self._progress = progress
        self._choice: dict[str, Any] = {}
        self._language_models: dict[str, MaskedScorer | NgramScorer] = {}
        self._word_models: dict[str, WordModel] = {}

    @cached_property
    def reader(self) -> "Reader":
        from hagaha.htr.reader import Reader

        return Reader(self._settings)

    @cached_property
    def recognisers(self) -> list[Path]:
        from hagaha.htr import bank

        names = bank.members(self._settings.model)
        # A mistyped name or a damaged file should fail before the models are ranked.
        named = {name: bank.recogniser_path(name) for name in names if name.lower() != "auto"}
        if named and len(named) < len(set(names)):
            self.reader.load(named.values())
        return list(dict.fromkeys(named.get(name) or self._chosen() for name in names))

    @property
    def choice(self) -> RecogniserChoice:
        return RecogniserChoice(tuple(self.recognisers), self._choice)

    @property
    def base(self) -> Path:
        """The one recogniser that training starts from."""
        if len(self.recognisers) > 1:
            raise ModelError(f"{self._settings.model}: training starts from one model, not several")
        return self.recognisers[0]

    @cached_property
    def scorer(self) -> Scorer | None:
        """What rescores the beams for the vote. A causal model serves fusion alone."""
        name = self._settings.lm
        if name == "none" or self._index is None:
            return None
        scorer = self.language_model("ngram" if self._is_causal(name) else name)
        if not isinstance(scorer, NgramScorer):
            log.info("Rescoring with %s is slow without a GPU; --lm ngram is quick", scorer.name)
        elif name == "auto":
            log.info("Rescoring with the n-gram model. For BEREL: hagaha models get berel")
        return scorer

    def language_model(self, name: str = "") -> "MaskedScorer | NgramScorer":
        """By default the one that the settings name."""
        name = name or self._settings.lm
        if name == "none" or self._index is None:
            raise ModelError("the method needs a language model: name one as METHOD=MODEL")
        if name not in self._language_models:
            masked = None if name == "ngram" else choose_masked(name)
            self._language_models[name] = masked or NgramScorer(self._index.pieces)
        return self._language_models[name]

    def word_model(self, name: str = "") -> "WordModel":
        """The same for shallow fusion, which takes causal models too."""
        from hagaha.lm.causal import CausalWords, MaskedWords
        from hagaha.lm.words import NgramWords

        name = name or self._settings.lm
        if name not in self._word_models:
            if self._is_causal(name):
                self._word_models[name] = CausalWords.load(name)
            elif not isinstance(model := self.language_model(name), NgramScorer):
                self._word_models[name] = MaskedWords(model)
            elif self._index:
                self._word_models[name] = NgramWords(self._index)
        return self._word_models[name]

    def name_of(self, name: str = "") -> str:
        name = name or self._settings.lm
        return (self.word_model(name) if self._is_causal(name) else self.language_model(name)).name

    @staticmethod
    def _is_causal(name: str) -> bool:
        if name in ("auto", "ngram", "none"):
            return False
        from hagaha.lm.causal import is_causal

        return is_causal(name)

    def ranking(self) -> list["ModelRank"]:
        """The bank's recognisers, the best for the pages first."""
        from hagaha.htr import bank, choice

        pieces = self._index.pieces if self._index else None
        return choice.rank(self.pages, bank.list_recognisers(), self.reader, pieces, self._progress)

    def recognised(self, page: Page, beams: int, choice: RecogniserChoice | None = None) -> Page:
        """`choice` is given where it was made elsewhere."""
        from hagaha.htr.bank import STARTER
        from hagaha.htr.ensemble import VIEWS, voted
        from hagaha.htr.fusion import fused_lines
        from hagaha.htr.legibility import is_illegible

        paths, chosen = choice or (self.choice if page.image else RecogniserChoice((), {}))
        views = VIEWS if self._settings.enhance else VIEWS[:1]
        outlined = self.reader.outlined(page, paths)
        readings = [read for path in paths for read in self.reader.recognise(outlined, path, views)]
        provenance = {"recogniser": ", ".join(path.stem for path in paths), **chosen}
        provenance |= {"enhancements": list(views[1:])} if views[1:] else {}
        provenance |= {"beams": beams} if beams else {}
        # Any other model reads just as it does in kraken.
        helped = paths == (STARTER,) and len(readings) == 1 and self._settings.lm != "none"
        if helped and (lines := fused_lines(readings[0].lines, beams)):
            read = replace(readings[0], lines=lines)
            provenance["letter_model"] = True
        else:
            read = voted(readings, beams)
        earlier = {
            name: value
            for name, value in read.provenance.items()
            if name not in (UNREADABLE, "letter_model")
        }
        if not read.lines:
            provenance[UNREADABLE] = NO_LINES
        elif is_illegible(read.lines):
            provenance[UNREADABLE] = ILLEGIBLE
        return replace(read, provenance=earlier | provenance)

    def rescored(self, page: Page) -> Page:
        if not any(line.hypotheses for line in page.lines) or self.scorer is None:
            return page
        slow = not isinstance(self.scorer, NgramScorer)
        rescored = rescore(page, self.scorer, progress=self._progress if slow else silent)
        return with_provenance(rescored, {"language_model": self.scorer.name})

    def _chosen(self) -> Path:
        from hagaha.htr import bank, choice

        if sum(recogniser.installed for recogniser in bank.list_recognisers()) == 1:
            log.info(
                "Reading with the starter. For a model trained on manuscripts: hagaha models get biblia"
            )
            return bank.STARTER
        ranks = self.ranking()
        if not ranks:
            return bank.recogniser_path("auto")
        best = ranks[0]
        log.info("%s\nChose %s. To overrule it: --model NAME", choice.table(ranks), best.name)
        tried = {s.name: round(s.legibility, 1) for s in ranks if s.legibility is not None}
        self._choice = {"model_choice": {"chosen": best.name, "legibility": tried}}
        return best.path


def with_provenance(page: Page, provenance: dict[str, Any]) -> Page:
    return replace(page, provenance={**page.provenance, **provenance})
