"""A manuscript's error profile: lines as the machine read them, beside what the scribe wrote."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hagaha.errors import StoredFormatError
from hagaha.files import write_file
from hagaha.text.folding import fold

FORMAT = "hagaha-profile"
VERSION = 1


@dataclass(frozen=True, slots=True)
class Profile:
    """It keeps the pairs (read, written) and no statistics, so that any later vote can learn from it."""

    pairs: tuple[tuple[str, str], ...]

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
        if stored.get("version") != VERSION:
            raise StoredFormatError(
                f"{path}: profile version {stored.get('version')}, and this release reads {VERSION}"
            )
        try:
            return cls.of((line["read"], line["written"]) for line in stored["lines"])
        except (KeyError, TypeError):
            raise StoredFormatError(f"{path}: damaged profile: a line lacks its text") from None

    def save(self, path: str | PathLike[str]) -> None:
        lines = [{"read": read, "written": written} for read, written in self.pairs]
        stored = {"format": FORMAT, "version": VERSION, "lines": lines}
        write_file(Path(path), json.dumps(stored, ensure_ascii=False, indent=1).encode())
