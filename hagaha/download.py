"""Downloads that resume, are checked, and appear under their name only when whole."""

from __future__ import annotations

import base64
import hashlib
import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from hagaha.errors import DownloadError, OutputError
from hagaha.files import replacing
from hagaha.progress import Progress, silent

if TYPE_CHECKING:
    import httpx

RETRY_SECONDS: tuple[float, ...] = (1, 2, 5, 15)
"""The waits after successive failures. An attempt that got further than any before is free."""

_TIMEOUT_SECONDS = 60
_LONGEST_RETRY_AFTER = 120
_BUSY = (408, 429, 500, 502, 503, 504)
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")
_GOOGLE_MD5 = re.compile(r"md5=([A-Za-z0-9+/]{22}==)")

_Result = TypeVar("_Result")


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


class _PassingError(Exception):
    """A failure that another attempt may not meet."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class _Partial:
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
        if _is_encoded(headers):
            return
        etag = headers.get("etag", "W/")
        validator = headers.get("last-modified", "") if etag.startswith("W/") else etag
        self._note.write_text(f"{self._origin}\n{validator}", "ascii", "replace")

    def discard(self) -> None:
        self._note.unlink(missing_ok=True)
        self.data.unlink(missing_ok=True)


class Downloader:
    """One pool of connections, for use in a `with` block. Every failure is a HagahaError."""

    def __init__(self) -> None:
        import httpx

        self._client = httpx.Client(
            follow_redirects=True, timeout=_TIMEOUT_SECONDS, headers={"User-Agent": "hagaha"}
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def json(self, url: str) -> Any:
        def attempt() -> bytes:
            response = self._client.get(url)
            _check_status(response, url)
            return response.content

        try:
            return json.loads(_retry(attempt, url, lambda: 0))
        except ValueError:
            raise DownloadError(f"{url}: the reply is not JSON") from None

    def file(
        self,
        url: str,
        path: Path,
        *,
        size: int | None = None,
        checksum: Checksum | None = None,
        progress: Progress = silent,
    ) -> None:
        """Download to `path`, unless the file there has `checksum`. Progress counts bytes.

        Without a `checksum`, the MD5 in a Google Cloud Storage reply is used, if there is one.
        """
        partial = _Partial(path, url, checksum)
        try:
            if checksum and path.is_file() and checksum.matches(path):
                return
            path.parent.mkdir(parents=True, exist_ok=True)
            with _locked(path):
                _retry(
                    lambda: self._receive(url, partial, size, checksum, path.name, progress),
                    url,
                    partial.size,
                )
                with replacing(path) as scratch:
                    partial.data.replace(scratch)
                partial.discard()
        except OSError as error:
            raise OutputError(f"{path}: cannot write: {error.strerror or error}") from None

    def _receive(
        self,
        url: str,
        partial: _Partial,
        size: int | None,
        checksum: Checksum | None,
        stage: str,
        progress: Progress,
    ) -> None:
        resume = partial.resume_headers()
        # Ranges and the bucket's hash count the stored bytes, not compressed ones.
        headers = {"Accept-Encoding": "identity"} | resume
        with self._client.stream("GET", url, headers=headers) as response:
            if resume and response.status_code == 416:
                partial.discard()
                raise _PassingError("the server cannot resume")
            _check_status(response, url)
            total = _begin(response, partial, size)
            with partial.data.open("ab") as handle:
                for chunk in response.iter_bytes():
                    handle.write(chunk)
                    if total is not None and handle.tell() > total:
                        break
                    progress(stage, handle.tell(), total or 0)
        if problem := _mismatch(partial.data, total, checksum or _google_md5(response.headers)):
            partial.discard()
            # A file that was pieced together deserves one try from the start.
            if response.status_code == 206 and resume:
                raise _PassingError(problem)
            raise DownloadError(f"{url}: {problem}")


def _retry(attempt: Callable[[], _Result], url: str, received: Callable[[], int]) -> _Result:
    import httpx

    failures = furthest = 0
    while True:
        try:
            return attempt()
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise DownloadError(f"{url}: not an http or https address") from None
        except httpx.TooManyRedirects:
            raise DownloadError(f"{url}: redirects without end") from None
        except httpx.RequestError as error:
            failure = _PassingError(" ".join(str(error).split()) or type(error).__name__)
        except _PassingError as error:
            failure = error
        if received() > furthest:
            failures, furthest = 0, received()
        if failures == len(RETRY_SECONDS):
            raise DownloadError(f"{url}: {failure}; run the command again to go on from here")
        time.sleep(max(RETRY_SECONDS[failures], failure.wait))
        failures += 1


def _check_status(response: httpx.Response, url: str) -> None:
    cause = f"the server answered {response.status_code} {response.reason_phrase}"
    if response.status_code in _BUSY:
        wait = response.headers.get("retry-after", "")
        raise _PassingError(cause, min(int(wait), _LONGEST_RETRY_AFTER) if wait.isdecimal() else 0)
    if response.status_code not in (200, 206):
        raise DownloadError(f"{url}: {cause}")


def _begin(response: httpx.Response, partial: _Partial, size: int | None) -> int | None:
    """Ready `partial` for this reply's body, and return the size of the whole file if known."""
    if response.status_code == 206:
        span = _CONTENT_RANGE.fullmatch(response.headers.get("content-range", ""))
        if not span or int(span[1]) != partial.size():
            partial.discard()
            raise _PassingError("the server resumed at the wrong place")
        return int(span[2]) if size is None else size
    partial.restart(response.headers)
    length = response.headers.get("content-length", "")
    if size is None and length.isdecimal() and not _is_encoded(response.headers):
        return int(length)
    return size


def _is_encoded(headers: httpx.Headers) -> bool:
    names = ("content-encoding", "x-goog-stored-content-encoding")
    return any(headers.get(name, "identity") != "identity" for name in names)


def _google_md5(headers: httpx.Headers) -> Checksum | None:
    found = _GOOGLE_MD5.search(headers.get("x-goog-hash", ""))
    if not found or _is_encoded(headers):
        return None
    return Checksum("md5", base64.b64decode(found[1]).hex())


def _mismatch(path: Path, size: int | None, checksum: Checksum | None) -> str | None:
    if size is not None and path.stat().st_size != size:
        return f"received {path.stat().st_size:,} bytes, but the file should have {size:,}"
    if checksum and not checksum.matches(path):
        return f"the file does not match its published {checksum.algorithm} checksum"
    return None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    import filelock

    lock = path.with_name(f".{path.name}.lock")
    try:
        held = filelock.FileLock(lock).acquire(timeout=0)
    except filelock.Timeout:
        raise DownloadError(f"{path}: another command is downloading this file") from None
    try:
        with held:
            yield
    finally:
        with suppress(OSError):
            lock.unlink()
