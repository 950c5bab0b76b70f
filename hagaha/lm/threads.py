"""Running batches on all cores, with results bit-identical to those of one core."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

_Batch = TypeVar("_Batch")
_Result = TypeVar("_Result")


@contextmanager
def map_batches(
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

    # A thread's first query copies the process's thread count, and would undo an earlier setting.
    torch.get_num_threads()
    torch.set_num_threads(1)
