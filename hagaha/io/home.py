"""The folder of installed models, and the versioned metadata file beside each."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from hagaha.errors import StoredFormatError
from hagaha.io.files import write_file

RECORD = "hagaha.json"
_VERSION = 1


def home() -> Path:
    """`HAGAHA_HOME`, else the platform's folder for a user's data. It need not exist yet."""
    chosen = os.environ.get("HAGAHA_HOME")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("hagaha", False)


def write_record(folder: Path, fields: Mapping[str, str]) -> None:
    record = {"version": _VERSION, **fields}
    write_file(folder / RECORD, json.dumps(record, ensure_ascii=False, indent=2).encode())


def read_record(folder: Path, *names: str) -> dict[str, str]:
    """The named fields of the record in a model's folder."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_bytes())
        if record["version"] > _VERSION:
            raise StoredFormatError(f"{path}: written by a newer hagaha; upgrade to use it")
        return {name: str(record[name]) for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        raise StoredFormatError(
            f"{path}: missing or damaged; delete its folder and install the model again"
        ) from None
