"""Sums for bins that come in any order: in memory while they are few, and then in a scratch file."""

import mmap
import os
from collections.abc import Callable, Iterator

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import naming
from uspjob.formats.output import write_all
from uspjob.kernels import stacking
from uspjob.kernels.bins import as_slice

_GROWTH_BYTES = 2**24
# Pages of a mapped file count as our memory until they are let go; they stay in the system's cache.
_RESIDENT_BYTES = 2**26


class _Index:
    """Numbers keys as they first come. New ones gather in a short table, so that the long one is seldom copied."""

    def __init__(self) -> None:
        # Each has a row of ascending keys and a row of their numbers.
        self.older: Array = np.empty((2, 0), np.int64)
        self.newer: Array = np.empty((2, 0), np.int64)

    def __len__(self) -> int:
        return self.older.shape[1] + self.newer.shape[1]

    def find(self, keys: Array) -> Array:
        """The number of each key, or -1."""
        found = np.full(len(keys), -1)
        for known, numbers in (table for table in (self.older, self.newer) if table.size):
            places = np.minimum(known.searchsorted(keys), len(known) - 1)
            found = np.where(known[places] == keys, numbers[places], found)
        return found

    def add(self, keys: Array) -> None:
        """`keys` ascend, and are new. They get the next numbers."""
        numbers = len(self) + np.arange(len(keys))
        self.newer = _merged(self.newer, np.stack([keys, numbers]))
        if self.newer.size**2 > len(keys) * self.older.size:
            self.older, self.newer = _merged(self.older, self.newer), self.newer[:, :0]


def _merged(table: Array, more: Array) -> Array:
    """A stable sort finds the two ascending runs, and only merges them."""
    both = np.concatenate([table, more], axis=1)
    return both.take(both[0].argsort(kind="stable"), axis=1)


class BinStore:
    """`scratch()` gives the descriptor and the name of a new scratch file."""

    def __init__(self, sums_type: np.dtype[np.void], scratch: Callable[[], tuple[int, str]]) -> None:
        self.index, self.scratch = _Index(), scratch
        self.sums: Array = np.zeros(_RESIDENT_BYTES // sums_type.itemsize, sums_type)
        self.file: tuple[int, str] | None = None
        self.mapped: mmap.mmap | None = None
        self.stretch = 0

    def add(self, keys: Array, sums: Array) -> None:
        """`keys` ascend, one for each of `sums`."""
        entries = self.index.find(keys)
        new = entries < 0
        for part in self._nearby(entries):
            stacking.add_sums(self.sums, entries[part], sums[as_slice(part)])
        if new.any():
            first = len(self.index)
            self.index.add(keys[new])
            self._make_room(len(self.index))
            whole = np.dtype((np.void, sums.itemsize))  # numpy copies a structure field by field.
            added = sums.view(whole)[as_slice(new.nonzero()[0])]
            if self.file is None:
                self.sums.view(whole)[first : len(self.index)] = added
            else:
                # Through the map, each new page would first be faulted in and cleared.
                write_all(self.file[0], added.view(np.uint8).data, self.file[1], first * sums.itemsize)

    def take(self, keys: Array) -> Array:
        """The sums of these keys, to be read only; zero for one that was never added."""
        entries, sums = self.index.find(keys), np.empty(len(keys), self.sums.dtype)
        for part in self._nearby(entries):
            found = self.sums[as_slice(entries[part])]
            if len(part) == len(keys):
                return found
            sums[part] = found
        sums[entries < 0] = np.zeros(1, sums.dtype)
        return sums

    def _nearby(self, entries: Array) -> Iterator[Array]:
        """Positions in `entries`, one stretch of the file at a time, with the stretch before let go.
        The one that is already held comes first."""
        stretches = np.where(entries < 0, -1, entries * self.sums.itemsize // _RESIDENT_BYTES)
        for stretch in sorted(set(stretches.tolist()) - {-1}, key=lambda each: (each != self.stretch, each)):
            if self.mapped is not None and stretch != self.stretch:
                self.mapped.madvise(mmap.MADV_DONTNEED)
            self.stretch = stretch
            yield (stretches == stretch).nonzero()[0]

    def _make_room(self, count: int) -> None:
        if count <= len(self.sums):
            return
        if self.file is None:
            self.file = self.scratch()
            write_all(self.file[0], self.sums.view(np.uint8).data, self.file[1])
        (descriptor, name), size = self.file, self.sums.itemsize
        capacity = count + max(_GROWTH_BYTES // size, count // 8)
        with naming(name, "write"):
            # A write through the map could report a full disk only by killing the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(descriptor, self.sums.nbytes, capacity * size - self.sums.nbytes)
            os.ftruncate(descriptor, capacity * size)
            self.mapped = mmap.mmap(descriptor, capacity * size)
        self.sums = np.frombuffer(self.mapped, self.sums.dtype)
