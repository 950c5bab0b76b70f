"""Keeping a forked process, such as a worker of `multiprocessing.Pool`, from hanging."""

import os
import sys


def survive_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_use_one_thread)


def _use_one_thread() -> None:
    """OpenMP's threads are not forked, and a parallel loop would wait for them for ever."""
    for library, setter in (("faiss", "omp_set_num_threads"), ("torch", "set_num_threads")):
        if set_threads := getattr(sys.modules.get(library), setter, None):
            set_threads(1)
