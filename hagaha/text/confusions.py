"""Prior rates of a recogniser's letter confusions, used before any are estimated for a manuscript.

Tables are indexed [written, read]. Beside the symbols there is NOTHING, for a letter that was
dropped or came from nowhere, and SPECIAL: as a row, a letter read twice; as a column, a letter lost
at the line's edge.
"""

import numpy as np

from hagaha.compiled import Array
from hagaha.text.codes import MARK, SHAPE, SPACE, SYMBOLS, VAV, YOD, encode

NOTHING, SPECIAL = SYMBOLS, SYMBOLS + 1
SIZE = SYMBOLS + 2

_ALSO_ALIKE = (
    "כנ בנ כפ בפ טמ טס מס םמ עצ עש טש קה קך קף ךן ךף ןף ןץ ףץ נו נז גז דז רו רז תם חם כר פמ אע"
)


def generic_rates() -> Array:
    """How often a middling recogniser makes each error, by the shapes of the letters alone."""
    rates = np.full((SIZE, SIZE), 2.5e-4)
    for pair in map(encode, _ALSO_ALIKE.split()):
        rates[pair, pair[::-1]] = 1.5e-3
    rates[:SYMBOLS, :SYMBOLS][SHAPE[:, None] == SHAPE] = 3e-3
    for pair in map(encode, ("דר", "בכ", "וי", "הח", "םס")):
        rates[pair, pair[::-1]] = 1e-2
    rates[SPACE, :] = rates[:, SPACE] = 1e-4
    rates[:, NOTHING], rates[NOTHING, :] = 4e-3, 1.5e-4
    rates[[VAV, YOD, MARK, SPACE], NOTHING] = 8e-3, 8e-3, 2e-2, 1.5e-2
    rates[NOTHING, [VAV, YOD, SPACE]] = 5e-4, 5e-4, 3e-3
    rates[SPECIAL, :], rates[:, SPECIAL] = 2e-3, 3e-2
    return rates
