"""Twenty reviewers on the 590 Geneva pages, on an idle service and while a job runs.

python -m benchmarks.service ../shared [--seconds 30] [--pages 590] [--database URL]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random
from typing import Any

import httpx
import pandas as pd

from benchmarks.server import Server
from scripts.corpora import index_path

REVIEWERS = 20
ALLOWED_RATIO = 3


class Reviewer:
    """Opens a page of their own, decides two of its words, and goes on to another."""

    def __init__(self, server: Server, project: int, number: int, pages: list[int]) -> None:
        link = server.post(f"/projects/{project}/invitations", {"role": "reviewer"})
        self.client = httpx.Client(base_url=server.client.base_url, timeout=60, trust_env=False)
        account = {"token": link["token"], "name": f"r{number}", "password": "a long password"}
        session = self.client.post("/join", json=account).raise_for_status().json()
        self.client.headers["X-CSRF-Token"] = session["csrf_token"]
        self.pages, self.random = pages, Random(number)
        self.lines: list[Any] = []
        self.saved: list[tuple[int, int, str]] = []

    def act(self) -> tuple[str, httpx.Response]:
        if not self.lines:
            answer = self.client.get(f"/pages/{self.random.choice(self.pages)}")
            lines = answer.json()["lines"] if answer.is_success else []
            self.lines = [line for line in lines if any(t["open"] for t in line["tokens"])][:2]
            return "open a page", answer
        line = self.lines.pop()
        token = next(token for token in line["tokens"] if token["open"])
        decision = {"version": line["version"], "kind": "original", "start": token["start"]}
        answer = self.client.post(f"/lines/{line['id']}/decisions", json=decision)
        if answer.is_success:
            self.saved.append((line["id"], token["start"], token["original"]))
        return "save a decision", answer

    def work(self, goes_on: Callable[[], bool]) -> list[dict[str, Any]]:
        timings = []
        due = time.monotonic()
        while goes_on():
            # At a random moment of each second, or the same reviewers would always collide.
            time.sleep(max(0, due + self.random.random() - time.monotonic()))
            action, answer = self.act()
            ms = 1000 * answer.elapsed.total_seconds()
            timings.append({"action": action, "ms": ms, "error": not answer.is_success})
            due += 1
        return timings


def phase(reviewers: list[Reviewer], name: str, goes_on: Callable[[], bool]) -> pd.DataFrame:
    with ThreadPoolExecutor(len(reviewers)) as pool:
        timings = pool.map(lambda reviewer: reviewer.work(goes_on), reviewers)
        return pd.DataFrame([timing | {"phase": name} for some in timings for timing in some])


def lost_decisions(server: Server, manuscript: int, reviewers: list[Reviewer]) -> int:
    """Those that were acknowledged, and are not both in the log and on their line."""
    log = server.listed(f"/manuscripts/{manuscript}/decisions")
    logged = {(each["line_id"], each["start"], each["text"]) for each in log}
    lost = 0
    for line, start, text in (saved for reviewer in reviewers for saved in reviewer.saved):
        tokens = server.get(f"/lines/{line}")["tokens"]
        stands = any((t["start"], t["text"]) == (start, text) and t["decision"] for t in tokens)
        lost += not stands or (line, start, text) not in logged
    return lost


def measure(server: Server, files: list[tuple[str, bytes]], seconds: float) -> bool:
    project = server.post("/projects", {"title": "Load"})["id"]
    first, second = (
        server.post(f"/projects/{project}/manuscripts", {"title": title})["id"]
        for title in ("Geneva", "Geneva again")
    )
    started = time.monotonic()
    loaded = server.finished(server.upload(first, files))
    pages = [page["id"] for page in server.listed(f"/manuscripts/{first}/pages")]
    print(f"{len(pages)} pages {loaded['state']} in {time.monotonic() - started:.0f} s", flush=True)
    reviewers = [Reviewer(server, project, n, pages[n::REVIEWERS]) for n in range(REVIEWERS)]

    end = time.monotonic() + seconds
    idle = phase(reviewers, "idle", lambda: time.monotonic() < end)
    # The whole of a job, since its stages load the service in different ways.
    started = time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(server.finished, server.upload(second, files))
        busy = phase(reviewers, "job", lambda: not job.done())
    print(f"the second job: {job.result()['state']} in {time.monotonic() - started:.0f} s")

    table = (
        pd.concat([idle, busy])
        .groupby(["action", "phase"])
        .agg(
            requests=("ms", "size"),
            errors=("error", "sum"),
            median_ms=("ms", "median"),
            p95_ms=("ms", lambda ms: ms.quantile(0.95)),
            max_ms=("ms", "max"),
        )
    )
    p95 = table["p95_ms"].unstack()
    ratios = p95["job"] / p95["idle"]
    lost = lost_decisions(server, first, reviewers)
    print(table.round(1).to_string())
    print("p95 during the job over p95 idle:", ratios.round(2).to_dict())
    print(f"decisions lost: {lost} of {sum(len(reviewer.saved) for reviewer in reviewers)}")
    complete = len(pages) == len(files) and loaded["state"] == job.result()["state"] == "done"
    return complete and not lost and not table["errors"].any() and ratios.max() <= ALLOWED_RATIO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--seconds", type=float, default=30, help="of the idle phase")
    parser.add_argument("--pages", type=int, default=590, help=f"at least {REVIEWERS}")
    parser.add_argument("--database", help="the URL of an empty PostgreSQL database")
    arguments = parser.parse_args()
    folder = arguments.shared / "data" / "manuscripts" / "geneva" / "htr"
    files = [(path.name, path.read_bytes()) for path in sorted(folder.iterdir())[: arguments.pages]]
    options = [f"--index={index_path(arguments.shared)}", "--lm=ngram"]
    if arguments.database:
        options.append(f"--database={arguments.database}")
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(Path(scratch) / "data", *options)
        server.start()
        try:
            held = measure(server, files, arguments.seconds)
        finally:
            server.stop()
    sys.exit(0 if held else 1)


if __name__ == "__main__":
    main()
