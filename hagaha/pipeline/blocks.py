"""Cutting a manuscript into the blocks that are voted on. They do not depend on the workers."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from hagaha.page import Page
from hagaha.settings import Settings

BLOCK_WORDS = 160_000
"""A longer manuscript is voted on in blocks of about this size, which bounds the memory."""
_WORDS_ON_AN_IMAGE = 1500
"""What an unread page counts as: its matrices and beams take far more memory than its words."""


def unread(pages: Sequence[Page], settings: Settings) -> list[Page]:
    return [page for page in pages if needs_reading(page, settings)]


def needs_reading(page: Page, settings: Settings) -> bool:
    """Whether the page is to be recognised: on request, or if it has an image and no text."""
    if settings.recognize or page.image is None:
        return settings.recognize
    return not any(line.original.strip() or line.text.strip() for line in page.lines)


def words_on(page: Page) -> int:
    return sum(line.original.count(" ") + 1 for line in page.lines)


def within(pages: Sequence[Page], words: int) -> Sequence[Page]:
    return pages[: bisect_right(list(accumulate(map(words_on, pages))), words)]


def blocks_of(pages: Sequence[Page], settings: Settings) -> Iterator[Sequence[Page]]:
    sizes = [
        _WORDS_ON_AN_IMAGE * _voters(settings) if needs_reading(page, settings) else words_on(page)
        for page in pages
    ]
    share = sum(sizes) / (sum(sizes) // BLOCK_WORDS + 1)
    start = size = 0
    for end, words in enumerate(sizes, 1):
        size += words
        if size >= share or end == len(pages):
            yield pages[start:end]
            start, size = end, 0


def _voters(settings: Settings) -> int:
    from hagaha.htr.ensemble import VIEWS

    return len(settings.model.split(",")) * (len(VIEWS) if settings.enhance else 1)
