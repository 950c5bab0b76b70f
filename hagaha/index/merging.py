"""External merge sort of integers: sorted runs on disk, merged a batch at a time."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from hagaha.compiled import Array
from hagaha.index.spool import Scratch, Spool

BATCH = 1 << 19
_PROBES = 256
"""Keys looked at for each batch, to find where the batches end."""


class Runs:
    def __init__(self, scratch: Scratch) -> None:
        self._spool, self._ends = Spool(np.int64, scratch), [0]

    def add(self, keys: Array) -> None:
        """Sorts `keys` in place."""
        keys.sort()
        self._spool.add(keys)
        self._ends.append(self._spool.size)

    @cached_property
    def _keys(self) -> Array:
        return self._spool.mapped()

    def merged(self, splits: Array | None = None) -> Iterator[Array]:
        """All keys in order, with a new batch from each of `splits`. Equal keys share a batch."""
        if splits is None:
            splits = np.unique(np.sort(self._keys[:: max(BATCH // _PROBES, 1)])[_PROBES::_PROBES])
        runs = [self._keys[start:end] for start, end in pairwise(self._ends)]
        cuts = [np.r_[0, run.searchsorted(splits), len(run)] for run in runs]
        for i in range(len(splits) + 1):
            parts = [run[cut[i] : cut[i + 1]] for run, cut in zip(runs, cuts, strict=True)]
            yield np.sort(np.concatenate([np.empty(0, np.int64), *parts]))
