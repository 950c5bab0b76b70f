"""The calls of eScriptorium's REST API that we need. None of them can change a line's geometry."""

import json
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Self, TypeVar
from urllib.parse import urljoin

import httpx
from pydantic import BaseModel, FiniteFloat, TypeAdapter, ValidationError

from hagaha.errors import DownloadError, HagahaError, InputError
from hagaha.io.download import Downloader, StatusError, address

log = logging.getLogger("hagaha")

_T = TypeVar("_T")
Points = list[tuple[FiniteFloat, FiniteFloat]] | None


class AccessError(HagahaError):
    """The API token lacks permission, so there is no use in going on to the next page."""


class Layer(BaseModel):
    pk: int
    name: str


class Outline(BaseModel):
    pk: int
    order: int | None = None
    region: int | None = None
    baseline: Points = None
    mask: Points = None


class Image(BaseModel):
    uri: str


class Part(BaseModel):
    """A page. In a list of parts it has no lines."""

    pk: int
    order: int | None = None
    original_filename: str | None = None
    image: Image | None = None
    lines: list[Outline] = []

    @property
    def label(self) -> str:
        name = "".join(filter(str.isprintable, self.original_filename or ""))
        return f"{name} (part {self.pk})" if name else f"part {self.pk}"


class Row(BaseModel):
    """One line's text in one layer."""

    pk: int
    line: int
    transcription: int | None = None
    content: str | None = None
    versions: list[Any] | None = None


class _Listing(BaseModel, Generic[_T]):
    next: str | None
    results: list[_T]


class _Created(BaseModel):
    lines: list[Row]


class Api:
    """One document on one server, for use in a `with` block."""

    def __init__(self, url: str, document: int, token: str) -> None:
        if "@" in url.partition("//")[2].partition("/")[0]:
            raise InputError("the server's address holds a login; leave it out, the token will do")
        if not re.fullmatch("[!-~]+", token):
            raise InputError("the token is empty, or holds spaces or letters that no token has")
        self._origin, self._token = address(url), token
        root = str(self._origin.copy_with(query=None, fragment=None))
        self._root = re.sub(r"(?<!/)/(api|documents?)(/.*)?$", "", root).rstrip("/")
        self.url = f"{self._root}/api/documents/{document}/"
        if self._origin.scheme == "http" and self._origin.host not in ("localhost", "127.0.0.1"):
            log.warning("%s: over http the token travels unencrypted", self._root)
        self.downloader = Downloader(self._authorise)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.downloader.__exit__(*exception)

    def layers(self) -> list[Layer]:
        return self._call(list[Layer], "GET", "transcriptions/")

    def make_layer(self, name: str) -> Layer:
        def attempt() -> Layer:
            known = next((layer for layer in self.layers() if layer.name == name), None)
            return known or self._call(Layer, "POST", "transcriptions/", {"name": name})

        layer = self.retrying(attempt)
        # Deleting only archives a layer, and older servers answer with it in place of a new one.
        if layer.pk not in {listed.pk for listed in self.layers()}:
            raise InputError(
                f"{self.url}: the name {name!r} belongs to a deleted layer, which nobody can see; "
                "choose another with --to"
            )
        return layer

    def parts(self) -> list[Part]:
        parts = {part.pk: part for part in self._all(_Listing[Part], "parts/", "paginate_by=50")}
        return sorted(parts.values(), key=lambda part: part.order or 0)

    def with_lines(self, part: Part) -> Part:
        return self._call(Part, "GET", f"parts/{part.pk}/")

    def image_address(self, image: Image) -> str:
        try:
            return urljoin(f"{self._root}/", image.uri)
        except ValueError:
            raise DownloadError(f"{image.uri!r}: not an http or https address") from None

    def rows(self, part: Part, layer: Layer) -> dict[int, Row]:
        """By the pk of their lines."""
        path = f"parts/{part.pk}/transcriptions/"
        rows = self._all(_Listing[Row], path, f"transcription={layer.pk}")
        return {row.line: row for row in rows if row.transcription in (None, layer.pk)}

    def create(self, part: Part, layer: Layer, contents: dict[int, str]) -> list[Row]:
        lines = [{"line": n, "transcription": layer.pk, "content": c} for n, c in contents.items()]
        path = f"parts/{part.pk}/transcriptions/bulk_create/"
        return self._call(_Created, "POST", path, {"lines": lines}).lines

    def update(self, part: Part, contents: Sequence[tuple[Row, str]]) -> list[Row]:
        stale = {"graphs": None, "avg_confidence": None}
        lines = [{"pk": row.pk, "content": content, **stale} for row, content in contents]
        path = f"parts/{part.pk}/transcriptions/bulk_update/"
        return self._call(list[Row], "PUT", path, {"lines": lines})

    def retrying(self, attempt: Callable[[], _T]) -> _T:
        """Writes run within this. A failed one may have landed, so `attempt` has to look first."""
        return self.downloader.retrying(attempt, self.url)

    def _authorise(self, request: httpx.Request) -> None:
        ours = self._origin
        if (request.url.scheme, request.url.netloc) == (ours.scheme, ours.netloc):
            request.headers["Authorization"] = f"Token {self._token}"
        else:
            request.headers.pop("Authorization", None)

    def _all(self, shape: type[_Listing[_T]], path: str, query: str) -> Iterator[_T]:
        asked = set()
        while query not in asked:
            asked.add(query)
            listing = self._call(shape, "GET", f"{path}?{query}")
            yield from listing.results
            if not listing.next or not listing.results:
                return
            # Behind a proxy the link may name http, or an inner host. Only its query is of use.
            query = listing.next.partition("?")[2]
        raise DownloadError(f"{self.url}{path}: the list's pages go round in a circle")

    def _call(self, shape: type[_T], method: str, path: str, body: object = None) -> _T:
        url = self.url + path
        try:
            client = self.downloader
            reply = client.read(url) if method == "GET" else client.once(method, url, body)
            return TypeAdapter(shape).validate_json(reply)
        except ValidationError:
            raise DownloadError(f"{url}: the reply is not that of eScriptorium's API") from None
        except StatusError as error:
            message = f"{error}{self._reason(error.body)}"
            if error.status in (401, 403):
                raise AccessError(
                    f"{message}; check the token, its rights, and that the address is the "
                    "server's own and no redirect"
                ) from None
            raise StatusError(message, error.status, b"") from None

    def _reason(self, body: bytes) -> str:
        try:
            reason = json.dumps(json.loads(body), ensure_ascii=False)
        except (ValueError, RecursionError):
            return ""
        return ": " + reason.replace(self._token, "…")[:200]
