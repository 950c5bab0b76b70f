"""Append-only arrays in temporary files, which are removed when the process ends."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from hagaha.compiled import Array
from hagaha.errors import OutputError
from hagaha.index.strings import Strings
from hagaha.io.files import cause_of

_STEP = 1 << 18


class Scratch(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder


@contextmanager
def scratch_near(path: Path | None) -> Iterator[Scratch]:
    """On the disk of `path`, since the folder for temporary files is often memory."""
    near = (path or Path(tempfile.gettempdir())).absolute()
    try:
        with Scratch(next(p for p in (near, *near.parents) if p.is_dir())) as scratch:
            yield scratch
    except OSError as error:
        raise OutputError(f"{path or near}: cannot write: {cause_of(error)}") from error


class Spool:
    def __init__(self, dtype: DTypeLike, scratch: Scratch) -> None:
        self._dtype = np.dtype(dtype)
        self._file = scratch.enter_context(tempfile.TemporaryFile(dir=scratch.folder))  # noqa: SIM115
        self.size = 0

    def add(self, values: Array) -> None:
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self.size += len(values)

    def mapped(self) -> Array:
        """All that was added, which ends the adding. The array outlives the scratch space."""
        with self._file as file:
            if not self.size:
                return np.empty(0, self._dtype)
            file.flush()
            return np.asarray(np.memmap(file, self._dtype, "c", shape=self.size))


class Offsets(Spool):
    """Where each of several runs starts, and where the last one ends."""

    def __init__(self, dtype: DTypeLike, scratch: Scratch) -> None:
        super().__init__(dtype, scratch)
        self.end = 0
        self.add(np.zeros(1))

    def follow(self, offsets: Array) -> None:
        """Append the runs that `offsets` bounds, wherever they began."""
        shift = self.end - int(offsets[0])
        for part in in_steps(offsets[1:]):
            self.add(part.astype(np.int64) + shift)
        self.end = int(offsets[-1]) + shift


class StringSpool:
    def __init__(self, scratch: Scratch) -> None:
        self._utf8, self._offsets = Spool(np.uint8, scratch), Offsets(np.int64, scratch)

    def add(self, strings: Strings, first: int = 0, last: int | None = None) -> None:
        offsets = strings.offsets[first : None if last is None else last + 1]
        self._utf8.add(strings.utf8[offsets[0] : offsets[-1]])
        self._offsets.follow(offsets)

    def mapped(self) -> Strings:
        return Strings(self._utf8.mapped(), self._offsets.mapped())


def in_steps(array: Array, step: int | None = None) -> Iterator[Array]:
    step = step or _STEP
    return (array[start : start + step] for start in range(0, len(array), step))
