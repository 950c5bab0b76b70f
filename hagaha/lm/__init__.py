"""Language models that rank a line's readings."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hagaha.lm.masked import MaskedScorer


def choose_masked(name: str = "auto") -> MaskedScorer | None:
    """The masked model for `--lm`. For `auto` that is BEREL, or None where it is not installed."""
    from hagaha.lm.berel import newest_berel
    from hagaha.lm.masked import MaskedScorer

    if name != "auto":
        return MaskedScorer.load(name)
    berel = newest_berel()
    return MaskedScorer.from_folder(berel.path, berel.name) if berel and berel.path else None
