"""Sums for bins that come in any order: in memory while they are few, and then in a scratch file."""

import mmap
import os
from collections.abc import Callable, Iterator

import numpy as np

from uspjob.arrays import Array, as_slice
from uspjob.errors import file_errors
from uspjob.formats.files.descriptors import write_all
from uspjob.formats.traces.layout import block_bytes

# The least by which the scratch file of sums grows. More maps it less often.
_GROWTH_BLOCKS = 4
# Pages of a mapped file count as our memory until they are let go; they stay in the system's cache.
_RESIDENT_BLOCKS = 16
# A larger file grows by one in this many parts.
_GROWTH_PARTS = 8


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
            self.older = _merged(self.older, self.newer)
            self.newer = self.newer[:, :0]


def _merged(table: Array, more: Array) -> Array:
    """A stable sort finds the two ascending runs, and only merges them."""
    both = np.concatenate([table, more], axis=1)
    return both.take(both[0].argsort(kind="stable"), axis=1)


class BinSums:
    """`sums` has an entry for each bin that has come. `scratch()` gives a new scratch file's descriptor and name."""

    def __init__(self, sums_type: np.dtype[np.void], scratch: Callable[[], tuple[int, str]]) -> None:
        self.index = _Index()
        self.scratch = scratch
        self.find = self.index.find
        self.sums: Array = np.zeros(block_bytes(_RESIDENT_BLOCKS) // sums_type.itemsize, sums_type)
        self.file: tuple[int, str] | None = None
        self.mapped: mmap.mmap | None = None
        self.stretch = 0

    def entries_for(self, keys: Array, shares: int) -> Iterator[list[slice]]:
        """Slices of `sums` that cover these ascending keys, up to `shares` of them for each stretch of the file."""
        if len(new := keys[self.find(keys) < 0]):
            self.index.add(new)
            self._make_room(len(self.index))
        entries = np.sort(self.find(keys))
        for near in self._nearby(entries):
            parts = np.array_split(entries[near], min(shares, len(near)))
            yield [slice(int(part[0]), int(part[-1]) + 1) for part in parts]

    def take(self, keys: Array) -> Array:
        """The sums of these keys, to be read only; zero for one that was never added."""
        entries = self.index.find(keys)
        sums = np.empty(len(keys), self.sums.dtype)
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
        stretches = np.where(entries < 0, -1, entries * self.sums.itemsize // block_bytes(_RESIDENT_BLOCKS))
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
        descriptor, name = self.file
        size = self.sums.itemsize
        capacity = count + max(block_bytes(_GROWTH_BLOCKS) // size, count // _GROWTH_PARTS)
        with file_errors(name, "write"):
            # A write through the map could report a full disk only by killing the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(descriptor, self.sums.nbytes, capacity * size - self.sums.nbytes)
            os.ftruncate(descriptor, capacity * size)
            self.mapped = mmap.mmap(descriptor, capacity * size)
        self.sums = np.frombuffer(self.mapped, self.sums.dtype)
