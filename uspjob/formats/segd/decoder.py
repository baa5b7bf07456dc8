"""Reads the traces of a SEG-D file, once it is known where they lie."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.interface import InputBytes
from uspjob.formats.segd import words
from uspjob.formats.segd.codes import CODES
from uspjob.formats.segd.record_header import BLOCK
from uspjob.formats.segd.runs import SHARED_IN_SET, TRACE_HEADER, Run
from uspjob.formats.traces.layout import Layout

# The bytes that are read and decoded at once, which should stay in the cache.
_TILE_BYTES = 2**19
_HEAD = TRACE_HEADER + BLOCK


class SegdDecoder(NamedTuple):
    """For each run, `starts` has its first trace, `rows` what its traces' headers share, and `shifts` what is added to
    their numbers. `starts` ends with the count of all. Traces are cut or filled with zeros to the layout's length."""

    layout: Layout
    runs: list[Run]
    starts: list[int]
    rows: Array
    shifts: Array

    @property
    def size(self) -> int:
        return self.starts[-1]

    def headers(self, content: InputBytes, positions: Array) -> Array:
        numbers = np.searchsorted(self.starts, positions, "right") - 1
        heads = np.zeros((len(positions), _HEAD), np.uint8)
        for head, number, position in zip(heads, numbers.tolist(), positions.tolist(), strict=True):
            run = self.runs[number]
            index = position - self.starts[number]
            size = min(run.header_bytes, _HEAD)
            head[:size] = np.frombuffer(content.read(run.offset + index * run.stride, size), np.uint8)
        return self._translated(content.name, heads, numbers, positions)

    def traces(self, content: InputBytes, start: int, count: int) -> tuple[Array, Array]:
        heads = np.zeros((count, _HEAD), np.uint8)
        numbers = np.empty(count, np.int64)
        values = np.empty((count, self.layout.samples), np.float32)
        for number, first, stop in self._tiles(start, start + count):
            run = self.runs[number]
            tile = slice(first - start, stop - start)
            at = run.offset + (first - self.starts[number]) * run.stride
            stored = np.frombuffer(content.read(at, (stop - first) * run.stride), np.uint8).reshape(stop - first, -1)
            size = min(run.header_bytes, _HEAD)
            heads[tile, :size] = stored[:, :size]
            numbers[tile] = number
            _descale(run, stored[:, run.header_bytes :], values[tile])
        return self._translated(content.name, heads, numbers, np.arange(start, start + count)), values

    def _tiles(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """A run's number, and the start and the stop of some of its traces."""
        while start < stop:
            number = bisect.bisect_right(self.starts, start) - 1
            end = min(stop, self.starts[number + 1], start + max(_TILE_BYTES // self.runs[number].stride, 1))
            yield number, start, end
            start = end

    def _translated(self, name: str, heads: Array, numbers: Array, positions: Array) -> Array:
        """`numbers` are those of the traces' runs."""
        used, places = np.unique(numbers, return_inverse=True)
        expected = np.array([[self.runs[number].head[at] for at in SHARED_IN_SET] for number in used.tolist()])
        is_damaged = (heads[:, SHARED_IN_SET] != expected.reshape(-1, len(SHARED_IN_SET))[places]).any(axis=1)
        channels = words.trace_numbers(heads)
        for row in np.flatnonzero(is_damaged | (channels < 0))[:1]:
            index = int(positions[row]) - self.starts[numbers[row]]
            raise DataError(f"{name}: {self.runs[numbers[row]].fault_at(index)}")
        rows = self.rows[numbers]
        words.put_own_words(self.layout, rows, heads, channels + self.shifts[numbers])
        return rows


def _descale(run: Run, stored: Array, out: Array) -> None:
    length = min(run.samples, out.shape[1])
    # What float32 cannot hold becomes infinite, and is counted as such.
    with np.errstate(all="ignore"):
        out[:, :length] = CODES[run.header.code].values(stored)[:, :length]
        out[:, length:] = 0
        if run.set.descaling != 1:
            out *= np.float32(run.set.descaling)
