"""The one interface of the language-model methods: a page in, each line's new reading out."""

from typing import NamedTuple, Protocol

from hagaha.page import Page


class Suggestion(NamedTuple):
    """`text` for the span `start:end` of a line's original, with the model's probability."""

    start: int
    end: int
    text: str
    probability: float


class CorrectedLine(NamedTuple):
    """A whole line as a method would have it. Only its Hebrew letters and spaces are taken over.

    `suggestions` are the candidates that the method scored, accepted or rejected.
    """

    text: str
    suggestions: tuple[Suggestion, ...] = ()


class LanguageMethod(Protocol):
    @property
    def name(self) -> str: ...

    def read(self, page: Page) -> list[CorrectedLine]:
        """One reading for each line, made from its `original`, its beams or its matrix.

        A line that lacks what the method needs is read as it stands.
        """
        ...
