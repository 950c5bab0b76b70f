"""Every choice that a user can make about a run, with where its default came from."""

from dataclasses import dataclass
from typing import Literal

Vote = Literal["weighted", "majority"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    vote: Vote = "weighted"
    """`majority` is the published rule, and overwrites the scribe's variants."""

    min_confidence: float = 0.25
    """No change is made that is less likely than this. Cross-validated on the training pages."""

    model: str = "auto"
    """The recogniser: auto, an installed name or a kraken model file."""

    lm: str = "auto"
    """What rescores the beams: auto, ngram, none, an installed name or a folder."""

    beams: int = 50
    """The width of the CTC search, as in Miller et al."""

    recognize: bool = False
    """Read the image again along the lines of an XML file, and ignore its text."""

    evidence: bool = True
    """Without it only changed words get a token, and no witnesses. The text is the same."""

    jobs: int = 0
    """Threads; 0 is one for each core. The result does not depend on it."""

    def __post_init__(self) -> None:
        if self.vote not in ("weighted", "majority"):
            raise ValueError(f"vote is weighted or majority, not {self.vote!r}")
        if not 0 <= self.min_confidence <= 1:
            raise ValueError(f"min_confidence lies between 0 and 1, not at {self.min_confidence}")
        if self.beams < 1 or self.jobs < 0:
            raise ValueError("beams must be at least 1, and jobs at least 0")
