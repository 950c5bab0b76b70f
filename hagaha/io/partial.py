"""The part of a download that has arrived, and the checks of the whole."""

from __future__ import annotations

import base64
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import httpx

_GOOGLE_MD5 = re.compile(r"md5=([A-Za-z0-9+/]{22}==)")


@dataclass(frozen=True, slots=True)
class Checksum:
    """`git-sha1` is the id of a git blob, which Hugging Face gives for its small files."""

    algorithm: Literal["md5", "sha256", "git-sha1"]
    hexdigest: str

    def matches(self, path: Path) -> bool:
        digest = hashlib.new(self.algorithm.removeprefix("git-"), usedforsecurity=False)
        if self.algorithm == "git-sha1":
            digest.update(b"blob %d\0" % path.stat().st_size)
        with path.open("rb") as handle:
            hashlib.file_digest(handle, lambda: digest)
        return digest.hexdigest() == self.hexdigest.lower()


class Partial:
    """The bytes received so far, and a note of which version of which file they are from."""

    def __init__(self, path: Path, url: str, checksum: Checksum | None) -> None:
        self.data = path.with_name(f".{path.name}.part")
        self._note = path.with_name(f".{path.name}.resume")
        # A hash, because a mirror's address may hold a password.
        self._origin = checksum.hexdigest if checksum else hashlib.sha256(url.encode()).hexdigest()
        self._checked = checksum is not None

    def size(self) -> int:
        return self.data.stat().st_size if self.data.exists() else 0

    def resume_headers(self) -> dict[str, str]:
        """Empty unless a validator or a checksum will tell if the file has changed meanwhile."""
        try:
            origin, _, validator = self._note.read_text("ascii").partition("\n")
        except (OSError, ValueError):
            return {}
        if origin != self._origin or not self.size() or not (validator or self._checked):
            return {}
        return {"Range": f"bytes={self.size()}-"} | ({"If-Range": validator} if validator else {})

    def restart(self, headers: httpx.Headers) -> None:
        self.discard()
        if is_encoded(headers):
            return
        etag = headers.get("etag", "W/")
        validator = headers.get("last-modified", "") if etag.startswith("W/") else etag
        self._note.write_text(f"{self._origin}\n{validator}", "ascii", "replace")

    def discard(self) -> None:
        self._note.unlink(missing_ok=True)
        self.data.unlink(missing_ok=True)


def is_encoded(headers: httpx.Headers) -> bool:
    names = ("content-encoding", "x-goog-stored-content-encoding")
    return any(headers.get(name, "identity") != "identity" for name in names)


def google_md5(headers: httpx.Headers) -> Checksum | None:
    found = _GOOGLE_MD5.search(headers.get("x-goog-hash", ""))
    if not found or is_encoded(headers):
        return None
    return Checksum("md5", base64.b64decode(found[1]).hex())


def mismatch(path: Path, size: int | None, checksum: Checksum | None) -> str | None:
    if size is not None and path.stat().st_size != size:
        return f"received {path.stat().st_size:,} bytes, but the file should have {size:,}"
    if checksum and not checksum.matches(path):
        return f"the file does not match its published {checksum.algorithm} checksum"
    return None
