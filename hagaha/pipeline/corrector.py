"""Correcting pages that have text: the methods before the vote, the vote with its advice, those after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.compose import as_input, chained
from hagaha.pipeline.lm_methods import Methods, name_of, tuned
from hagaha.profile import Profile
from hagaha.progress import Progress, silent
from hagaha.reuse.lattice.lm_proposals import Advice
from hagaha.reuse.vote import Knowledge, Weights, guard_of, vote
from hagaha.settings import BEAM_METHODS, Settings
from hagaha.text.languages.model import load_model


@dataclass(frozen=True, slots=True)
class Correction:
    index: Index
    settings: Settings
    profile: Profile
    knowledge: Knowledge
    methods: Methods

    def __post_init__(self) -> None:
        # A mistyped name should fail before the work.
        load_model(self.settings.languages)

    @property
    def min_confidence(self) -> float:
        """A profile's tuning replaces the default, but not a value that the user set."""
        if self.settings.min_confidence != Settings().min_confidence:
            return self.settings.min_confidence
        chosen = self.profile.tuning.get("min_confidence", self.settings.min_confidence)
        return min(max(chosen, 0.0), 1.0)

    @property
    def provenance(self) -> dict[str, Any]:
        settings = self.settings
        stages = {"before": settings.before, "methods": settings.methods, "after": settings.after}
        optional = {name: list(map(self.methods.label, stage)) for name, stage in stages.items()}
        learned = {"profile_lines": len(self.profile.pairs), "tuning": dict(self.profile.tuning)}
        return {
            "index": self.index.fingerprint,
            "vote": settings.vote,
            "min_confidence": self.min_confidence,
            **({} if settings.language_guard else {"language_guard": False}),
            **({"languages": Path(settings.languages).name} if settings.languages else {}),
            **{name: value for name, value in {**optional, **learned}.items() if value},
        }

    def of(
        self, pages: Sequence[Page], context: Sequence[Page] = (), progress: Progress = silent
    ) -> list[Page]:
        settings = self.settings
        alone = settings.methods if settings.vote == "none" else ()
        done = None
        for method in (*settings.before, *alone):
            done = self._after(done, pages, method, progress)
        if settings.vote != "none":
            voted = self._voted(
                pages if done is None else list(map(as_input, done)), context, progress
            )
            done = voted if done is None else list(map(chained, done, voted))
        for method in settings.after:
            done = self._after(done, pages, method, progress)
        return list(pages) if done is None else done

    def _after(
        self, done: list[Page] | None, pages: Sequence[Page], method: str, progress: Progress
    ) -> list[Page]:
        if done is None:
            return self._read(method, pages, progress)
        read = self._read(method, list(map(as_input, done)), progress)
        return list(map(chained, done, read))

    def _read(self, method: str, pages: Sequence[Page], progress: Progress) -> list[Page]:
        read = self.methods.read(method, pages, self.profile, progress)
        guard = guard_of(self.index, self.settings, self.knowledge)
        return guard.restrained(read) if guard else read

    def _voted(
        self, pages: Sequence[Page], context: Sequence[Page], progress: Progress
    ) -> list[Page]:
        has_beams = any(line.hypotheses for page in pages for line in page.lines)
        advice = [
            Advice(name_of(method), self._read(method, pages, progress))
            for method in self.settings.methods
            if has_beams or name_of(method) not in BEAM_METHODS
        ]
        weights = tuned(Weights(), "vote", self.profile.tuning)
        knowledge = replace(self.knowledge, context=context, advice=advice, weights=weights)
        settings = replace(self.settings, min_confidence=self.min_confidence)
        return vote(pages, self.index, settings, knowledge, progress)
