"""Bin indices: their ranges, their order in the input, and the grid they lie on."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array


def pair_keys(slow: Array, fast: Array) -> Array:
    """One int64 for each pair of 32-bit indices, which sorts as the pairs do and is 0 for (0, 0)."""
    return (slow << 32) + fast


def split_keys(keys: Array) -> tuple[Array, Array]:
    slow = (keys + 2**31) >> 32
    return slow, keys - (slow << 32)


def run_starts(values: Array) -> Array:
    """The positions at which a run of equal values begins."""
    begins = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return begins.nonzero()[0]


def run_lengths(starts: Array, total: int) -> Array:
    lengths = np.empty_like(starts)
    lengths[:-1], lengths[-1:] = starts[1:], total
    return lengths - starts


def as_slice(positions: Array) -> Array | slice:
    """A slice where the positions follow each other, since indexing by an array costs a copy."""
    first, count = int(positions[0]), len(positions)
    if positions[-1] - first == count - 1 and (count < 3 or (positions[1:] > positions[:-1]).all()):
        return slice(first, first + count)
    return positions


def distinct(values: Array) -> Array:
    """Sorted; np.unique would cost a short run the import of numpy.ma."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def repeats(values: Array) -> bool:
    return len(distinct(values)) < len(values)


class Range(NamedTuple):
    """Evenly spaced indices. `step` is 0 while there is only one."""

    first: int
    last: int
    step: int

    @classmethod
    def of(cls, values: Array) -> "Range":
        first = int(values.min())
        return cls(first, int(values.max()), int(np.gcd.reduce(values - first)))

    @classmethod
    def joining(cls, ranges: Iterable["Range"]) -> "Range":
        firsts, lasts, steps = zip(*ranges, strict=True)
        first = min(firsts)
        return cls(first, max(lasts), math.gcd(*steps, *(each - first for each in firsts)))

    @property
    def size(self) -> int:
        return (self.last - self.first) // (self.step or 1) + 1

    def place(self, values: Array) -> Array:
        return (values - self.first) // (self.step or 1)

    def value(self, places: Array) -> Array:
        return self.first + places * self.step


class Grid(NamedTuple):
    """One record for each line, or for each cross-line if `by_crossline`."""

    lines: Range
    crosslines: Range
    by_crossline: bool

    @property
    def shape(self) -> tuple[int, int]:
        sizes = self.lines.size, self.crosslines.size
        return (sizes[1], sizes[0]) if self.by_crossline else sizes

    @property
    def size(self) -> int:
        return self.lines.size * self.crosslines.size

    def position(self, line: Array, crossline: Array) -> Array:
        line, crossline = self.lines.place(line), self.crosslines.place(crossline)
        return crossline * self.lines.size + line if self.by_crossline else line * self.crosslines.size + crossline

    def indices(self, positions: Array) -> tuple[Array, Array]:
        record, trace = np.divmod(positions, self.shape[1])
        line, crossline = (trace, record) if self.by_crossline else (record, trace)
        return self.lines.value(line), self.crosslines.value(crossline)


class Survey:
    """Learns the grid from the bins of the live traces, given in input order."""

    def __init__(self) -> None:
        self.ranges: tuple[Range, Range] | None = None
        # The sequence of gathers, kept only while it could be that of a sort by cross-line.
        self._gathers: list[Array] | None = []
        self._last_key: int | None = None
        self.gathers = 0
        self._crosslines_done: set[int] = set()

    def add(self, keys: Array) -> None:
        """`keys` are `pair_keys(line, crossline)`; equal neighbours may be left out."""
        keys = keys[run_starts(keys)]
        if not len(keys):
            return
        line, crossline = split_keys(keys)
        ranges = Range.of(line), Range.of(crossline)
        if self.ranges is not None:
            ranges = Range.joining((self.ranges[0], ranges[0])), Range.joining((self.ranges[1], ranges[1]))
        self.ranges = ranges
        begun = keys[1:] if keys[0] == self._last_key else keys
        if self._gathers is not None:
            self._follow_order(self._gathers, begun)
        self._last_key, self.gathers = int(keys[-1]), self.gathers + len(begun)

    @property
    def has_indices(self) -> bool:
        return any(axis.first or axis.last for axis in self.ranges or ())

    def _follow_order(self, gathers: list[Array], keys: Array) -> None:
        if not len(keys):
            return
        crossline = split_keys(keys)[1]
        entered = crossline[run_starts(crossline)].tolist()
        if gathers and split_keys(gathers[-1][-1:])[1][0] == entered[0]:
            del entered[0]
        known = len(self._crosslines_done)
        self._crosslines_done.update(entered)
        gathers.append(keys)
        if len(self._crosslines_done) < known + len(entered) or repeats(keys):
            self._gathers = None

    def by_crossline(self) -> bool:
        """Whether the input is sorted by bin, with the cross-line index changing the more slowly."""
        if not self._gathers:
            return False
        keys = np.concatenate(self._gathers)
        return not repeats(keys) and len(self._crosslines_done) < len(run_starts(split_keys(keys)[0]))
