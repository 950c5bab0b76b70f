"""A real `hagaha serve` on a free port, for the load benchmark and the crash tests."""

import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import httpx

OWNER = {"name": "owner", "password": "a long password"}


class Server:
    """`client` is signed in as the owner, and stays so over restarts."""

    def __init__(self, data: Path, *options: str) -> None:
        self.data, self.options = data, options
        self.log = data.with_name(f"{data.name}.log")
        self.client = httpx.Client(timeout=120, trust_env=False)

    def start(self) -> None:
        command = [sys.executable, "-m", "hagaha", "serve", f"--data={self.data}", "--port=0"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*command, *self.options], stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.client.base_url = httpx.URL(f"{self._said()}/api")
        if self.get("/health")["setup_needed"]:
            session = self.post("/join", OWNER | {"token": self._said().rpartition("/")[2]})
            self.client.headers["X-CSRF-Token"] = session["csrf_token"]

    def stop(self, *, kill: bool = False) -> None:
        self.process.kill() if kill else self.process.terminate()
        self.process.wait()
        if self.process.stdout:
            self.process.stdout.close()

    def get(self, path: str, **query: Any) -> Any:
        return self.client.get(path, params=query).raise_for_status().json()

    def post(self, path: str, body: Any = None) -> Any:
        return self.client.post(path, json=body).raise_for_status().json()

    def listed(self, path: str) -> list[Any]:
        items: list[Any] = []
        while more := self.get(path, offset=len(items), limit=100)["items"]:
            items += more
        return items

    def upload(self, manuscript: int, files: Sequence[tuple[str, bytes]]) -> int:
        form = [("files", file) for file in files]
        answer = self.client.post(f"/manuscripts/{manuscript}/uploads", files=form)
        return answer.raise_for_status().json()["id"]

    def finished(self, job: int, seconds: float = 900) -> Any:
        deadline = time.monotonic() + seconds
        while (found := self.get(f"/jobs/{job}"))["state"] in ("queued", "running"):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the job does not end: {found}")
            time.sleep(0.2)
        return found

    def _said(self) -> str:
        words = self.process.stdout.readline().split() if self.process.stdout else []
        if not words:
            raise RuntimeError(f"the server did not start:\n{self.log.read_text()[-2000:]}")
        return words[-1]
