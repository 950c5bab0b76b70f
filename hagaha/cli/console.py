"""Standard error: progress, log messages and errors."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from hagaha.errors import HagahaError
from hagaha.progress import Progress

_QUIET_SECONDS = 5.0


def print_error(error: HagahaError) -> None:
    print("hagaha:", " ".join(str(error).splitlines()), file=sys.stderr)


class Failures:
    """Reports each input that fails as it does, so that the others can go on."""

    def __init__(self) -> None:
        self.count = 0

    def __call__(self, error: HagahaError) -> None:
        self.count += 1
        print_error(error)

    def exit_if_any(self) -> None:
        if self.count:
            raise typer.Exit(1)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def show_log() -> None:
    log = logging.getLogger("hagaha")
    log.setLevel(logging.INFO)
    if not log.handlers:
        log.addHandler(_Notices())
    log.propagate = False


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line now and then, which suits a log file."""
    if not sys.stderr.isatty():
        yield _lines()
        return
    from rich.console import Console
    from rich.progress import Progress as Bars
    from rich.progress import TimeElapsedColumn

    columns = (*Bars.get_default_columns()[:-1], TimeElapsedColumn())
    with Bars(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bars:
        task = bars.add_task("Starting", total=None)
        yield lambda stage, done, total: bars.update(
            task, description=stage.capitalize(), completed=done, total=total or done + 1
        )


def _lines() -> Progress:
    last = time.monotonic()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            print(
                f"{stage.capitalize()}: {done}" + (f" of {total}" if total else ""), file=sys.stderr
            )

    return report


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
