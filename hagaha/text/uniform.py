"""One shape of geresh and of gershayim, and letters for ligatures, for an edition that asks for it."""

import re
import unicodedata

from hagaha.text.folding import GERESH_SHAPES, GERSHAYIM_SHAPES, letters_of
from hagaha.text.marks import blank_notes

_LETTER = "[\u0591-\u05bd\u05bf-\u05c2\u05c4-\u05c7א-ת\u05f0-\u05f2\ufb1d-\ufb4f]"
_SIGN = re.compile(
    f"(?<={_LETTER})(?:(?P<gershayim>[{GERSHAYIM_SHAPES}]|[{GERESH_SHAPES}]{{2}})(?={_LETTER})"
    f"|[{GERESH_SHAPES}])|(?P<ligature>[\u05f0-\u05f2\ufb1d-\ufb4f])"
)


def uniform_characters(line: str) -> list[str]:
    """What to write for each character. Quotation marks around words stay, and so do notes.

    >>> "".join(uniform_characters("ﭏא שנ' הקב''ה"))
    'אלא שנ׳ הקב״ה'
    """
    written = list(line)
    for found in _SIGN.finditer(blank_notes(line)):
        new = "\u05f4" if found["gershayim"] else "\u05f3"
        if found["ligature"]:
            new = "".join(letters_of(c) or c for c in unicodedata.normalize("NFKD", found[0]))
        written[found.start() : found.end()] = [new, ""][: len(found[0])]
    return written
