"""Choosing a network's settings greedily, one at a time, within a time budget."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from hagaha.progress import Progress, Stage, silent

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings", bound="DataclassInstance")


def greedy_search(
    start: Settings,
    choices: Mapping[str, Sequence[Any]],
    loss: Callable[[Settings, float], float],
    seconds: float,
    progress: Progress = silent,
    clock: Callable[[], float] = time.monotonic,
) -> Settings:
    """Try each setting's values in turn, and keep the best before going on to the next setting.

    `loss` gets the settings and an equal share of the time. No trial starts once the time is up.
    """
    trials = [
        {name: value}
        for name, values in choices.items()
        for value in values
        if value != getattr(start, name)
    ]
    # A tenth is kept back for evaluating the trials.
    end, share = clock() + seconds, 0.9 * seconds / (len(trials) + 1)
    best, least = start, loss(start, share)
    for number, change in enumerate(trials, 1):
        progress(Stage.TRYING_SETTINGS, number, len(trials) + 1)
        if clock() >= end:
            break
        trial = replace(best, **change)
        if (found := loss(trial, share)) < least:
            best, least = trial, found
    return best
