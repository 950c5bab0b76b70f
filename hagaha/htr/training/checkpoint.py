"""The file from which an interrupted training run goes on."""

import hashlib
import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from hagaha.errors import StoredFormatError
from hagaha.io.files import read_file, write_file

FORMAT = "hagaha-checkpoint"
VERSION = 1

Tensors = dict[str, torch.Tensor]

log = logging.getLogger("hagaha")


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """`origin` holds digests of all that decides the run's result, each under a name for users."""

    path: Path
    origin: Mapping[str, str]
    resume: bool

    @classmethod
    def beside(
        cls,
        output: Path,
        *,
        base: Path,
        material: Iterable[torch.Tensor | str],
        settings: object,
        resume: bool,
    ) -> "Checkpoint":
        origin = {
            "another base model": hashlib.sha256(read_file(base)).hexdigest(),
            "other pages": _digest(material),
            "other settings": _digest([repr(settings)]),
        }
        return cls(output.with_name(f"{output.name}.checkpoint"), origin, resume)

    def save(self, tensors: Tensors, state: Mapping[str, Any]) -> None:
        header = {"version": VERSION, "origin": dict(self.origin), "state": state}
        plain = {name: values.cpu().contiguous() for name, values in tensors.items()}
        write_file(self.path, save(plain, {FORMAT: json.dumps(header)}))

    def load(self) -> tuple[Tensors, dict[str, Any]] | None:
        """What was saved last, or None if the run starts from the beginning."""
        if not self.path.exists():
            if self.resume:
                log.info("%s: no checkpoint yet, so training starts at the beginning", self.path)
            return None
        if not self.resume:
            log.warning(
                "%s: the first round will replace this; --resume goes on from it", self.path
            )
            return None
        try:
            with safe_open(self.path, "pt") as stored:
                header = json.loads(stored.metadata()[FORMAT])
                names = stored.keys()
                tensors = {name: stored.get_tensor(name) for name in names}
            if header["version"] > VERSION:
                raise StoredFormatError(
                    f"{self.path}: written by a newer hagaha; upgrade to resume"
                )
            changed = [name for name, now in self.origin.items() if header["origin"][name] != now]
        except (OSError, SafetensorError, KeyError, TypeError, ValueError) as error:
            raise StoredFormatError(f"{self.path}: not a checkpoint, or a damaged one") from error
        if changed:
            raise StoredFormatError(
                f"{self.path}: that run had {' and '.join(changed)}; repeat its call, "
                "or leave out --resume to start anew"
            )
        return tensors, header["state"]

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _digest(parts: Iterable[torch.Tensor | str]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(ascii(part).encode() if isinstance(part, str) else part.numpy().tobytes())
    return digest.hexdigest()
