"""A manuscript's error profile: pairs of a recognised line and its correct transcription."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from hagaha.errors import InputError, LimitError, ModelError, StoredFormatError
from hagaha.io.files import parse_json, read_within, write_file
from hagaha.text.folding import fold
from hagaha.text.marks import as_label

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Options = TypeVar("Options", bound="DataclassInstance")

FORMAT = "hagaha-profile"
VERSION = 2
"""Version 1 had no `tuning`."""
LONGEST_LINE = 50_000
"""Of a line that is aligned with another, to score it or to learn from it: that work is quadratic."""
_LARGEST_SETTING = 1e9


@dataclass(frozen=True, slots=True)
class Profile:
    """The pairs (read, written). It keeps no statistics, so any later vote can estimate its own."""

    pairs: tuple[tuple[str, str], ...]
    tuning: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The thresholds and weights that `hagaha tune` chose, by name."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "Profile":
        """Notes are left out, and so are lines with an editor's mark or no Hebrew on either side."""
        return cls(_with_hebrew((as_label(read), as_label(written)) for read, written in pairs))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Profile":
        try:
            data = read_within(Path(path))
        except InputError as error:
            raise StoredFormatError(str(error)) from None
        try:
            stored = parse_json(data, str(path))
        except LimitError as error:
            raise StoredFormatError(str(error)) from None
        except InputError:
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise StoredFormatError(f"{path}: not a profile; make one with `hagaha learn`")
        if stored.get("version") not in (1, VERSION):
            version = f"{stored.get('version')!r:.20}"
            raise StoredFormatError(
                f"{path}: profile version {version}, and this release reads up to {VERSION}"
            )
        tuning = stored.get("tuning", {})
        if not isinstance(tuning, dict) or not all(map(_is_number, tuning.values())):
            raise StoredFormatError(
                f"{path}: damaged profile: its tuning is not names with numbers"
            )
        try:
            pairs = [(_text(line["read"]), _text(line["written"])) for line in stored["lines"]]
            tuning = {_text(name): value for name, value in tuning.items()}
        except (KeyError, TypeError, UnicodeError):
            raise StoredFormatError(f"{path}: damaged profile: a line lacks its text") from None
        if any(len(text) > LONGEST_LINE for pair in pairs for text in pair):
            raise StoredFormatError(
                f"{path}: a line is over the limit of {LONGEST_LINE:,} characters"
            )
        return cls(_with_hebrew(pairs), tuning)

    def save(self, path: str | PathLike[str]) -> None:
        lines = [{"read": read, "written": written} for read, written in self.pairs]
        stored = {"format": FORMAT, "version": VERSION, "tuning": dict(self.tuning), "lines": lines}
        write_file(Path(path), json.dumps(stored, ensure_ascii=False, indent=1).encode())


def _with_hebrew(pairs: Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    return tuple((read, written) for read, written in pairs if fold(read) and fold(written))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < _LARGEST_SETTING


def _text(value: str) -> str:
    str.encode(value)  # refuses what is no string, and lone surrogates
    return value


NO_PROFILE = Profile(())


def tuned(options: Options, prefix: str, tuning: Mapping[str, float]) -> Options:
    """The options, with those of the tuning's values that are named `prefix.option`."""
    values = {
        field.name: type(getattr(options, field.name))(tuning[f"{prefix}.{field.name}"])
        for field in fields(options)
        if f"{prefix}.{field.name}" in tuning
    }
    try:
        return replace(options, **values)
    except ValueError as error:
        raise ModelError(f"the profile's tuning of {prefix}: {error}") from None
