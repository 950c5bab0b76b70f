"""Workers as processes: running one, and keeping one alive for as long as the server lives."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hagaha.service import logs
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.jobs.worker import Worker

_NICENESS = 5
"""No more, or a busy machine would stall the worker while it holds the write lock."""
_RESTART_SECONDS = 0.5
_FAREWELL_SECONDS = 5.0

log = logging.getLogger("hagaha.service")


def work(config: Config, *, supervised: bool = False) -> None:
    """Run jobs until a signal comes or, if `supervised`, until standard input closes."""
    logs.configure()
    os.nice(_NICENESS)
    if not supervised:
        check_models(config)
    database = Database(config)
    database.migrate()
    worker = Worker(database)
    over = threading.Event()

    def in_background(task: Callable[[], object]) -> None:
        def run() -> None:
            try:
                task()
            except Exception:
                log.exception("worker failed")
                os._exit(1)
            over.set()

        threading.Thread(target=run, daemon=True).start()

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: over.set())
    in_background(worker.run_forever)
    if supervised:
        # The pipe closes however the server ends, even by SIGKILL.
        in_background(sys.stdin.read)
    over.wait()
    try:
        worker.close()
    finally:
        # The job's thread may be deep in compiled code, and has nothing left that it may write.
        os._exit(0)


def check_models(config: Config) -> None:
    """A mistyped path should stop the command, not each job."""
    from hagaha.htr import bank
    from hagaha.index.store import Index

    bank.recogniser_path(config.model)
    if config.index:
        Index.open(config.index)
    if config.scheduler:
        from hagaha.pipeline.cluster import connected

        with connected(config.scheduler):
            log.info("scheduler reached")


@contextmanager
def supervising(config: Config) -> Iterator[None]:
    """Keep a worker running. It is a process, so requests never wait for the interpreter lock."""
    over = threading.Event()
    keeper = threading.Thread(target=_keep, args=(config, over), daemon=True)
    keeper.start()
    try:
        yield
    finally:
        over.set()
        keeper.join()


def _keep(config: Config, over: threading.Event) -> None:
    command = [sys.executable, "-m", "hagaha", "worker", "--supervised"]
    given = {
        "--data": config.data,
        "--index": config.index,
        "--model": config.model,
        "--lm": config.lm,
        "--scheduler": config.scheduler,
        "--training-rounds": config.training_rounds,
    }
    command += [f"{option}={value}" for option, value in given.items() if value]
    command += [f"--fetch-from={host}" for host in config.fetch_from]
    # The URL may hold a password, which a command line would show to every user of the machine.
    environment = os.environ | {"HAGAHA_DATABASE": config.database_url or ""}
    while not over.is_set():
        child = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment)
        while child.poll() is None and not over.wait(_RESTART_SECONDS):
            pass
        if child.returncode:
            log.warning("worker died", extra={"fields": {"status": child.returncode}})
        try:
            child.communicate(timeout=_FAREWELL_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
