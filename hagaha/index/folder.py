"""An index's folder: its manifest, and the atomic replacement of its arrays.

In version 1 the arrays lie beside the manifest. In version 2, which an index becomes when it is
changed, they lie in a subfolder that the manifest names, so that replacing one file replaces all.
"""

import json
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from hagaha.compiled import Array
from hagaha.errors import OutputError, StoredFormatError
from hagaha.io.files import cause_of, replacing, write_file

FORMAT = "hagaha-index"
VERSION = 2
MANIFEST = "index.json"
_SUBFOLDER = re.compile("arrays-[0-9a-f]{12}")
_UNFINISHED = re.compile(r"\.[0-9a-f]{12}\.partial")

Manifest = dict[str, Any]


def damaged(folder: Path, cause: str) -> StoredFormatError:
    return StoredFormatError(f"{folder}: damaged index ({cause}); build it again")


def read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST).is_file():
        cause = "not an index" if folder.exists() else "no such index"
        raise StoredFormatError(f"{folder}: {cause}; make one with `hagaha index build`")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(folder, f"{MANIFEST}: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise StoredFormatError(f"{folder}: not an index; make one with `hagaha index build`")
    if manifest.get("version") not in (1, VERSION):
        raise StoredFormatError(
            f"{folder}: index version {manifest.get('version')}, and this release reads up to "
            f"{VERSION}; upgrade hagaha"
        )
    return manifest


def arrays_in(folder: Path, manifest: Manifest) -> Path:
    if manifest["version"] == 1:
        return folder
    if not _SUBFOLDER.fullmatch(str(manifest.get("arrays"))):
        raise damaged(folder, f"{MANIFEST} names no folder of arrays")
    return folder / str(manifest["arrays"])


def checksum_of(file: Path) -> int:
    checksum = 0
    with file.open("rb") as handle:
        while block := handle.read(1 << 18):
            checksum = zlib.crc32(block, checksum)
    return checksum


def own_checksum(manifest: Manifest) -> int:
    told = [manifest.get(key) for key in ("fingerprint", "titles", "shard_words")]
    return zlib.crc32(json.dumps(told).encode())


def editions_checksum(manifest: Manifest) -> int:
    """Apart from `own_checksum`, so that a release that knows no editions still opens the index."""
    return zlib.crc32(json.dumps(manifest.get("editions")).encode())


def check_target(path: Path) -> None:
    """Saving replaces what the folder holds, so it must be an index, empty or new."""
    empty = path.is_dir() and not any(path.iterdir())
    if path.exists() and not empty and not _is_index(path):
        raise OutputError(f"{path}: is there already and is not an index; choose another path")


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Wait for other writers of this index. Readers never wait."""
    try:
        with FileLock(folder.resolve() / ".lock"):
            yield
    except OSError as error:
        raise OutputError(f"{folder}: cannot write: {cause_of(error)}") from error


def write_index(folder: Path, arrays: Mapping[str, Array], fields: Manifest) -> Manifest:
    if not (folder / MANIFEST).is_file():
        with replacing(folder) as scratch:
            manifest = _write_arrays(scratch, arrays, {"version": 1, **fields})
            (scratch / MANIFEST).write_bytes(_encoded(manifest))
        return manifest
    name = f"arrays-{secrets.token_hex(6)}"
    _sweep(folder)
    try:
        with replacing(folder / name) as scratch:
            manifest = _write_arrays(scratch, arrays, {"version": 2, "arrays": name, **fields})
        write_file(folder / MANIFEST, _encoded(manifest))
    finally:
        _sweep(folder)
    return manifest


def _write_arrays(folder: Path, arrays: Mapping[str, Array], fields: Manifest) -> Manifest:
    folder.mkdir()
    sizes, checksums = {}, {MANIFEST: own_checksum(fields), "editions": editions_checksum(fields)}
    for name, array in arrays.items():
        np.save(folder / name, array, allow_pickle=False)
        sizes[name], checksums[name] = (folder / name).stat().st_size, checksum_of(folder / name)
    return {"format": FORMAT, **fields, "files": sizes, "checksums": checksums}


def _encoded(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1).encode()


def _sweep(folder: Path) -> None:
    """Remove the arrays that the manifest does not name. Readers keep what they have mapped."""
    with suppress(StoredFormatError, OSError):
        manifest = read_manifest(folder)
        current = arrays_in(folder, manifest)
        for path in folder.iterdir():
            if path.is_dir():
                ours = _SUBFOLDER.fullmatch(path.name) or _UNFINISHED.fullmatch(path.name)
                if ours and path != current:
                    shutil.rmtree(path, ignore_errors=True)
            elif current != folder and path.name in manifest.get("files", ()):
                path.unlink()


def _is_index(path: Path) -> bool:
    names = [file.name for file in path.iterdir()] if path.is_dir() else []
    arrays = [name for name in names if name == "passages.text.npy" or _SUBFOLDER.fullmatch(name)]
    return bool(arrays) and all(
        name in (MANIFEST, *arrays) or name.endswith(".npy") or name[0] == "." for name in names
    )
