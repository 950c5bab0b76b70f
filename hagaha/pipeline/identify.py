"""Identifying a fragment: read it if it is an image, and search the corpus for it."""

from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.pipeline.blocks import needs_reading
from hagaha.pipeline.loader import Models
from hagaha.reuse.identify.fragment import row_of
from hagaha.reuse.identify.language import discounted
from hagaha.reuse.identify.result import Identification, identification_of
from hagaha.reuse.identify.search import search
from hagaha.settings import Settings
from hagaha.text.languages.model import load_model

MOST_LINES, MOST_LETTERS = 100, 6000
DOUBTED = 0.5
"""A letter to which the recogniser gives less probability than this is a wildcard."""
_DEFAULTS = Settings()


def identify(
    fragment: Page, index: Index, settings: Settings = _DEFAULTS, *, limit: int = 5
) -> list[Identification]:
    """The passages that a fragment may come from, best first. If none is confident, it is not there.

    A page with an image and no text is recognised first.
    """
    if limit < 1:
        raise ValueError(f"the limit must be at least 1, not {limit}")
    if needs_reading(fragment, settings):
        fragment = Models(settings, index, [fragment]).recognised(fragment, 0)
    lines = fragment.lines
    rows = [row_of(line.text, _doubted(line)) for line in lines]
    written = [row for row in rows if len(row.symbols)]
    label = fragment.source.label if fragment.source else fragment.name
    if not any(row.letters for row in written):
        raise InputError(f"{label}: has no legible Hebrew letter to identify it by")
    if len(written) > MOST_LINES or sum(len(row.symbols) for row in written) > MOST_LETTERS:
        raise InputError(
            f"{label}: too long for one fragment, which has at most {MOST_LINES} lines and "
            f"{MOST_LETTERS:,} characters; give a part of it"
        )
    matches = search(written, index, limit)
    found = [identification_of(match, lines, rows, index) for match in matches]
    if not settings.language_guard:
        return found
    text = " ".join(line.text for line in lines)
    return discounted(found, matches, text, index, load_model(settings.languages))


def _doubted(line: Line) -> set[int]:
    if line.emissions is None or line.text != line.original:
        return set()
    from hagaha.htr.fusion import character_probabilities

    return {n for n, sure in enumerate(character_probabilities(line)) if sure < DOUBTED}
