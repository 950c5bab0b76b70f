"""The hosts from which a service may fetch."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hagaha.errors import DownloadError, InputError, UnsafeInputError
from hagaha.io.download import address

if TYPE_CHECKING:
    import httpx

_HOST = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?")
_PORTS = {"http": 80, "https": 443}


class AllowedHosts:
    """Each is HOST, for the ports 80 and 443, or HOST:PORT. A subdomain is another host."""

    def __init__(self, names: Iterable[str]) -> None:
        self._allowed = {place for name in names for place in _places(name)}

    def __call__(self, request: httpx.Request) -> None:
        self.check(request.url)

    def check(self, url: httpx.URL) -> None:
        port = _PORTS.get(url.scheme) if url.port is None else url.port
        if (url.raw_host, port) not in self._allowed:
            raise UnsafeInputError(
                f"{url.netloc.decode()}: not a host that this service fetches from; "
                "its owner can allow it with --fetch-from"
            )


def _places(name: str) -> list[tuple[bytes, int]]:
    refusal = InputError(f"{name!r} is not HOST or HOST:PORT")
    if not (found := _HOST.fullmatch(name)):
        raise refusal
    try:
        host = address(f"http://{name}").raw_host
    except DownloadError:
        raise refusal from None
    return [(host, port) for port in ([int(found[1])] if found[1] else _PORTS.values())]
