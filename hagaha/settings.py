"""Every choice that a user can make about a run, with where its default came from."""

import re
from dataclasses import dataclass
from typing import Literal

Vote = Literal["weighted", "majority", "none"]
BEAM_METHODS = ("rescore", "fusion", "lexicon")
METHODS = (*BEAM_METHODS, "spellcheck", "seq2seq")
_MOST_METHODS = 16
DEVICE_NAME = re.compile("auto|cpu|mps|cuda(:[0-9]+)?")


class Default(float):
    """A number that the user did not set, so that a profile's tuning may replace it."""

    def __repr__(self) -> str:
        return f"Default({float(self)})"

    def __str__(self) -> str:
        return str(float(self))


DEFAULT_CONFIDENCE = Default(0.25)
"""Cross-validated on the training pages."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    vote: Vote = "weighted"
    """`majority` is the published rule, and overwrites the scribe's variants. `none` runs `methods` alone."""

    methods: tuple[str, ...] = ()
    """Language-model methods that propose readings to the vote, each NAME (with `lm`) or NAME=MODEL."""

    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    """Methods that change the text by themselves, before the vote or after it."""

    min_confidence: float = DEFAULT_CONFIDENCE
    """No change is made that is less likely than this. If it is not given, a profile's is used."""

    model: str = "auto"
    """The recogniser: auto, an installed name or a kraken model file. Several, parted by commas, vote."""

    enhance: bool = False
    """Read each line under several image enhancements too, and let those readings vote."""

    cache: bool = True
    """Keep segmentations and matrices on disk for the next run. The result does not depend on it."""

    segmenter: str | None = None
    """What finds the lines of a bare image instead of the shipped line finder: blla, or a file."""

    device: str = "auto"
    """Where the recogniser and segmenter run: auto (a GPU if there is one), cpu, cuda[:N] or mps."""

    lm: str = "auto"
    """What rescores the beams: auto, ngram, none, an installed name or a folder."""

    beams: int = 50
    """The width of the CTC search, as in Miller et al."""

    recognize: bool = False
    """Read the image again along the lines of an XML file, and ignore its text."""

    language_guard: bool = True
    """Leave Judeo-Arabic, Yiddish and Ladino alone, unless the index, a witness or a model has them."""

    languages: str | None = None
    """A model of `hagaha train-languages`, whose added languages are then guarded too."""

    evidence: bool = True
    """Without it only changed words get a token, and no witnesses. The text is the same."""

    jobs: int = 0
    """Threads; 0 is one for each core. The result does not depend on it."""

    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers read and correct. The result is the same."""

    @property
    def all_methods(self) -> tuple[str, ...]:
        return (*self.before, *self.methods, *self.after)

    def __post_init__(self) -> None:
        if self.vote not in ("weighted", "majority", "none"):
            raise ValueError(f"vote is weighted, majority or none, not {self.vote!r}")
        for method in self.all_methods:
            if method.partition("=")[0] not in METHODS:
                raise ValueError(f"{method!r} is not a method: {', '.join(METHODS)}")
        if any(method.startswith(BEAM_METHODS) for method in self.after):
            raise ValueError("a method that reads the beams would undo the vote: run it before")
        if len(self.methods) > _MOST_METHODS or (self.methods and self.vote == "majority"):
            raise ValueError(
                f"only the weighted vote takes proposals, of up to {_MOST_METHODS} methods"
            )
        if not 0 <= self.min_confidence <= 1:
            raise ValueError(f"min_confidence lies between 0 and 1, not at {self.min_confidence}")
        if not DEVICE_NAME.fullmatch(self.device):
            raise ValueError(f"device is auto, cpu, cuda, cuda:N or mps, not {self.device!r}")
        if self.scheduler is not None and not self.scheduler.strip():
            raise ValueError("scheduler is an address, such as tcp://host:8786")
        if self.beams < 1 or self.jobs < 0:
            raise ValueError("beams must be at least 1, and jobs at least 0")
