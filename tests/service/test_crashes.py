import json
import os
import signal
import time
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random

import pytest
from sqlalchemy import select

from benchmarks.server import Server
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.tables.material import Job
from tests.service.stored_manuscript import LINES, empty_database, misread, zipped

PAGES_A_JOB = 40


def until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


class Victim:
    """A server with one manuscript, and a record of all that it has acknowledged."""

    def __init__(self, server, database):
        self.server, self.database = server, database
        project = server.post("/projects", {"title": "Project"})["id"]
        self.manuscript = server.post(f"/projects/{project}/manuscripts", {"title": "Codex"})["id"]
        self.path = f"/manuscripts/{self.manuscript}"
        self.names, self.jobs, self.decisions = [], [], {}

    def upload(self, count):
        names = [f"p{len(self.names) + number}" for number in range(count)]
        archive = zipped({f"{name}.txt": misread(seed=name) for name in names})
        self.jobs.append(self.server.upload(self.manuscript, [("pages.zip", archive)]))
        self.names += names

    def decide(self):
        """On the newest page, which the running job has only just stored."""
        page = self.server.get(f"/pages/{self.server.listed(f'{self.path}/pages')[-1]['id']}")
        line, text = page["lines"][len(self.decisions) % len(LINES)], f"כך {len(self.decisions)}"
        wish = {"version": line["version"], "kind": "line", "text": text}
        answer = self.server.client.post(f"/lines/{line['id']}/decisions", json=wish)
        if answer.status_code == 409:
            return self.decide()
        answer.raise_for_status()
        self.decisions[text] = line["id"]

    def running(self):
        with self.database.reading() as session:
            return session.scalar(select(Job).where(Job.state == "running"))

    def worker(self):
        said = (
            line for line in self.server.log.read_text().splitlines() if "worker started" in line
        )
        return json.loads(list(said)[-1])["pid"]

    def strike(self, whom, steps, earlier):
        """Kill once a claim has stored this many pages more. Gives the claim, if the kill hit it."""

        def stored(job):
            return sum((job.result or {}).get(key, 0) for key in ("pages_added", "pages_read"))

        def claimed():
            job = self.running()
            if job is None and self.server.get(f"/jobs/{self.jobs[-1]}")["state"] == "done":
                self.upload(PAGES_A_JOB)
            return job if job and (job.id, job.attempt) not in earlier else None

        job = until(claimed)
        until(lambda: not (seen := self.running()) or stored(seen) >= stored(job) + steps)
        self.decide()
        worker = self.worker()
        if whom != "server":
            os.kill(worker, signal.SIGKILL)
        if whom != "worker":
            self.server.stop(kill=True)
        # Until then, its last commit may still land.
        until(lambda: has_ended(worker))
        with self.database.reading() as session:
            hit = session.get_one(Job, job.id).state != "done"
        if whom != "worker":
            self.server.start()
        return {(job.id, job.attempt)} if hit else set()


def has_ended(pid):
    try:
        return "zombie" in Path(f"/proc/{pid}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="watches processes through /proc")
@pytest.mark.parametrize(("engine", "kills"), [("sqlite", 20), ("postgresql", 4)])
def test_kills_inside_jobs_lose_nothing_and_repeat_nothing(tmp_path, example_index, engine, kills):
    with empty_database(engine) as url, ExitStack() as stack:
        options = [
            f"--index={example_index}",
            "--lm=ngram",
            *([f"--database={url}"] if url else []),
        ]
        server = Server(tmp_path / "data", *options)
        server.start()
        stack.callback(server.stop)
        database = stack.enter_context(
            closing(Database(Config(data=server.data, database_url=url)))
        )
        victim, random, hits = Victim(server, database), Random(0), set()
        victim.upload(PAGES_A_JOB)
        while len(hits) < kills:
            whom = ("worker", "both", "worker", "server")[len(hits) % 4]
            hits |= victim.strike(whom, random.randint(1, 8), hits)
            if len(hits) % 8 == 2:
                victim.upload(1)

        jobs = [server.finished(job, 300) for job in victim.jobs]
        assert {job["state"] for job in jobs} == {"done"}
        assert sum(job["attempt"] - 1 for job in jobs) >= kills
        assert sum(job["result"]["pages_read"] for job in jobs) == len(victim.names)
        pages = server.listed(f"{victim.path}/pages")
        assert [(page["name"], page["state"]) for page in pages] == [
            (name, "ready") for name in victim.names
        ]
        assert {len(server.get(f"/pages/{page['id']}")["lines"]) for page in pages} == {len(LINES)}
        log = server.listed(f"{victim.path}/decisions")
        assert sorted((made["text"], made["line_id"]) for made in log) == sorted(
            victim.decisions.items()
        )
        for line, text in {line: text for text, line in victim.decisions.items()}.items():
            assert server.get(f"/lines/{line}")["text"] == text
