"""Compiling the hot loops with numba, caching them on disk, and spreading them over threads."""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

_STEP = 2048
# Imports are absolute: the linter bans relative ones.
_IMPORT = re.compile(
    rb"^(?:from \S+ import (?:\([^)]*\)|.*)|import [\w.]+(?: as \w+)?$)", re.MULTILINE
)


def kernel(function: F) -> F:
    """Compile a loop that may allocate. It frees the interpreter lock, so threads share the work."""
    compiled = njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=True)(function)
    _use_cache(compiled)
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


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # The stock method first imports all that numba can compile, and SciPy, which takes a
        # second. Running compiled code needs only the allocator.
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            return super().load_overload(sig, target_context)


def _use_cache(dispatcher: Any) -> None:
    """Cache a kernel until its module, or one that it imports, is edited.

    numba watches only the kernel's own file, though it compiles in the functions and constants that
    the kernel imports. It has no public way to change that, so if its private attributes move the
    kernel is compiled in every process: slow, but never stale.
    """
    function = dispatcher.py_func
    with suppress(AttributeError, OSError, RuntimeError):
        stored = _Cache(function)
        if hasattr(stored._cache_file, "_source_stamp"):
            stored._cache_file._source_stamp = _source_digest(function.__module__)
            dispatcher._cache = stored


@cache
def _source_digest(module: str) -> str:
    """A digest of the module's source and of all that it imports, directly or not, from its package."""
    found, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(map(_source, sorted(found)))).hexdigest()


@cache
def _source(module: str) -> bytes:
    """Found by its path, so that the result does not depend on what has been imported so far."""
    package, *parts = module.split(".")
    top = Path(str(sys.modules[package].__file__))
    path = top.parent.joinpath(*parts)
    files = (path / "__init__.py", path.with_suffix(".py")) if parts else (top,)
    return next((file.read_bytes() for file in files if file.is_file()), b"")


@cache
def _imports(module: str) -> frozenset[str]:
    """The modules of the same package that are imported at the top level, where kernels look."""
    package, names = module.partition(".")[0], set[str]()
    for statement in ast.parse(b"\n".join(_IMPORT.findall(_source(module)))).body:
        if isinstance(statement, ast.Import):
            names.update(alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names.add(statement.module)
            names.update(f"{statement.module}.{alias.name}" for alias in statement.names)
    return frozenset(name for name in names if name.startswith(f"{package}.") and _source(name))
