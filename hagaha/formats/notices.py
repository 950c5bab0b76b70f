"""What a user is told about a page that the recogniser could not read."""

from hagaha.page import UNREADABLE, Page

NO_LINES = "no lines"
ILLEGIBLE = "illegible"


def notice_of(page: Page) -> str | None:
    """The cause and what to do, without the page's name; None for a page that was read."""
    cause = page.provenance.get(UNREADABLE)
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
