"""Middleware: checks each request's host, origin and size, sets the response headers, and logs it."""

import logging
import re
import secrets
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hagaha.service.config import Config
from hagaha.service.problems import ApiError, too_large

log = logging.getLogger("hagaha.service")

_UPLOAD = re.compile(r"/api/manuscripts/[^/]+/uploads")
_PORT = re.compile(r":[0-9]*$")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self.app = app
        self.config = config
        self.hosts = {host.lower() for host in config.allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, request_id, status = time.perf_counter(), secrets.token_hex(8), None
        state = scope.setdefault("state", {})
        state["request_id"] = request_id
        caching = "no-store" if scope["path"].startswith("/api/") else "no-cache"

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                more = {"X-Request-Id": request_id, "Cache-Control": caching}
                for name, value in (_HEADERS | more).items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check(scope)
            await self.app(scope, self._limited(scope, receive), send_with_headers)
        except ApiError as error:
            await error.response()(scope, receive, send_with_headers)
        except ClientDisconnect:
            pass
        except Exception:
            log.exception("request failed", extra={"fields": {"request_id": request_id}})
            if status is not None:
                raise
            message = f"The server failed. Its log has {request_id}."
            failure = ApiError(500, "internal", message, {"request_id": request_id})
            await failure.response()(scope, receive, send_with_headers)
        finally:
            fields = {
                "request_id": request_id,
                "method": scope["method"],
                "path": scope["path"],
                "status": status,
                "ms": round((time.perf_counter() - started) * 1000, 1),
                "user_id": state.get("user_id"),
            }
            log.info("request", extra={"fields": fields})

    def _check(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        # Another site can point its own name at the loopback address, and so share its origin.
        if "*" not in self.hosts and _PORT.sub("", host) not in self.hosts:
            raise ApiError(400, "bad_host", "The service is not set up for this host name.")
        if scope["method"] not in ("GET", "HEAD") and _from_elsewhere(headers, host):
            raise ApiError(403, "csrf", "Requests from other sites are refused.")

    def _limited(self, scope: Scope, receive: Receive) -> Receive:
        upload = _UPLOAD.fullmatch(scope["path"])
        limit = self.config.max_upload_bytes if upload else self.config.max_request_bytes
        refusal = f"The request is over the limit of {limit:,} bytes."
        declared = Headers(scope=scope).get("content-length", "")
        if declared.isdecimal() and (len(declared) > 20 or int(declared) > limit):
            raise too_large(refusal)
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large(refusal)
            return message

        return counting


def _from_elsewhere(headers: Headers, host: str) -> bool:
    """Signing in has no CSRF token yet, so this is what protects it."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    try:
        return "origin" in headers and urlsplit(headers["origin"]).netloc.lower() != host
    except ValueError:
        return True
