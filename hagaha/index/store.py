"""Opening and storing an index: a folder of memory-mapped arrays and a manifest."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from tokenize import TokenError

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import StoredFormatError
from hagaha.index.editions import Edition, Editions
from hagaha.index.folder import (
    MANIFEST,
    Manifest,
    arrays_in,
    check_target,
    damaged,
    editions_checksum,
    read_manifest,
    write_index,
    writing,
)
from hagaha.index.parts import Parts, fingerprint_of
from hagaha.index.pieces import PieceModel
from hagaha.index.soundness import note_sound, verify

SHARD_WORDS = 40_000_000


@dataclass(frozen=True, eq=False)
class Index:
    """A corpus made ready for look-up. `fingerprint` is the same for the same texts and tables.

    `editions` runs parallel to `titles`, or is empty if the index was built without them.
    """

    parts: Parts
    titles: tuple[str, ...]
    fingerprint: str
    shard_words: int = SHARD_WORDS
    editions: tuple[Editions, ...] = ()

    @classmethod
    def of(
        cls,
        parts: Parts,
        titles: list[str],
        shard_words: int = SHARD_WORDS,
        editions: tuple[Editions, ...] = (),
    ) -> "Index":
        return cls(parts, tuple(titles), fingerprint_of(parts, shard_words), shard_words, editions)

    @classmethod
    def open(cls, path: str | PathLike[str], *, check: bool = False) -> "Index":
        """Files that are new to this machine are read through for damage; with `check`, all are."""
        folder = Path(path)
        while True:
            manifest = read_manifest(folder)
            try:
                return cls._described(folder, manifest, check)
            except StoredFormatError:
                # A writer may have replaced the arrays meanwhile.
                if repr(read_manifest(folder)) == repr(manifest):
                    raise

    @classmethod
    def _described(cls, folder: Path, manifest: Manifest, check: bool) -> "Index":
        try:
            parts = Parts(
                *(
                    kind(*(_map(folder, f"{name}.{f}.npy", manifest) for f in kind._fields))
                    for name, kind in Parts.__annotations__.items()
                )
            )
            verify(folder, manifest, parts, check)
            shard_words = manifest.get("shard_words", SHARD_WORDS)
            titles, editions = tuple(manifest["titles"]), _editions(folder, manifest)
            return cls(parts, titles, manifest["fingerprint"], shard_words, editions)
        except (KeyError, TypeError) as error:
            raise damaged(folder, f"{MANIFEST} lacks {error}") from None
        except OSError as error:
            raise damaged(folder, f"{error.filename}: {error.strerror}") from None

    def renewed(self, path: str | PathLike[str]) -> "Index":
        """This index, or the one that has taken its place at `path`."""
        same = read_manifest(Path(path)).get("fingerprint") == self.fingerprint
        return self if same else self.open(path)

    def save(self, path: Path) -> None:
        check_target(path)
        with writing(path) if (path / MANIFEST).is_file() else nullcontext():
            self.write(path)

    def write(self, path: Path) -> None:
        """As `save`, for a caller that is `writing` the index at `path` already."""
        fields = {
            "fingerprint": self.fingerprint,
            "titles": self.titles,
            "shard_words": self.shard_words,
            "editions": [[edition._asdict() for edition in each] for each in self.editions],
        }
        note_sound(path, write_index(path, self.parts.by_file(), fields))

    def editions_of(self, title: str) -> Editions:
        """Those of every text with this title. If none is known, one that says "not recorded"."""
        texts = zip(self.titles, self.editions, strict=False)
        found = (edition for name, editions in texts if name == title for edition in editions)
        return tuple(dict.fromkeys(found)) or (Edition(),)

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


def _editions(folder: Path, manifest: Manifest) -> tuple[Editions, ...]:
    if "editions" not in manifest.get("checksums", ()):
        return ()
    if editions_checksum(manifest) != manifest["checksums"]["editions"]:
        raise damaged(folder, f"the editions in {MANIFEST} do not match their checksum")
    return tuple(tuple(Edition(**told) for told in each) for each in manifest["editions"])


def _map(folder: Path, name: str, manifest: Manifest) -> Array:
    file = arrays_in(folder, manifest) / name
    try:
        size, expected = file.stat().st_size, manifest["files"][name]
        if size != expected:
            raise damaged(folder, f"{name} has {size} bytes, not {expected}")
        # Copy-on-write, because numba compiles a second copy of every loop for read-only arrays.
        mapped = np.lib.format.open_memmap(file, mode="c")
        if mapped.offset + mapped.nbytes != size:
            raise damaged(folder, f"{name} has the wrong shape")
        return np.asarray(mapped)
    except (OSError, ValueError, SyntaxError, TokenError, OverflowError) as error:
        raise damaged(folder, f"{name}: {getattr(error, 'strerror', None) or error}") from None
