"""The index on disk: a folder of arrays and a manifest, mapped into memory rather than read."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import OutputError, StoredFormatError
from hagaha.files import replacing
from hagaha.index.lexicon import Lexicon
from hagaha.index.neighbours import Neighbours
from hagaha.index.ngrams import Ngrams
from hagaha.index.passages import Passages
from hagaha.index.pieces import PieceModel
from hagaha.index.strings import Strings

FORMAT = "hagaha-index"
VERSION = 1
_MANIFEST = "index.json"


class Layout(NamedTuple):
    """Where in the text each segment and each book starts, with the text's end after the last."""

    segments: Array
    books: Array


class Sentencepiece(NamedTuple):
    proto: Array


class Lemmas(NamedTuple):
    by_form: Array


class Parts(NamedTuple):
    """Everything that is stored. Each array is one file, `<part>.<field>.npy`."""

    lexicon: Lexicon
    forms: Strings
    lemmas: Lemmas
    abbreviations: Strings
    synonyms: Strings
    neighbours: Neighbours
    passages: Passages
    layout: Layout
    refs: Strings
    urls: Strings
    word_ngrams: Ngrams
    letter_ngrams: Ngrams
    piece_ngrams: Ngrams
    sentencepiece: Sentencepiece


@dataclass(frozen=True, eq=False)
class Index:
    """A corpus made ready for look-up. `fingerprint` is the same for the same texts and tables."""

    parts: Parts
    titles: tuple[str, ...]
    fingerprint: str

    @classmethod
    def of(cls, parts: Parts, titles: list[str]) -> "Index":
        digest = hashlib.sha256()
        for array in (
            parts.forms.utf8,
            parts.passages.text,
            parts.refs.utf8,
            parts.lemmas.by_form,
            parts.abbreviations.utf8,
            parts.synonyms.utf8,
        ):
            digest.update(array.data)
        return cls(parts, tuple(titles), digest.hexdigest()[:16])

    @classmethod
    def open(cls, path: str | PathLike[str]) -> "Index":
        folder = Path(path)
        manifest = _read_manifest(folder)
        try:
            parts = {
                name: kind(*(_map(folder, f"{name}.{f}.npy", manifest) for f in kind._fields))
                for name, kind in Parts.__annotations__.items()
            }
            return cls(Parts(**parts), tuple(manifest["titles"]), manifest["fingerprint"])
        except (KeyError, TypeError) as error:
            raise _damaged(folder, f"{_MANIFEST} lacks {error}") from None

    def save(self, path: Path) -> None:
        check_target(path)
        with replacing(path) as folder:
            folder.mkdir()
            sizes = {}
            for name, part in self.parts._asdict().items():
                for field, array in part._asdict().items():
                    file = folder / f"{name}.{field}.npy"
                    np.save(file, array, allow_pickle=False)
                    sizes[file.name] = file.stat().st_size
            manifest = {
                "format": FORMAT,
                "version": VERSION,
                "fingerprint": self.fingerprint,
                "titles": self.titles,
                "files": sizes,
            }
            (folder / _MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")

    @property
    def words(self) -> int:
        return len(self.parts.passages.text)

    @cached_property
    def pieces(self) -> PieceModel:
        return PieceModel(self.parts.sentencepiece.proto, self.parts.piece_ngrams)

    @cached_property
    def equivalents(self) -> tuple[dict[str, str], dict[str, str]]:
        """The tables of abbreviations and of synonyms."""
        return self.parts.abbreviations.pairs(), self.parts.synonyms.pairs()

    def segment_at(self, positions: Array) -> Array:
        return self.parts.layout.segments.searchsorted(positions, side="right") - 1

    def cite(self, position: int) -> tuple[str, str]:
        """The citation and the link of the word at a place in the text."""
        segment = int(self.segment_at(np.array(position)))
        return self.parts.refs.at(segment), self.parts.urls.at(segment)

    def text(self, start: int, end: int) -> str:
        words = self.parts.passages.text[max(start, 0) : end].tolist()
        return " ".join(map(self.parts.forms.at, words))


def check_target(path: Path) -> None:
    """Saving replaces the whole folder, so it must be an index, empty or new."""
    empty = path.is_dir() and not any(path.iterdir())
    if path.exists() and not empty and not _is_index(path):
        raise OutputError(f"{path}: is there already and is not an index; choose another path")


def _is_index(path: Path) -> bool:
    if not (path / "passages.text.npy").is_file():
        return False
    names = (file.name for file in path.iterdir())
    return all(name == _MANIFEST or name.endswith(".npy") or name[0] == "." for name in names)


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / _MANIFEST).is_file():
        cause = "not an index" if folder.exists() else "no such index"
        raise StoredFormatError(f"{folder}: {cause}; make one with `hagaha index build`")
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
    except (OSError, ValueError) as error:
        raise _damaged(folder, f"{_MANIFEST}: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise StoredFormatError(f"{folder}: not an index; make one with `hagaha index build`")
    if manifest.get("version") != VERSION:
        raise StoredFormatError(
            f"{folder}: index version {manifest.get('version')}, and this release reads {VERSION}; "
            "upgrade hagaha"
        )
    return manifest


def _map(folder: Path, name: str, manifest: dict[str, Any]) -> Array:
    try:
        size, expected = (folder / name).stat().st_size, manifest["files"][name]
        if size != expected:
            raise _damaged(folder, f"{name} has {size} bytes, not {expected}")
        # Copy-on-write, because numba compiles a second copy of every loop for read-only arrays.
        return np.asarray(np.load(folder / name, mmap_mode="c", allow_pickle=False))
    except (OSError, ValueError) as error:
        raise _damaged(folder, f"{name}: {getattr(error, 'strerror', None) or error}") from None


def _damaged(folder: Path, cause: str) -> StoredFormatError:
    return StoredFormatError(f"{folder}: damaged index ({cause}); build it again")
