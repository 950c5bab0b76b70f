"""A job that a worker has claimed: its heartbeat, its progress, and its only way to write."""

import gc
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from hagaha.errors import HagahaError
from hagaha.service import disk
from hagaha.service.columns import now
from hagaha.service.database import Database
from hagaha.service.jobs import queue
from hagaha.service.tables.material import Job
from hagaha.service.tables.review import Decision

_HEARTBEAT_SECONDS = 1.0
_MAX_WARNINGS = 200
_SHARE_ALONE, _SHARE_IN_REVIEW = 0.8, 0.25
"""How much of the time a job may hold SQLite's write lock."""
_REVIEW_LULL = timedelta(seconds=10)

log = logging.getLogger("hagaha.service")


class Superseded(Exception):
    """The job was cancelled, or another worker has it now."""


class RunningJob:
    """`result` is stored with every write, so a later claim finds in it how far this one came."""

    def __init__(self, database: Database, job: Job) -> None:
        self.database, self.config, self.job = database, database.config, job
        self.result = dict(job.result or {})
        self._warnings = list(job.warnings)
        self._progress: dict[str, Any] = {"stage": "Starting", "done": 0, "total": 0}
        self._superseded = False
        self.interrupt: Callable[[], None] = lambda: None
        """Called from the heartbeat once the job is superseded, to end a wait."""

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._superseded:
            raise Superseded
        self._progress = {"stage": stage, "done": done, "total": total}

    def warn(self, problem: HagahaError | str) -> None:
        if len(self._warnings) >= _MAX_WARNINGS:
            problem = "There were more warnings than are shown."
        if (message := self.plain(problem)) not in self._warnings:
            self._warnings.append(message)

    def plain(self, problem: HagahaError | str) -> str:
        """The message without the server's folders, which mean nothing to who sent the file."""
        return without_folders(str(problem), self.config.data)

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """A transaction that commits only while the job is still this claim's."""
        if not disk.has_room(self.config):
            raise disk.DiskFullError
        with (
            give_way(self.database) as locked,
            _no_collection(),
            self.database.writing() as session,
        ):
            if not queue.renew(session, self.job):
                raise Superseded
            locked()
            yield session
            queue.renew(session, self.job, failures=0, result=self.result, warnings=self._warnings)

    def end(self, **values: Any) -> None:
        """`result` is not stored unasked, since it may tell of a write that was rolled back."""
        with self.database.writing() as session:
            queue.renew(session, self.job, warnings=self._warnings, **(self._progress | values))

    @contextmanager
    def beating(self) -> Iterator[None]:
        over = threading.Event()
        heart = threading.Thread(target=self._beat, args=(over,), daemon=True)
        heart.start()
        try:
            yield
        finally:
            over.set()
            heart.join()

    def _beat(self, over: threading.Event) -> None:
        while not over.wait(_HEARTBEAT_SECONDS) and not self._superseded:
            try:
                with self.database.writing() as session:
                    self._superseded = not queue.renew(session, self.job, **self._progress)
            except SQLAlchemyError:
                log.warning("no heartbeat", extra={"fields": {"job": self.job.id}}, exc_info=True)
            if self._superseded:
                self.interrupt()


@contextmanager
def give_way(database: Database) -> Iterator[Callable[[], None]]:
    """Pause after a write: SQLite's writers poll, so one that never pauses starves the others.

    Call what it gives once the lock is held, so that the wait for it does not count.
    """
    times = [time.monotonic()]
    yield lambda: times.append(time.monotonic())
    if database.engine.dialect.name != "sqlite":
        return
    held = time.monotonic() - times[-1]
    with database.reading() as session:
        last = session.scalar(select(Decision.created_at).order_by(Decision.id.desc()).limit(1))
    share = _SHARE_IN_REVIEW if last and now() - last < _REVIEW_LULL else _SHARE_ALONE
    time.sleep(min(held / share - held, _HEARTBEAT_SECONDS))


@contextmanager
def _no_collection() -> Iterator[None]:
    """With a manuscript's results in memory a collection takes a second, too long under a lock."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def without_folders(message: str, data: Path) -> str:
    ours = re.escape(f"{data}/") + r"(uploads/\w+/(files|images/\w+)(/~\d+)?(/|(?=(:))))?"
    return re.sub(ours, lambda found: "upload" if found[5] else "", message)
