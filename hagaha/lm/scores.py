"""The input and output records for scoring a page's beams with a language model."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from hagaha.progress import Progress, silent


class LineCandidates(NamedTuple):
    """The distinct readings of one line, the recogniser's best first, between its neighbours."""

    before: str
    texts: Sequence[str]
    after: str


class Score(NamedTuple):
    """A text's log-probability in nats, summed over so many model tokens."""

    logprob: float
    tokens: int

    @property
    def mean(self) -> float:
        return self.logprob / self.tokens


@runtime_checkable
class PageScorer(Protocol):
    def scores(
        self, lines: Sequence[LineCandidates], *, exact: bool = False, progress: Progress = silent
    ) -> list[list[Score]]:
        """A score for each text of each line of one page. Unless `exact`, it may approximate."""
        ...
