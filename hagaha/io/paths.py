"""Checking, before any work, that outputs can be written and replace no input."""

# os.path answers False where pathlib raises, as for a name that is too long.
# ruff: noqa: PTH110, PTH112, PTH113, PTH116

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from hagaha.errors import OutputError
from hagaha.page import Page

OUTPUT_MARK = ".hagaha-output"
"""A file in an output folder that lies inside an input folder, which is then read without it."""

_Path = str | os.PathLike[str]


class OverwriteError(OutputError):
    """An output would replace an input, or another output of the same call."""


def path_list(paths: _Path | Iterable[_Path]) -> list[Path]:
    """A single path is that path, and not its characters."""
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def identity(path: _Path) -> tuple[int, int] | str:
    """Equal for all names of one file: links, and spellings that the file system takes for one."""
    try:
        status = os.stat(real := os.path.realpath(path))
    except OSError:
        return os.path.normcase(real)
    except ValueError:
        return os.fspath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(real)


def is_inside(path: _Path, folder: _Path) -> bool:
    return identity(folder) in map(identity, Path(os.path.realpath(path)).parents)


def files_of(pages: Iterable[Page]) -> list[Path]:
    """Those that the pages were read from, and their images."""
    named = (
        name for page in pages for name in (page.source.label if page.source else None, page.image)
    )
    return [Path(name) for name in dict.fromkeys(named) if name and os.path.isfile(name)]


def files_under(folders: Iterable[Path]) -> Iterator[Path]:
    """What a reader of the folders meets: not what is hidden, nor earlier output."""
    for folder in folders:
        seen: set[object] = set()
        for here, below, names in os.walk(folder, followlinks=True):
            if (own := identity(here)) in seen or (seen and OUTPUT_MARK in names):
                below.clear()
                continue
            seen.add(own)
            below[:] = [name for name in below if not name.startswith(".")]
            yield from (Path(here, name) for name in names if not name.startswith("."))


def refuse_overwriting(outputs: Iterable[_Path], inputs: Iterable[_Path]) -> None:
    """Each output, a file or a whole folder, is replaced. `inputs` is read only if one exists."""
    existing = {identity(path): path for path in outputs if os.path.exists(path)}
    folders = [path for path in existing.values() if os.path.isdir(path)]
    for path in inputs if existing else ():
        if output := existing.get(identity(path)):
            alias = "" if Path(output) == Path(path) else f" ({path})"
            raise OverwriteError(f"{output} is an input{alias}, and would be overwritten")
        for folder in folders:
            if is_inside(path, folder):
                raise OverwriteError(f"{folder} holds the input {path}, and would be overwritten")


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Writes nothing. Folders that are missing on the way are made later."""
    if not folder and os.path.isdir(path):
        raise OutputError(f"{path}: cannot write: this is a folder; name a file")
    places = [*[path] * folder, *path.parents, Path.cwd()]
    nearest = next(place for place in places if os.path.lexists(place))
    if not os.path.isdir(nearest):
        raise OutputError(f"{path}: cannot write: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise OutputError(f"{path}: cannot write: no permission to write in {nearest}")


def check_output(path: Path, inputs: Iterable[_Path]) -> None:
    check_writable(path)
    refuse_overwriting([path], inputs)


def mark_output(folder: Path, input_folders: Iterable[Path]) -> None:
    """Keep a new folder inside an input folder from being read as input by the next run."""
    if any(is_inside(folder, given) for given in input_folders):
        # One that holds files already may hold inputs, which the mark would hide.
        with suppress(OSError):
            if next(files_under([folder]), None) is None:
                folder.mkdir(parents=True, exist_ok=True)
                (folder / OUTPUT_MARK).touch()
