"""How far other transcriptions move a candidate's odds, going by how good each seems to be."""

import numpy as np

from hagaha.compiled import Array
from hagaha.reuse.lattice.transcriptions import BACKS, DIFFERS, KEEPS, NEARER

_PRIOR = 2.0
"""Each transcription starts as if it had been right this often, and wrong as often."""


def opinion_features(verdicts: Array, probabilities: Array) -> Array:
    """A row for each candidate, for a logistic regression. `verdicts` has a column a transcription.

    Precision and recall are measured against the classifier's own `probabilities`. One that shares the
    machine's errors has a low recall, so that its agreement with the machine says little.
    """
    backs, keeps, nearer, differs = (verdicts == v for v in (BACKS, KEEPS, NEARER, DIFFERS))
    agreed, shared = probabilities @ backs, probabilities**2 @ keeps
    odds_right = np.log((agreed + _PRIOR) / (backs.sum(0) - agreed + _PRIOR))
    share_missed = np.log((shared + _PRIOR) / (shared + agreed + 2 * _PRIOR))
    backing = backs.sum(1)
    return np.stack(
        [
            backing,
            backs @ odds_right,
            # What a recogniser reads is plausible anyway, so it adds most to an unlikely candidate.
            (backing > 0) * -np.log(probabilities + 1e-4),
            keeps.sum(1),
            keeps @ share_missed,
            nearer.sum(1),
            differs.sum(1),
        ],
        axis=1,
    )
