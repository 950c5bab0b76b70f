"""The parts of the vote that can be left out, so that each one's worth can be measured."""

from typing import NamedTuple


class Ablation(NamedTuple):
    corpus_witnesses: bool = True
    own_witnesses: bool = True
    equivalents: bool = True
    mending: bool = True
    far_neighbours: bool = True
    calibration: bool = True
    habits: bool = True


NOTHING_LEFT_OUT = Ablation()
