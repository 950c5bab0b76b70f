"""A web server on this machine that can be told to misbehave."""

import base64
import gzip
import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from hagaha.io import download, pacing


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, unquote(self.path)
        server.requests.append((path, self.headers.get("Range")))
        faults = server.faults.get(path)
        fault = faults.pop(0) if faults else None
        if isinstance(fault, int) or path not in server.files:
            return self.reply(fault or 404, {}, b"")
        body = server.files[path]
        if isinstance(body, str):
            return self.reply(302, {"Location": body}, b"")
        md5 = hashlib.md5(body)
        headers = {"ETag": f'"{md5.hexdigest()}"'} if server.validators else {}
        if fault == "gzip":
            body = gzip.compress(body)
            md5 = hashlib.md5(body)
            headers["Content-Encoding"] = "gzip"
        if server.bucket:
            headers["x-goog-hash"] = (
                f"crc32c=AAAAAA==,md5={base64.b64encode(md5.digest()).decode()}"
            )
        if fault == "corrupt":
            body = bytes(len(body))
        status, wanted = 200, re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if wanted and server.ranges and self.headers["If-Range"] in (None, headers.get("ETag")):
            start = int(wanted[1]) - (fault == "misplace")
            if start >= len(body):
                return self.reply(416, {}, b"")
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = 206, body[start:]
        self.reply(status, headers, body, cut=fault == "cut")

    def reply(self, status, headers, body, cut=False):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *args):
        pass


class Server(ThreadingHTTPServer):
    """`files` maps a path to bytes, or to a redirect; `faults` to what its next requests meet."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, {}, []
        self.ranges = self.validators = True
        self.bucket = False

    def put_json(self, path, value):
        self.files[path] = json.dumps(value).encode()

    def ranges_asked(self, path):
        return [asked for requested, asked in self.requests if requested == path]


class Clock:
    """Stands in for the `time` module. It moves only when someone sleeps."""

    def __init__(self):
        self.waits = []
        self.sleep = self.waits.append

    def monotonic(self):
        return sum(self.waits)

    def time(self):
        return 10**9 + self.monotonic()


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(download, "time", clock)
    monkeypatch.setattr(pacing, "time", clock)
    return clock


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY_SECONDS", (0, 0))
    with Server() as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()
