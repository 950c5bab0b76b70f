"""How the hot loops are compiled, and spread over threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from hagaha.kernel_cache import use_cache

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

_STEP = 2048


def kernel(function: F) -> F:
    """Compile a loop that may allocate. It frees the interpreter lock, so threads share the work."""
    compiled = njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=True)(
        function
    )
    use_cache(compiled)
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile a function into the kernels that call it. Called from Python, it stays Python.

    It may allocate nothing, and so is spared the counting of references to its arrays.
    """
    return cast(
        F, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    )


def inlined(function: F) -> F:
    """Like `inner`, for the few lines that hand back a slice of an array."""
    return cast(F, register_jitable(inline="always", _nrt=True)(function))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Iterable[T], jobs: int) -> list[R]:
    if jobs == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(function, items))


def in_ranges(
    loop: Callable[..., R], count: int, jobs: int, *arguments: Any, step: int = _STEP
) -> list[R]:
    """Call `loop(start, stop, *arguments)` over `range(count)`, in steps that `jobs` never moves."""
    starts = range(0, max(count, 1), step)
    return in_threads(lambda start: loop(start, min(start + step, count), *arguments), starts, jobs)


def offsets_of(lengths: Array) -> Array:
    """Where each of several runs starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
