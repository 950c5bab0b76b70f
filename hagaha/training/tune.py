"""Searching the thresholds and weights that do best on a user's validation pages."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from hagaha.errors import InputError
from hagaha.evaluation import Evaluation, compare, counterparts, paired_pages
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.blocks import needs_reading, unread, within
from hagaha.pipeline.lm_methods import name_of, option_names
from hagaha.pipeline.stages import Stages
from hagaha.profile import Profile
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.classifier.model import CAUTION
from hagaha.reuse.inputs import VoteInputs
from hagaha.settings import Settings
from hagaha.text.folding import fold

Tuning = Mapping[str, float]
Space = Mapping[str, Sequence[float]]
Search = Literal["grid", "random"]

LARGEST_GRID = 2000
_LEAST_GAIN = 2.0
"""Among many trials one wins a word by luck, so the defaults stay unless they lose by this many."""

_TUNING_CONTEXT = 10_000
"""Words of the rest of the manuscript that each trial sees, to learn its errors and spellings."""
_DEFAULTS = Settings()

_OF_VOTE: Space = {"min_confidence": (0.1, 0.25, 0.5, 0.7), "vote.caution": (0.7, 1.5, 2.5, 4)}
_OF_IMAGES: Space = {"vote.ink": (0.15, 0.3, 0.5), "vote.beam_lm": (0, 0.4, 0.8)}
_OF_PROPOSALS: Space = {"vote.method_for": (0, 2, 4, 6), "vote.method_against": (0, 1, 2)}
_OF_METHODS: Mapping[str, Space] = {
    "rescore": {"rescore.lm_weight": (0.1, 0.25, 0.45, 0.8), "rescore.mean": (0, 1)},
    "fusion": {
        "fusion.lm_weight": (0.15, 0.3, 0.5, 0.8),
        "fusion.word_bonus": (0, 1),
        "fusion.letter_bonus": (0, 0.5, 1, 1.5),
    },
    "lexicon": {"lexicon.unknown": (0.5, 0.1, 0.01), "lexicon.yiddish": (0, 1)},
    "spellcheck": {
        "spellcheck.top_k": (5, 20, 50),
        "spellcheck.threshold": (0.3, 0.5, 0.7, 0.85),
        "spellcheck.weighted": (0, 1),
        "spellcheck.known_bonus": (4, 6, 9),
        "spellcheck.edit_cost": (4, 6, 8),
    },
    "seq2seq": {"seq2seq.threshold": (0.7, 0.8, 0.9, 0.97)},
}


class ScoredTuning(NamedTuple):
    tuning: Tuning
    result: Evaluation

    @property
    def cost(self) -> float:
        """The word errors, of which a broken word counts as it does in the vote."""
        return self.result.errors.word_errors + (CAUTION - 1) * (self.result.broke or 0)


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
    space: Space | None = None,
    search: Search = "random",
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
    images = unread(validation, settings)
    values = space_of(settings, bool(images), space)
    stages = Stages(settings, index, remember=True)
    stages.prepare(profile, bool(images))
    ready = stages.rescored(stages.recognised(validation, progress))
    names = {page.name for page in validation}
    others = [p for p in pages if p.name not in names and not needs_reading(p, settings)]

    def lines_of(run: Sequence[Page]) -> list[str]:
        return [
            text
            for page, (_, true) in zip(run, pairs, strict=True)
            for text in counterparts(page, true)
        ]

    def with_tuning(point: Tuning) -> Profile:
        return replace(profile, tuning={**profile.tuning, **point})

    def attempt(point: Tuning, settings: Settings = settings) -> Evaluation:
        inputs = VoteInputs(with_tuning(point), context=within(others, _TUNING_CONTEXT))
        corrected = replace(stages.corrector(inputs), settings=settings).correct(ready)
        return compare(lines_of(corrected), written, lines_of(ready))

    start, best = _search(values, attempt, search, trials, seed, progress)
    plain = replace(settings, methods=(), before=(), after=())
    without = attempt({}, plain) if settings.all_methods else None
    return Tuned(with_tuning(best.tuning), start.result, best.result, without)


def space_of(settings: Settings, images: bool, given: Space | None = None) -> Space:
    """The values to try for each name that these settings use; with `given`, those alone."""
    space: dict[str, Sequence[float]] = {}
    if settings.vote == "weighted":
        space |= {**_OF_VOTE, **(_OF_IMAGES if images else {})}
        space |= _OF_PROPOSALS if settings.methods else {}
    for method in settings.all_methods:
        space |= _OF_METHODS[name_of(method)]
    if not space:
        raise InputError("there is nothing to tune without the weighted vote or a method")
    others = (name for method in settings.all_methods for name in option_names(name_of(method)))
    known = dict.fromkeys([*space, *others])
    for name, values in (given or {}).items():
        if name not in known:
            raise InputError(f"{name}: not among the names to tune: {', '.join(known)}")
        if not values or not all(0 <= value < math.inf for value in values):
            raise InputError(f"{name}: needs one or more numbers, none of them negative")
    return given or space


def _search(
    space: Space,
    attempt: Callable[[Tuning], Evaluation],
    how: Search,
    trials: int,
    seed: int,
    progress: Progress,
) -> tuple[ScoredTuning, ScoredTuning]:
    """The trial with nothing changed, and the best."""
    points = list(_points(space, how, trials, seed))
    start = best = ScoredTuning({}, attempt({}))
    for done, point in enumerate(points):
        progress(Stage.TRYING_SETTINGS, done, len(points))
        trial = ScoredTuning(point, attempt(point))
        if trial.cost < best.cost and trial.cost <= start.cost - _LEAST_GAIN:
            best = trial
    return start, best


def _points(space: Space, how: Search, trials: int, seed: int) -> Iterator[Tuning]:
    size = math.prod(map(len, space.values()))
    if how == "grid" and size > LARGEST_GRID:
        raise InputError(
            f"the grid has {size:,} points, more than {LARGEST_GRID:,}: name fewer, or search at random"
        )
    if how == "grid" or size <= trials:
        for values in itertools.product(*space.values()):
            yield dict(zip(space, values, strict=True))
        return
    for number in random.Random(seed).sample(range(size), trials):
        point = {}
        for name, options in space.items():
            number, choice = divmod(number, len(options))
            point[name] = options[choice]
        yield point
