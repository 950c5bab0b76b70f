"""Correcting pages that have text: the methods before the vote, the vote, and the methods after it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hagaha.compiled import Array
from hagaha.index.store import Index
from hagaha.page import Emissions, Page
from hagaha.pipeline.compose import as_input, chained
from hagaha.pipeline.lm_methods import Methods, name_of
from hagaha.progress import Progress, silent
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.lattice.lm_proposals import Proposals
from hagaha.reuse.vote import guard_of, vote
from hagaha.settings import BEAM_METHODS, Settings


@dataclass(frozen=True, slots=True)
class Corrector:
    index: Index
    settings: Settings
    inputs: VoteInputs
    methods: Methods
    progress: Progress = silent

    @property
    def provenance(self) -> dict[str, Any]:
        settings, profile = self.settings, self.inputs.profile
        stages = {"before": settings.before, "methods": settings.methods, "after": settings.after}
        optional = {name: list(map(self.methods.label, stage)) for name, stage in stages.items()}
        learned = {"profile_lines": len(profile.pairs), "tuning": dict(profile.tuning)}
        return {
            "index": self.index.fingerprint,
            "vote": settings.vote,
            "min_confidence": self.inputs.min_confidence(settings),
            **({} if settings.language_guard else {"language_guard": False}),
            **({"languages": Path(settings.languages).name} if settings.languages else {}),
            **{name: value for name, value in {**optional, **learned}.items() if value},
        }

    def correct(self, pages: Sequence[Page]) -> list[Page]:
        """Each step reads the output of the last; the tokens stay on the machine's own reading."""
        settings = self.settings
        middle = settings.methods if settings.vote == "none" else (None,)
        done: list[Page] | None = None
        for method in (*settings.before, *middle, *settings.after):
            given = pages if done is None else list(map(as_input, done))
            result = self._vote(given) if method is None else self._apply(method, given)
            done = result if done is None else list(map(chained, done, result))
        return list(pages) if done is None else done

    def _apply(self, method: str, pages: Sequence[Page]) -> list[Page]:
        read = self.methods.apply(method, pages, self.inputs.profile, self.progress)
        guard = guard_of(self.index, self.settings, self.inputs)
        return guard.filter_method_changes(read) if guard else read

    def _vote(self, pages: Sequence[Page]) -> list[Page]:
        lines = [line for page in pages for line in page.lines]
        has_beams = any(line.hypotheses for line in lines)
        proposals = [
            Proposals(name_of(method), self._apply(method, pages))
            for method in self.settings.methods
            if has_beams or name_of(method) not in BEAM_METHODS
        ]
        score = _ctc_score if any(line.emissions is not None for line in lines) else None
        return vote(pages, self.index, self.settings, self.inputs, self.progress, proposals, score)


def _ctc_score(emissions: Emissions, texts: Sequence[str]) -> Array:
    from hagaha.htr.ensemble import ctc_logprobs

    return ctc_logprobs(emissions, texts)
