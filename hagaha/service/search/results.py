"""The records of search results, for the library and, as JSON, for the API."""

from dataclasses import dataclass

from hagaha.service.search.ways import Tolerance

Box = tuple[int, int, int, int]


@dataclass(frozen=True, slots=True)
class Mark:
    """The code points `start:end` of a line's text, which matched the query's word `sought`.

    `why` names the tolerances that it took. `box` is its place on the page's image.
    `token` is its token's `start`, as a decision names it. If the word may be misread, `respelled`
    is that text with the letters sought, and with its own points and none of the query's.
    """

    start: int
    end: int
    sought: str
    why: tuple[Tolerance, ...]
    box: Box | None
    token: int | None = None
    respelled: str | None = None


@dataclass(frozen=True, slots=True)
class HitLine:
    """`position` counts from 0. A line has a `box` only if there is an image of it."""

    id: int
    position: int
    version: int
    text: str
    box: Box | None
    marks: tuple[Mark, ...]


@dataclass(frozen=True, slots=True)
class Hit:
    """A line in which a match begins, with the next ones if it runs on, also to the next page.

    `why` names the tolerances that its best match took, and is empty for an exact one.
    """

    manuscript_id: int
    manuscript_title: str
    page_id: int
    page_name: str
    why: tuple[Tolerance, ...]
    lines: tuple[HitLine, ...]


@dataclass(frozen=True, slots=True)
class Hits:
    items: tuple[Hit, ...]
    total: int
    offset: int
    limit: int
