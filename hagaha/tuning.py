"""Searching the thresholds and weights that do best on a user's validation pages."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from hagaha.errors import InputError
from hagaha.evaluation import Evaluation
from hagaha.methods import name_of, option_names
from hagaha.progress import Progress
from hagaha.reuse.judge import CAUTION
from hagaha.settings import Settings

Tuning = Mapping[str, float]
Space = Mapping[str, Sequence[float]]
Search = Literal["grid", "random"]

LARGEST_GRID = 2000
_LEAST_GAIN = 2.0
"""Among many trials one wins a word by luck, so the defaults stay unless they lose by this many."""

_OF_VOTE: Space = {"min_confidence": (0.1, 0.25, 0.5, 0.7), "vote.caution": (0.7, 1.5, 2.5, 4)}
_OF_IMAGES: Space = {"vote.ink": (0.15, 0.3, 0.5), "vote.beam_lm": (0, 0.4, 0.8)}
_OF_ADVICE: Space = {"vote.method_for": (0, 2, 4, 6), "vote.method_against": (0, 1, 2)}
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


class Trial(NamedTuple):
    tuning: Tuning
    result: Evaluation

    @property
    def cost(self) -> float:
        """The word errors, of which a broken word counts as it does in the vote."""
        return self.result.errors.word_errors + (CAUTION - 1) * (self.result.broke or 0)


def space_of(settings: Settings, images: bool, given: Space | None = None) -> Space:
    """The values to try for each name that these settings use; with `given`, those alone."""
    space: dict[str, Sequence[float]] = {}
    if settings.vote == "weighted":
        space |= {**_OF_VOTE, **(_OF_IMAGES if images else {})}
        space |= _OF_ADVICE if settings.methods else {}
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


def search(
    space: Space,
    attempt: Callable[[Tuning], Evaluation],
    how: Search,
    trials: int,
    seed: int,
    progress: Progress,
) -> tuple[Trial, Trial]:
    """The trial with nothing changed, and the best."""
    points = list(_points(space, how, trials, seed))
    start = best = Trial({}, attempt({}))
    for done, point in enumerate(points):
        progress("Trying settings", done, len(points))
        trial = Trial(point, attempt(point))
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
