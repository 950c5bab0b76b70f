"""Resumable downloads, which are verified and get their final name only when complete."""

from __future__ import annotations

import json
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar
from weakref import WeakSet

from hagaha._version import __version__
from hagaha.errors import DownloadError, LimitError, OutputError
from hagaha.io.files import replacing
from hagaha.io.pacing import Host
from hagaha.io.partial import Checksum, Partial, google_md5, is_encoded, mismatch
from hagaha.progress import Progress, Stage, silent

if TYPE_CHECKING:
    import httpx

RETRY_SECONDS: tuple[float, ...] = (1, 2, 5, 15)
"""The waits after successive failures. An attempt that got further than any before is free."""

PATIENCE = 5
"""A host is left in peace once this many requests in a row have used up their retries."""

_USER_AGENT = f"hagaha/{__version__} (corrects transcriptions of Hebrew manuscripts)"
_TIMEOUT_SECONDS = 60
_CONNECT_SECONDS = 15
_MOST_REDIRECTS = 10
_REPLY_BYTES = 256 * 2**20
_LONGEST_RETRY_AFTER = 120
_BUSY = (408, 429, 500, 502, 503, 504)
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")

_Result = TypeVar("_Result")


class StatusError(DownloadError):
    """The server answered, and would answer the same again. `body` is the start of its reply."""

    def __init__(self, message: str, status: int, body: bytes) -> None:
        super().__init__(message)
        self.status, self.body = status, body


class GivenUpError(DownloadError):
    """The request was not sent, or not again, because its host has failed too often in a row."""


class CancelledError(Exception):
    """Another thread has called `Downloader.cancel`. It is no failure of the file."""


class _PassingError(Exception):
    """A transient failure, which is worth a retry."""

    def __init__(self, cause: str, wait: float = 0, status: int | None = None) -> None:
        super().__init__(cause)
        self.wait, self.status = wait, status


