"""A content-addressed disk cache of segmentations, CTC matrices and hand signatures."""

import hashlib
import io
import json
import logging
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.typing import NDArray

from hagaha._version import __version__
from hagaha.errors import InputError, OutputError
from hagaha.io.files import write_file
from hagaha.io.home import home

VERSION = 1
MEGABYTES = 2000
MEGABYTES_VARIABLE = "HAGAHA_CACHE_MB"

Arrays = Mapping[str, NDArray[Any]]

log = logging.getLogger("hagaha")


class Cache:
    """Named arrays under a key. Beyond `limit` bytes, the entries used longest ago are deleted.

    Several processes may share one folder. With a limit of 0 nothing is read or written.
    A key that is a list has the digest of its image second, by which `forget` finds the entry.
    """

    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self._limit = folder, limit
        self._writable = limit > 0

    @classmethod
    def at_home(cls, enabled: bool = True) -> "Cache":
        setting = os.environ.get(MEGABYTES_VARIABLE) or str(MEGABYTES)
        if not setting.isdecimal():
            raise InputError(f"{MEGABYTES_VARIABLE}: {setting!r} is not a number of megabytes")
        return cls(home() / "cache", int(setting) * 10**6 if enabled else 0)

    def get(self, key: object) -> Arrays | None:
        """The entry for `key`, which is any JSON value; None if it is absent or damaged."""
        if not self._limit:
            return None
        path = self._path(key)
        try:
            with ZipFile(path) as entry:
                # Each member is read to its end, for only then is its checksum compared.
                arrays = {
                    name.removesuffix(".npy"): np.load(io.BytesIO(entry.read(name)))
                    for name in entry.namelist()
                }
            if arrays.pop("contents").tolist() != sorted(arrays):
                return None
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, BadZipFile):
            return None
        with suppress(OSError):
            os.utime(path)
        return arrays

    def put(self, key: object, arrays: Arrays) -> None:
        if not self._writable:
            return
        data = io.BytesIO()
        members: dict[str, Any] = {**arrays, "contents": np.array(sorted(arrays))}
        np.savez(data, **members)
        try:
            write_file(self._path(key), data.getvalue())
        except OutputError as error:
            self._writable = False
            log.warning("%s; going on without the cache", error)
        self._trim()

    def forget(self, images: Iterable[Path]) -> None:
        """Delete all that was computed from these images."""
        prefixes = set()
        for image in images:
            with suppress(OSError):
                prefixes.add(_prefix(digest(image)))
        for path in self._folder.glob("*-*.npz"):
            if path.name.partition("-")[0] in prefixes:
                path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(json.dumps([_release(), key]).encode()).hexdigest()
        image = key[1:2] if isinstance(key, list) else []
        return self._folder / f"{'-'.join([*map(_prefix, image), name])}.npz"

    def _trim(self) -> None:
        entries = []
        for path in (*self._folder.glob("*.npz"), *self._folder.glob(".*.partial")):
            with suppress(OSError):
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self._limit:
                with suppress(OSError):
                    path.unlink()


def _prefix(image: object) -> str:
    return hashlib.sha256(json.dumps(image).encode()).hexdigest()[:16]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _release() -> tuple[object, ...]:
    """The code that makes the entries. Its text counts, since a checkout keeps one version."""
    sources = [digest(path) for path in sorted(Path(__file__).parent.glob("*.py"))]
    return VERSION, __version__, *map(version, ("kraken", "torch", "pillow")), *sources
