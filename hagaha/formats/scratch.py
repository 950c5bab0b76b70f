"""The temporary folder into which the images inside archives are unpacked."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from hagaha.errors import InputError
from hagaha.io.files import cause_of

_PREFIX = "hagaha-unpacked-"


@cache
def _temporary_folder() -> Path:
    folder, owner = Path(tempfile.mkdtemp(prefix=_PREFIX)), os.getpid()

    def remove() -> None:
        # A forked worker inherits this hook, and must leave the images to the others.
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)

    atexit.register(remove)
    return folder


def unpack_image(data: bytes, name: str, label: str, scratch: Path | None) -> Path:
    """Store it under its own name, which exports carry, in a folder named for its content."""
    try:
        path = (scratch or _temporary_folder()) / hashlib.sha256(data).hexdigest()[:16] / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except (OSError, ValueError) as error:
        cause = cause_of(error) if isinstance(error, OSError) else error
        raise InputError(f"{label}: cannot unpack: {cause}") from None
    return path


def lasting_path(image: Path) -> Path:
    """The path to record: only the name of a temporary copy, so that reruns agree."""
    return Path(image.name) if image.parent.parent.name.startswith(_PREFIX) else image
