"""Every choice that a user can make about a run, with where its default came from."""

import re
from dataclasses import dataclass
from typing import Literal

Vote = Literal["weighted", "majority"]
DEVICE_NAME = re.compile("auto|cpu|mps|cuda(:[0-9]+)?")


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    vote: Vote = "weighted"
    """`majority` is the published rule, and overwrites the scribe's variants."""

    min_confidence: float = 0.25
    """No change is made that is less likely than this. Cross-validated on the training pages."""

    model: str = "auto"
    """The recogniser: auto, an installed name or a kraken model file. Several, parted by commas, vote."""

    enhance: bool = False
    """Read each line under several image enhancements too, and let those readings vote."""

    cache: bool = True
    """Keep segmentations and matrices on disk for the next run. The result does not depend on it."""

    segmenter: str | None = None
    """A kraken model file that finds the lines of a bare image, instead of kraken's blla."""

    device: str = "auto"
    """Where the recogniser and segmenter run: auto (a GPU if there is one), cpu, cuda[:N] or mps."""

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
        if not DEVICE_NAME.fullmatch(self.device):
            raise ValueError(f"device is auto, cpu, cuda, cuda:N or mps, not {self.device!r}")
        if self.beams < 1 or self.jobs < 0:
            raise ValueError("beams must be at least 1, and jobs at least 0")
