"""What a user is told about a page that is left uncorrected, and about suspect lines."""

from itertools import islice

from hagaha.formats.suspects import Suspect, suspects_of
from hagaha.page import UNREADABLE, Page
from hagaha.text import visual
from hagaha.text.garbled import looks_garbled

NO_LINES = "no lines"
ILLEGIBLE = "illegible"
BACKWARDS = "backwards"
WORDS_REVERSED = "words reversed"
GARBLED = "garbled"
NO_HEBREW = "no Hebrew"

_NOTICES = {
    BACKWARDS: f"{visual.BACKWARDS}, so it is left as it is. Export it again in logical order",
    WORDS_REVERSED: "the words of each line seem to be stored in reverse order, so the text is "
    "left as it is. Export it again in logical order, with the direction set to right-to-left",
    GARBLED: "the Hebrew is garbled, having been opened in a wrong encoding and saved. "
    "Open the original as Windows-1255 or UTF-8, and save it as UTF-8",
    NO_HEBREW: "the page has no Hebrew letters, so there is nothing to correct",
}
TEXT_FAULTS = tuple(_NOTICES)
"""The causes that lie in a given text, and not in the recogniser."""


def text_fault(page: Page) -> str | None:
    """The fault that the characters show without a corpus, if any."""
    if visual.looks_visual(page.as_read):
        return BACKWARDS
    return GARBLED if looks_garbled("\n".join(islice(filter(None, page.as_read), 200))) else None


def notice_of(page: Page) -> str | None:
    """The cause and what to do, without the page's name; None for a page that was read."""
    cause = page.provenance.get(UNREADABLE)
    if cause in TEXT_FAULTS:
        return _NOTICES[cause]
    if cause == NO_LINES:
        return (
            "no lines of Hebrew writing were found. If the page has some, try --segmenter blla, "
            "or give their outlines as PAGE or ALTO"
        )
    if cause:
        return (
            "the recogniser cannot read this hand, so the text is unreliable and is not corrected. "
            "Install a model for the script (`hagaha models get biblia`, or sephardi, ashkenazi, "
            "italian, midrash-genizah), or train one: `hagaha adapt` if the corpus has the text, "
            "else `hagaha finetune` on three transcribed pages"
        )
    return None


def suspect_notices(page: Page) -> list[tuple[Suspect, str]]:
    """Each suspect with a clause that names its lines by their numbers, in the page's order."""
    numbers = {line.key: number for number, line in enumerate(page.lines, 1)}
    notices = []
    for suspect in suspects_of(page.provenance):
        lines = [numbers[key] for key in suspect.lines if key in numbers]
        named = " and ".join(map(str, lines))
        missing = f"a line seems to be missing after line {named}"
        notice = {
            "missing": missing if lines else "a line seems to be missing at the top",
            "double": f"lines {named} seem to be one line read twice",
            "order": f"lines {named} seem to be out of order",
            "recovered": f"line {named} had no outline, and was added",
        }[suspect.kind]
        if len(lines) == len(suspect.lines):
            notices.append((lines, suspect, notice))
    return [(suspect, notice) for _, suspect, notice in sorted(notices, key=lambda n: n[0])]
