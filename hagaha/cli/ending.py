"""Handling errors and signals: a command cleans up and reports the cause in one line."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hagaha.cli.console import print_error
from hagaha.errors import HagahaError
from hagaha.io.files import cause_of

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_UNHANDLED = (signal.SIG_DFL, signal.default_int_handler)


@contextmanager
def handling_errors() -> Iterator[None]:
    try:
        with _interruptible():
            try:
                yield
            finally:
                # Left to the interpreter's exit, a full disk would be reported with a traceback.
                sys.stdout.flush()
        return
    except HagahaError as error:
        print_error(error)
    except MemoryError:
        print_error(HagahaError("out of memory; give fewer or smaller pages at a time"))
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print_error(HagahaError(f"{error.filename or 'stopped'}: {cause_of(error)}"))
        _drop_unwritable_output()
    sys.exit(1)


def _drop_unwritable_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _interruptible() -> Iterator[None]:
    """A signal unwinds the stack as Ctrl-C does, so that scratch files are removed."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    before = {s: signal.signal(s, interrupt) for s in stops if signal.getsignal(s) in _UNHANDLED}
    try:
        yield
    except BaseException as error:
        # Compiled code and typer turn the interrupt into errors of their own.
        # For a server it is the usual way to end.
        if not received or (isinstance(error, SystemExit) and not error.code):
            raise
        print_error(HagahaError("interrupted; no file was left half-written"))
        sys.exit(128 + received[0])
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
