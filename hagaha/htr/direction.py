"""Between logical order and the left-to-right order of the page, for a right-to-left line.

kraken's models are trained on the Unicode bidirectional algorithm's display order, and the same
algorithm takes their output back, so one function serves both ways.
"""

import re
from collections.abc import Sequence

_RIGHT_TO_LEFT = r"""[\u0591-\u05c7א-ת\u05f0-\u05f4 .,:;!?'"()\[\]-]*"""
# A lone digit or Latin letter has no order of its own, and the weaker beams are full of them.
_PLAINLY_REVERSED = re.compile(
    rf"{_RIGHT_TO_LEFT}(?:[0-9A-Za-z](?![\u0591-\u05c7]){_RIGHT_TO_LEFT})?"
)
_MIRRORED = str.maketrans("()[]", ")(][")


def reorder(text: str) -> tuple[str, Sequence[int]]:
    """The text in the other order, and for each of its characters the position that it had."""
    if _PLAINLY_REVERSED.fullmatch(text):
        return text[::-1].translate(_MIRRORED), range(len(text) - 1, -1, -1)
    from kraken.lib.bidi import get_display_map

    return get_display_map(text, base_dir="R")