class Downloader:
    """One pool of connections, for use in a `with` block. Every failure is a HagahaError.

    `before` sees each request, and each redirect, before any connection is made for it. It may
    change the headers, or refuse by raising a HagahaError. A `cancellable` one can be stopped from
    another thread.
    """

    def __init__(
        self, before: Callable[[httpx.Request], None] = lambda _: None, *, cancellable: bool = False
    ) -> None:
        import httpx

        self._before = before
        self._hosts: dict[bytes, Host] = {}
        self._cancelled = threading.Event()
        self._wait = self._cancelled.wait if cancellable else time.sleep
        self._sockets: WeakSet[socket.socket] = WeakSet()
        # A connection that is still being made has no socket that `cancel` could shut.
        connect = _CONNECT_SECONDS if cancellable else _TIMEOUT_SECONDS
        self._client = httpx.Client(
            timeout=httpx.Timeout(_TIMEOUT_SECONDS, connect=connect),
            headers={"User-Agent": _USER_AGENT},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def cancel(self) -> None:
        """End the request under way, and every later one, with a CancelledError."""
        self._cancelled.set()
        for connection in list(self._sockets):
            with suppress(OSError):
                # Not the TLS socket's own method, which would change it under its reader.
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def host(self, url: str) -> Host:
        name = address(url).netloc
        return self._hosts.setdefault(name, Host(name.decode()))

    def _trace(self, event: str, info: dict[str, Any]) -> None:
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            self._sockets.add(info["return_value"].get_extra_info("socket"))
            if self._cancelled.is_set():
                self.cancel()

    def _check_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def json(self, url: str) -> Any:
        try:
            return json.loads(self.read(url))
        except (ValueError, RecursionError):
            raise DownloadError(f"{url}: the reply is not JSON") from None

    def read(self, url: str, limit: int = _REPLY_BYTES) -> bytes:
        return self.retrying(lambda: self.once("GET", url, limit=limit), url)

    def once(self, method: str, url: str, body: object = None, limit: int = _REPLY_BYTES) -> bytes:
        """One request with a JSON body, for use within `retrying`."""
        with self._opened(method, url, {}, body) as response:
            _check_status(response, url)
            data = bytearray()
            for chunk in response.iter_bytes():
                data += chunk
                _check_limit(len(data), limit, url)
        return bytes(data)

    def retrying(
        self, attempt: Callable[[], _Result], url: str, received: Callable[[], int] = lambda: 0
    ) -> _Result:
        """Call `attempt` again after a failure that may pass, even one that came after a write."""
        import httpx

        host = self.host(url)
        failures = limited = furthest = 0
        while True:
            if host.given_up:
                raise host.given_up.with_traceback(None)
            if pause := host.seconds_to_wait():
                self._wait(pause)
            try:
                self._check_cancelled()
                result = attempt()
                self._check_cancelled()
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
                raise DownloadError(f"{url}: not an http or https address") from None
            except httpx.RequestError as error:
                failure = _PassingError(" ".join(str(error).split()) or type(error).__name__)
            except _PassingError as error:
                failure = error
            except StatusError:
                host.answered()
                raise
            else:
                host.answered()
                return result
            self._check_cancelled()
            if received() > furthest:
                failures, limited, furthest = 0, 0, received()
            if failure.status == 429:
                if not host.slow_down(limited, failure.wait):
                    host.given_up = GivenUpError(
                        f"{host.name}: answers 429 Too Many Requests for too long to wait; "
                        "try again in some hours to go on from here"
                    )
                limited += 1
                continue
            if failures == len(RETRY_SECONDS):
                # A 500 may be this one file's fault, and must not cost the files after it.
                host.failures += failure.status != 500
                if host.failures >= PATIENCE:
                    host.given_up = GivenUpError(
                        f"{host.name}: not asked again, after {PATIENCE} failures in a row; "
                        "try later"
                    )
                raise DownloadError(f"{url}: {failure}; try again to go on from here")
            self._wait(max(RETRY_SECONDS[failures], min(failure.wait, _LONGEST_RETRY_AFTER)))
            failures += 1

    def file(
        self,
        url: str,
        path: Path,
        *,
        size: int | None = None,
        checksum: Checksum | None = None,
        limit: int | None = None,
        progress: Progress = silent,
    ) -> None:
        """Download to `path`, unless the file there has `checksum`. Progress counts bytes.

        Without a `checksum`, the MD5 in a Google Cloud Storage reply is used, if there is one.
        """
        partial = Partial(path, url, checksum)
        try:
            if checksum and path.is_file() and checksum.matches(path):
                return
            path.parent.mkdir(parents=True, exist_ok=True)
            with _locked(path):
                self.retrying(
                    lambda: self._receive(url, partial, size, checksum, limit, progress),
                    url,
                    partial.size,
                )
                with replacing(path) as scratch:
                    partial.data.replace(scratch)
                partial.discard()
        except LimitError:
            partial.discard()
            raise
        except OSError as error:
            raise OutputError(f"{path}: cannot write: {error.strerror or error}") from None

    @contextmanager
    def _opened(
        self, method: str, url: str, headers: dict[str, str], body: object = None
    ) -> Iterator[httpx.Response]:
        """httpx's own way with redirects would read their bodies whole, and turn a POST to a GET."""
        request = self._client.build_request(method, url, headers=headers, json=body)
        for _ in range(_MOST_REDIRECTS + 1):
            self._before(request)
            request.extensions["trace"] = self._trace
            with closing(self._client.send(request, stream=True)) as response:
                if response.next_request is None or method != "GET":
                    yield response
                    return
                request = response.next_request
            address(str(request.url))
        raise DownloadError(f"{url}: redirects without end")

    def _receive(
        self,
        url: str,
        partial: Partial,
        size: int | None,
        checksum: Checksum | None,
        limit: int | None,
        progress: Progress,
    ) -> None:
        resume = partial.resume_headers()
        # Ranges and the bucket's hash count the stored bytes, not compressed ones.
        headers = {"Accept-Encoding": "identity"} | resume
        with self._opened("GET", url, headers) as response:
            if resume and response.status_code == 416:
                partial.discard()
                raise _PassingError("the server cannot resume")
            _check_status(response, url)
            total = _begin(response, partial, size)
            _check_limit(total or 0, limit, url)
            with partial.data.open("ab") as handle:
                for chunk in response.iter_bytes():
                    handle.write(chunk)
                    _check_limit(handle.tell(), limit, url)
                    if total is not None and handle.tell() > total:
                        break
                    progress(Stage.DOWNLOADING, handle.tell(), total or 0)
        if problem := mismatch(partial.data, total, checksum or google_md5(response.headers)):
            partial.discard()
            # A file that was pieced together deserves one try from the start.
            if response.status_code == 206 and resume:
                raise _PassingError(problem)
            raise DownloadError(f"{url}: {problem}")


def address(url: str) -> httpx.URL:
    """The address as the client will understand it, so that a check of it cannot disagree."""
    import httpx

    with suppress(httpx.InvalidURL, ValueError):
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and 0 <= (parsed.port or 0) < 2**16:
            return parsed
    raise DownloadError(f"{url}: not an http or https address")


def _check_limit(size: int, limit: int | None, url: str) -> None:
    if limit is not None and size > limit:
        raise LimitError(f"{url}: over the limit of {limit:,} bytes")


def _check_status(response: httpx.Response, url: str) -> None:
    cause = f"the server answered {response.status_code} {response.reason_phrase}"
    if response.status_code in _BUSY:
        wait = _seconds(response.headers.get("retry-after", ""))
        raise _PassingError(cause, wait, response.status_code)
    if response.status_code not in (200, 201, 206):
        body = next(response.iter_bytes(2**12), b"")
        raise StatusError(f"{url}: {cause}", response.status_code, body)


def _seconds(retry_after: str) -> float:
    try:
        if retry_after.isdecimal():
            return int(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0


def _begin(response: httpx.Response, partial: Partial, size: int | None) -> int | None:
    """Ready `partial` for this reply's body, and return the size of the whole file if known."""
    if response.status_code == 206:
        span = _CONTENT_RANGE.fullmatch(response.headers.get("content-range", ""))
        if not span or int(span[1]) != partial.size():
            partial.discard()
            raise _PassingError("the server resumed at the wrong place")
        return int(span[2]) if size is None else size
    partial.restart(response.headers)
    length = response.headers.get("content-length", "")
    if size is None and length.isdecimal() and not is_encoded(response.headers):
        return int(length)
    return size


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
