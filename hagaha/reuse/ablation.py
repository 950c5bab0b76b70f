"""The parts of the vote that can be left out, so that each one's worth can be measured."""

from typing import NamedTuple


class Ablation(NamedTuple):
    """Each field is True where that part is used.

    `own_witnesses`: parallels within the manuscript. `equivalents`: aligning through abbreviations
    and synonyms. `mending`: candidates that take only some of a witness's differences.
    `far_neighbours`: lexicon candidates from the index's neighbour search. `calibration`:
    estimating the recogniser's error rates. `habits`: the manuscript's own word counts.
    """

    corpus_witnesses: bool = True
    own_witnesses: bool = True
    equivalents: bool = True
    mending: bool = True
    far_neighbours: bool = True
    calibration: bool = True
    habits: bool = True


NOTHING_LEFT_OUT = Ablation()
