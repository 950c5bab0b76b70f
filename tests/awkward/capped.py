"""Runs a command in a process of its own, under caps on memory, processor time and file size."""

import multiprocessing
import os
import resource
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

MIB = 2**20

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["pytest", "hagaha.cli", "hagaha.pipeline.api", "hagaha.evaluation"])


class Ending(NamedTuple):
    code: int
    complaints: str


def capped(call, *, memory=4096 * MIB, seconds=300, file_size=None, prepare=None):
    """`call` is a command's arguments or a function. `memory` is on top of what the imports take."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        caps = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
        caps |= {} if file_size is None else {resource.RLIMIT_FSIZE: file_size}
        child = _forks.Process(
            target=_run, args=(call, memory, caps, prepare, log, dict(os.environ))
        )
        child.start()
        child.join()
        return Ending(child.exitcode, log.read_text("utf-8"))


def _run(call, memory, caps, prepare, log, environment):
    from hagaha.cli import main

    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    for kind, most in {**caps, resource.RLIMIT_DATA: used + memory}.items():
        resource.setrlimit(kind, (most, most))
    if prepare:
        prepare()
    if callable(call):
        call()
    else:
        sys.argv = ["hagaha", *map(str, call)]
        main()


def signal_before_renaming(number):
    """The signal comes when the first file is written, and has not yet taken its name."""
    if signal.getsignal(number) == signal.SIG_IGN:
        # As under nohup, or in a shell's background job.
        usual = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
        signal.signal(number, usual)
    os.fsync = lambda _: signal.raise_signal(number)


def die_when_the_disk_is_full():
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)


def print_to_a_full_disk():
    os.dup2(os.open("/dev/full", os.O_WRONLY), 1)
