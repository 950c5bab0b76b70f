"""Passes of a network on all cores, with the bits that one core would give."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

_Batch = TypeVar("_Batch")
_Result = TypeVar("_Result")


@contextmanager
def side_by_side(
    work: Callable[[_Batch], _Result], batches: Sequence[_Batch], device: Any
) -> Iterator[Iterator[_Result]]:
    """The batches' results in order, each worked out by a single thread.

    When torch shares one batch among threads, its rounding depends on where the shares end.
    """
    import torch

    threads = torch.get_num_threads()
    if threads == 1 or device.type != "cpu":
        yield map(work, batches)
        return
    pool = ThreadPoolExecutor(threads, initializer=_alone)
    try:
        yield pool.map(work, batches)
    finally:
        pool.shutdown(cancel_futures=True)
        # The last number set is also the one that new threads start with.
        torch.set_num_threads(threads)


def _alone() -> None:
    import torch

    # A thread's first question takes up the process's number, and would undo an earlier setting.
    torch.get_num_threads()
    torch.set_num_threads(1)
