"""The loop that claims jobs and runs them."""

import logging
import os
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from filelock import FileLock, Timeout
from sqlalchemy.exc import OperationalError

from hagaha.errors import HagahaError
from hagaha.service import disk
from hagaha.service.columns import now
from hagaha.service.database import Database
from hagaha.service.jobs import queue
from hagaha.service.jobs.run import RunningJob, Superseded
from hagaha.service.purge import purge_expired

if TYPE_CHECKING:
    from hagaha.index.store import Index

_POLL_SECONDS = 0.2
_OUTAGE_SECONDS = 5.0

log = logging.getLogger("hagaha.service")


class Worker:
    """Claims and runs jobs. It holds a file lock for as long as it lives.

    By that lock another worker on the machine knows at once that it has died, and need not wait
    for the lease to run out.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.name = f"{socket.gethostname()}.{secrets.token_hex(6)}"
        self._locks = database.config.data / "workers"
        self._locks.mkdir(exist_ok=True)
        self._alive = FileLock(self._locks / self.name, thread_local=False)
        self._alive.acquire()
        self._run: RunningJob | None = None
        self._opened: Index | None = None

    def run_forever(self) -> NoReturn:
        log.info("worker started", extra={"fields": {"worker": self.name, "pid": os.getpid()}})
        while True:
            try:
                self.drain()
                time.sleep(_POLL_SECONDS)
            except (OperationalError, OSError):
                log.exception("the database or the disk is out of reach")
                time.sleep(_OUTAGE_SECONDS)

    def drain(self) -> None:
        """Run jobs until none is waiting, and then purge what is due."""
        while run := self.claim():
            self.perform(run)
        try:
            purge_expired(self.database)
        except Exception:
            # The jobs must go on, whatever keeps one deletion from being purged.
            log.exception("the purge failed")
            time.sleep(_OUTAGE_SECONDS)

    def claim(self) -> RunningJob | None:
        with self.database.reading() as session:
            if not queue.has_work(session, self._is_gone):
                return None
        with self.database.writing() as session:
            job = queue.claim(session, self.name, self._is_gone)
        self._run = RunningJob(self.database, job) if job else None
        return self._run

    def perform(self, run: RunningJob) -> None:
        about = {"fields": {"job": run.job.id, "kind": run.job.kind, "attempt": run.job.attempt}}
        log.info("job started", extra=about)
        try:
            with run.beating(), _warning_of(run):
                from hagaha.service.jobs.tasks import TASKS

                TASKS[run.job.kind](run, self._index())
        except Superseded:
            log.info("job stopped", extra=about)
        except Exception as error:
            self._fail(run, error, about)
        else:
            run.end(state="done", finished_at=now(), result=run.result, stage="", done=1, total=1)
            log.info("job done", extra=about)

    def _fail(self, run: RunningJob, error: Exception, about: dict[str, Any]) -> None:
        if disk.is_full(error):
            log.error("job failed: %s", disk.FULL, extra=about)
            cause = disk.FULL
        elif isinstance(error, OperationalError):
            # The lease runs out, and the job is taken up again when the database is back.
            raise error
        elif isinstance(error, HagahaError):
            log.warning("job failed: %s", error, extra=about)
            cause = run.plain(error)
        else:
            log.error("job failed", exc_info=error, extra=about)
            cause = f"a fault in hagaha ({type(error).__name__}); the server's log has the details"
        run.end(state="failed", finished_at=now(), error=cause)

    def close(self) -> None:
        """Hand back the job in hand, which then does not count as having crashed."""
        if self._run:
            self._run.end(state="queued")
        (self._locks / self.name).unlink(missing_ok=True)
        self._alive.release()

    def _index(self) -> "Index | None":
        from hagaha.index.store import Index

        path = self.database.config.index
        if path:
            self._opened = self._opened.renewed(path) if self._opened else Index.open(path)
        return self._opened

    def _is_gone(self, name: str) -> bool:
        if name.rpartition(".")[0] != socket.gethostname():
            return False
        try:
            with FileLock(self._locks / name, blocking=False):
                (self._locks / name).unlink(missing_ok=True)
        except Timeout:
            return False
        return True


class _Warnings(logging.Handler):
    def __init__(self, run: RunningJob) -> None:
        super().__init__(logging.WARNING)
        self._run = run

    def emit(self, record: logging.LogRecord) -> None:
        # The job itself tells of an unreadable page, by the name that the page has here.
        if record.name == "hagaha" and not hasattr(record, "unreadable"):
            self._run.warn(record.getMessage())


@contextmanager
def _warning_of(run: RunningJob) -> Iterator[None]:
    """What the library would tell a user of the command line goes into the job."""
    library, handler = logging.getLogger("hagaha"), _Warnings(run)
    library.addHandler(handler)
    try:
        yield
    finally:
        library.removeHandler(handler)
