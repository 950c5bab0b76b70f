"""Routes that identify a text's source in the corpus, and its languages. Nothing is stored."""

import threading
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, Request
from pydantic import Field, StringConstraints

from hagaha.errors import StoredFormatError
from hagaha.page import Line, Page
from hagaha.service.permissions import SignedIn
from hagaha.service.problems import ApiError, log
from hagaha.service.schemas.base import In, Out
from hagaha.settings import Settings
from hagaha.text.marks import blank_notes

if TYPE_CHECKING:
    from hagaha.index.store import Index

router = APIRouter(tags=["fragments"])

_searching = threading.Lock()
"""A search takes a core for a moment, so they queue, and reviewers keep the others."""


class FragmentIn(In):
    text: Annotated[str, StringConstraints(min_length=1, max_length=10_000)]
    limit: Annotated[int, Field(ge=1, le=20)] = 5


class PartOut(Out):
    """`text` is the fragment's own. A `restoration` has none: it is the edition's alone."""

    kind: Literal["reading", "differs", "unread", "restoration"]
    text: str
    edition: str


class FragmentLineOut(Out):
    read: str
    parts: list[PartOut]


class IdentificationOut(Out):
    """`score` is the chance that this is the source. If none is `confident`, the corpus may lack it."""

    ref: str
    url: str
    text: str
    score: float
    confident: bool
    lines: list[FragmentLineOut]


class TextIn(In):
    text: Annotated[str, StringConstraints(max_length=100_000)]
    segment: bool = False


class StretchOut(Out):
    """The offsets count Unicode characters."""

    start: int
    end: int
    language: str


@router.post("/identify", response_model=list[IdentificationOut])
def identify(body: FragmentIn, _: SignedIn, request: Request) -> Any:
    """The passages that a fragment may come from, best first."""
    from hagaha.pipeline.identify import identify

    texts = blank_notes(body.text).splitlines()
    lines = tuple(Line(str(number), text) for number, text in enumerate(texts, 1))
    with _searching:
        found = identify(
            Page("fragment", lines), index_of(request), Settings(jobs=1), limit=body.limit
        )
    return [passage.to_dict() for passage in found]


@router.post("/languages", response_model=list[StretchOut])
def languages(body: TextIn, _: SignedIn) -> Any:
    """The language of each line or, with `segment`, the spans of each language."""
    from hagaha.text.languages.stretches import languages

    return [span.to_dict() for span in languages(body.text, segment=body.segment)]


def index_of(request: Request) -> "Index":
    from hagaha.index.store import Index

    state = request.app.state
    path, opened = state.database.config.index, getattr(state, "index", None)
    if path is None:
        raise ApiError(409, "no_index", "The service runs without a corpus.")
    try:
        state.index = opened.renewed(path) if opened else Index.open(path)
    except StoredFormatError as error:
        log.error("the index cannot be opened: %s", error)
        details = {"reason": "corpus_unavailable"}
        raise ApiError(503, "unavailable", "The corpus is not available.", details) from None
    return state.index
