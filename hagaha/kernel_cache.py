"""numba's cache of compiled kernels, made quicker to load and safe against stale code.

This reaches into numba. Where a release of it has moved these parts, the stock cache is used.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_ROOT = Path(__file__).parent
_IMPORT = re.compile(rb"^from hagaha\.([\w.]+) import", re.MULTILINE)


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # The stock method first imports all that numba can compile, and SciPy, which takes a
        # second. Running compiled code needs only the allocator.
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            return super().load_overload(sig, target_context)


def use_cache(dispatcher: Any) -> None:
    with suppress(AttributeError):
        stored = _Cache(dispatcher.py_func)
        stored._cache_file._source_stamp = _stamp(Path(dispatcher.py_func.__code__.co_filename))
        dispatcher._cache = stored


@cache
def _stamp(file: Path) -> str:
    """numba watches only a kernel's own file, though it compiles in the functions that it imports."""
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for module in _IMPORT.findall(source):
        imported = _ROOT.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.is_file() and _has_compiled_code(imported):
            digest.update(_stamp(imported).encode())
    return digest.hexdigest()


@cache
def _has_compiled_code(file: Path) -> bool:
    return (
        re.search(rb"^@(inner|inlined|kernel)$|^def inner", file.read_bytes(), re.MULTILINE)
        is not None
    )
