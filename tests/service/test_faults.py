"""A full disk, a host that hangs, and work that is asked for twice or has nothing to work on."""

import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

from sqlalchemy.exc import OperationalError

from hagaha.service import disk
from hagaha.service.jobs.worker import Worker
from tests.service.site import refusal


def upload(site):
    return site.submitter.post(f"{site.manuscript}/uploads", files={"files": ("a.txt", b"a")})


def finish(site, job):
    with closing(Worker(site.database)) as worker:
        worker.drain()
    return site.get(f"/api/jobs/{job['id']}")


def test_a_full_disk_shows_in_the_health_and_in_the_job_which_can_go_on_later(site, monkeypatch):
    job = upload(site).json()
    with monkeypatch.context() as patch:
        patch.setattr(disk, "RESERVE_BYTES", 2**62)
        assert refusal(site.stranger.get("/api/health")) == (503, "disk_full")
        assert refusal(upload(site)) == (503, "disk_full")
        assert site.get(f"/api/jobs/{job['id']}")["error"] == disk.FULL
        failed = finish(site, job)
    assert (failed["state"], failed["error"]) == ("failed", disk.FULL)
    site.submitter.post(f"/api/jobs/{job['id']}/retry")
    assert finish(site, job)["result"]["pages_read"] == 1


def test_a_job_fails_with_the_cause_when_the_database_has_no_room(site, monkeypatch):
    def fill(*_, **__):
        with closing(sqlite3.connect(":memory:")) as small:
            small.execute("PRAGMA max_page_count = 1")
            try:
                small.execute("CREATE TABLE t (x)")
            except sqlite3.OperationalError as error:
                raise OperationalError("", None, error) from error

    monkeypatch.setattr("hagaha.service.pages.add_page", fill)
    failed = finish(site, upload(site).json())
    assert (failed["state"], failed["error"]) == ("failed", disk.FULL)


def test_cancelling_frees_the_worker_from_a_host_that_hangs(site):
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor(1) as pool:
        host = f"127.0.0.1:{silent.getsockname()[1]}"
        site.database.config = replace(site.config, fetch_from=(host,))
        body = {"url": f"http://{host}/manifest"}
        job = site.submitter.post(f"{site.manuscript}/manifests", json=body).json()
        working = pool.submit(finish, site, job)
        silent.settimeout(40)
        with silent.accept()[0]:
            site.submitter.post(f"/api/jobs/{job['id']}/cancel")
            assert working.result(timeout=40)["state"] == "cancelled"


def test_training_is_queued_once(site):
    def train(key):
        headers = {"Idempotency-Key": key}
        answer = site.reviewer.post(
            f"{site.manuscript}/jobs", json={"kind": "train"}, headers=headers
        )
        return answer.json()["id"]

    with ThreadPoolExecutor(4) as pool:
        (first,) = set(pool.map(train, "abcd"))
    site.reviewer.post(f"/api/jobs/{first}/cancel")
    assert train("e") != first
    assert refusal(site.reviewer.post(f"/api/jobs/{first}/retry")) == (409, "conflict")


def test_an_export_of_no_pages_is_refused(site):
    for path in ("export", "report"):
        assert refusal(site.reader.get(f"{site.manuscript}/{path}")) == (409, "no_pages")
    site.add()
    assert refusal(site.reader.get(f"{site.manuscript}/export?state=done")) == (409, "no_pages")
