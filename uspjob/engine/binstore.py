"""Sums for bins that come in any order, kept in a scratch file as large as the stack and no larger."""

import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import naming
from uspjob.formats.output import scratch_file
from uspjob.kernels import stacking

_GROWTH_BYTES = 2**24
# Pages of a mapped file count as our memory until they are let go; they stay in the system's cache.
_RESIDENT_BYTES = 2**26


class BinStore:
    def __init__(self, sums_type: np.dtype[np.void], closing: ExitStack) -> None:
        self.descriptor, self.name = scratch_file(closing)
        self.sums: Array = np.empty(0, sums_type)
        self.mapped: mmap.mmap | None = None
        self.stretch = 0
        # The keys seen, in order, and the entry of each.
        self.keys, self.entries = np.empty(0, np.int64), np.empty(0, np.int64)

    def find(self, keys: Array) -> Array:
        """The entry of each key, or -1."""
        if not len(self.keys):
            return np.full(len(keys), -1)
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.entries[places], -1)

    def add(self, keys: Array, sums: Array) -> None:
        """`keys` ascend, one for each of `sums`."""
        entries = self.find(keys)
        new = entries < 0
        if new.any():
            entries[new] = len(self.keys) + np.arange(np.count_nonzero(new))
            places = np.searchsorted(self.keys, keys[new])
            self.keys, self.entries = (
                np.insert(self.keys, places, keys[new]),
                np.insert(self.entries, places, entries[new]),
            )
            self._make_room(len(self.keys))
        for part in self._nearby(entries):
            stacking.add_sums(self.sums, entries[part], sums if len(part) == len(sums) else sums[part])

    def take(self, keys: Array) -> Array:
        """A copy of the sums of these keys; zero for one that was never added."""
        entries, sums = self.find(keys), np.zeros(len(keys), self.sums.dtype)
        for part in self._nearby(entries):
            sums[part] = self.sums[entries[part]]
        return sums

    def _nearby(self, entries: Array) -> Iterator[Array]:
        """Positions in `entries`, one stretch of the file at a time, with the stretch before let go."""
        stretches = np.where(entries < 0, -1, entries * self.sums.itemsize // _RESIDENT_BYTES)
        for stretch in sorted(set(stretches.tolist()) - {-1}):
            if self.mapped is not None and stretch != self.stretch:
                self.mapped.madvise(mmap.MADV_DONTNEED)
            self.stretch = stretch
            yield np.flatnonzero(stretches == stretch)

    def _make_room(self, count: int) -> None:
        if count <= len(self.sums):
            return
        size = self.sums.itemsize
        capacity = count + max(_GROWTH_BYTES // size, count // 8)
        with naming(self.name, "write"):
            # A write through the map could report a full disk only by killing the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(self.descriptor, self.sums.nbytes, capacity * size - self.sums.nbytes)
            os.ftruncate(self.descriptor, capacity * size)
            self.mapped = mmap.mmap(self.descriptor, capacity * size)
        self.sums = np.frombuffer(self.mapped, self.sums.dtype)
