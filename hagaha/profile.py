"""A manuscript's error profile: lines as the machine read them, beside what the scribe wrote."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from hagaha.errors import StoredFormatError
from hagaha.files import write_file
from hagaha.text.folding import fold

FORMAT = "hagaha-profile"
VERSION = 2
"""Version 1 had no `tuning`."""


@dataclass(frozen=True, slots=True)
class Profile:
    """It keeps the pairs (read, written) and no statistics, so that any later vote can learn from it."""

    pairs: tuple[tuple[str, str], ...]
    tuning: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The thresholds and weights that `hagaha tune` chose, by name."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "Profile":
        """Lines with no Hebrew on either side teach nothing, and are left out."""
        return cls(
            tuple((read, written) for read, written in pairs if fold(read) and fold(written))
        )

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Profile":
        try:
            stored = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise StoredFormatError(f"{path}: cannot read the profile: {error.strerror}") from None
        except (ValueError, RecursionError):
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise StoredFormatError(f"{path}: not a profile; make one with `hagaha learn`")
        if stored.get("version") not in (1, VERSION):
            raise StoredFormatError(
                f"{path}: profile version {stored.get('version')}, and this release reads up to {VERSION}"
            )
        tuning = stored.get("tuning", {})
        if not isinstance(tuning, dict) or not all(map(_is_number, tuning.values())):
            raise StoredFormatError(
                f"{path}: damaged profile: its tuning is not names with numbers"
            )
        try:
            pairs = cls.of((line["read"], line["written"]) for line in stored["lines"]).pairs
            return cls(pairs, tuning)
        except (KeyError, TypeError):
            raise StoredFormatError(f"{path}: damaged profile: a line lacks its text") from None

    def save(self, path: str | PathLike[str]) -> None:
        lines = [{"read": read, "written": written} for read, written in self.pairs]
        stored = {"format": FORMAT, "version": VERSION, "tuning": dict(self.tuning), "lines": lines}
        write_file(Path(path), json.dumps(stored, ensure_ascii=False, indent=1).encode())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < math.inf
