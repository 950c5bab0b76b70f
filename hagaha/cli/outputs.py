"""The check that every command passes first: its outputs can be written, and replace no input.

Every path among a command's arguments counts as an input, unless `WRITES` lists it.
"""

# os.path answers False where pathlib raises, as for a name that is too long.
# ruff: noqa: PTH110, PTH112, PTH113

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from itertools import chain, permutations
from pathlib import Path
from typing import Any, Literal

import typer

from hagaha.io import paths
from hagaha.io.files import read_file
from hagaha.page import Page

Kind = Literal["file", "folder", "replaced folder"]
"""A `folder` gains files and keeps the others."""

WRITES: dict[str, dict[str, Kind]] = {
    "adapt": {"output": "file", "ground_truth": "folder"},
    "align": {"output": "folder"},
    "backup": {"output": "file"},
    "collate": {"output": "file"},
    "corpus get": {"output": "folder"},
    "correct": {"output": "folder", "report": "file", "variants": "file"},
    "edition": {"output": "file"},
    "finetune": {"output": "file"},
    "index add": {"index": "replaced folder"},
    "index build": {"output": "replaced folder"},
    "learn": {"output": "file"},
    "lm corrector": {"output": "file"},
    "lm train": {"output": "replaced folder"},
    "map": {"output": "folder"},
    "recognize": {"output": "folder"},
    "restore": {"data": "folder"},
    "train-languages": {"output": "file"},
    "tune": {"output": "file"},
}
UPDATES = {"tune": "profile"}
"""An input that the output holds whole, and so may replace."""
NAMING_FILES = (
    *("model", "segmenter", "lm", "languages"),
    *("method", "before", "after", "against", "texts"),
)
"""Arguments of text that may name a file: alone, after NAME=, or among others parted by commas."""

_OWN_HEADS = (b'content="hagaha report"', b'"hagaha-profile"', b"page,line,kind,")
_MODEL_SUFFIXES = (".safetensors", ".mlmodel")


@dataclass(frozen=True, slots=True)
class _Call:
    inputs: list[Path]
    folders: dict[Path, bool]
    """The input folders, and whether every file in one is needed, as in an index or a model."""
    outputs: dict[str, tuple[Path, Kind]]

    def replaced(self) -> list[Path]:
        return [path for path, kind in self.outputs.values() if kind != "folder"]

    def refuse_overwriting(self, files: Sequence[Path]) -> None:
        """An earlier report, profile or model among the pages of a folder is not read with them."""
        whole = [folder for folder, needed in self.folders.items() if needed]
        paths.refuse_overwriting(files, chain(self.inputs, paths.files_under(whole)))
        others = [file for file in files if os.path.isfile(file) and not _is_own(file)]
        paths.refuse_overwriting(others, paths.files_under(self.folders))


_call: ContextVar[_Call] = ContextVar("call")


def guard(app: typer.Typer, group: str = "") -> None:
    """Put the check before each command of the tree."""
    for command in app.registered_commands:
        assert command.callback
        name = f"{group} {command.name or command.callback.__name__.replace('_', '-')}".strip()
        if name in WRITES:
            command.callback = _guarded(command.callback, name)
    for below in app.registered_groups:
        assert below.typer_instance
        guard(below.typer_instance, below.name if isinstance(below.name, str) else group)


def protect(pages: Iterable[Page]) -> None:
    """Pages name more inputs than the call does, such as the image beside an XML file."""
    if call := _call.get(None):
        files = paths.files_of(pages)
        call.inputs.extend(files)
        paths.refuse_overwriting(call.replaced(), files)


def claim(folder: Path, files: Sequence[Path]) -> None:
    """Check the files that an output folder will gain, and mark it if it lies in an input folder."""
    call = _call.get()
    call.refuse_overwriting(files)
    taken = set(map(paths.identity, files))
    for path in call.replaced():
        if paths.identity(path) in taken:
            raise paths.OverwriteError(f"{path} is also one of the files written to {folder}")
    paths.mark_output(folder, call.folders)


def _guarded(command: Callable[..., None], name: str) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        checked = {key: value for key, value in arguments.items() if key != UPDATES.get(name)}
        call = _call_of(checked, WRITES[name])
        token = _call.set(call)
        try:
            _check(call)
            command(**arguments)
        except paths.OverwriteError as error:
            raise typer.BadParameter(str(error)) from None
        finally:
            _call.reset(token)

    return guarded


def _call_of(arguments: dict[str, Any], writes: dict[str, Kind]) -> _Call:
    outputs = {name: (arguments[name], kind) for name, kind in writes.items() if arguments[name]}
    call = _Call([], {}, outputs)
    for name, value in arguments.items():
        for path in () if name in writes else _paths_in(name, value):
            if os.path.exists(path):
                call.inputs.append(path)
            if os.path.isdir(path):
                needed = name in ("index", "model", "lm", "method", "before", "after")
                call.folders[path] = needed or call.folders.get(path, False)
    return call


def _paths_in(name: str, value: Any) -> Iterator[Path]:
    for one in value if isinstance(value, list | tuple) else [value]:
        if isinstance(one, Path) and name == "data":
            from hagaha.service.config import Config

            yield from Config(data=one).stored
        elif isinstance(one, Path):
            yield one
        elif isinstance(one, str) and name in NAMING_FILES:
            yield from map(Path, filter(None, {one, one.partition("=")[2], *one.split(",")}))


def _check(call: _Call) -> None:
    call.refuse_overwriting(call.replaced())
    for (name, (path, kind)), (other, (its, _)) in permutations(call.outputs.items(), 2):
        same = paths.identity(path) == paths.identity(its)
        if same or (kind != "folder" and paths.is_inside(its, path)):
            options = " and ".join(f"--{n.replace('_', '-')}" for n in (name, other))
            raise paths.OverwriteError(f"{options} both write to {path}")
    for path, kind in call.outputs.values():
        if kind == "folder" and os.path.isfile(path):
            raise paths.OverwriteError(f"{path} is a file, not a folder")
        paths.check_writable(
            path.parent if kind == "replaced folder" else path, folder=kind != "file"
        )


def _is_own(file: Path) -> bool:
    if file.suffix in _MODEL_SUFFIXES:
        return True
    return os.access(file, os.R_OK) and any(head in read_file(file, 300) for head in _OWN_HEADS)
