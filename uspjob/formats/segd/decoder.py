"""Reads the traces of a SEG-D file, once it is known where they lie."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.interface import MappedBytes
from uspjob.formats.segd import words
from uspjob.formats.segd.codes import CODES
from uspjob.formats.segd.record_header import BLOCK
from uspjob.formats.segd.runs import SHARED_IN_SET, TRACE_HEADER, Run
from uspjob.formats.traces.layout import Layout

# The samples that are decoded at once, which should stay in the cache.
_TILE_SAMPLES = 2**17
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

    def decode(self, content: MappedBytes, start: int, values: Array) -> Array:
        heads = np.zeros((len(values), _HEAD), np.uint8)
        numbers = np.empty(len(values), np.int64)
        shared = np.empty((len(values), len(SHARED_IN_SET)), np.uint8)
        for number, first, stop in self._parts(start, start + len(values)):
            run = self.runs[number]
            part = slice(first - start, stop - start)
            at = run.offset + (first - self.starts[number]) * run.stride
            stored = content(at, (stop - first) * run.stride).reshape(stop - first, -1)
            size = min(run.header_bytes, _HEAD)
            heads[part, :size] = stored[:, :size]
            numbers[part] = number
            shared[part] = [run.head[at] for at in SHARED_IN_SET]
            if values.size:
                _descale(run, stored[:, run.header_bytes :], values[part])
        channels = words.trace_numbers(heads)
        for row in np.flatnonzero((heads[:, SHARED_IN_SET] != shared).any(axis=1) | (channels < 0))[:1]:
            fault = self.runs[numbers[row]].fault_at(start + row - self.starts[numbers[row]])
            raise DataError(f"{self.layout.name}: {fault}")
        rows = self.rows[numbers]
        words.put_own_words(self.layout, rows, heads, channels + self.shifts[numbers])
        return rows

    def _parts(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """A run's number, and the start and the stop of its share of these traces."""
        while start < stop:
            number = bisect.bisect_right(self.starts, start) - 1
            end = min(stop, self.starts[number + 1])
            yield number, start, end
            start = end


def _descale(run: Run, stored: Array, out: Array) -> None:
    length = min(run.samples, out.shape[1])
    size = max(_TILE_SAMPLES // run.samples, 1)
    out[:, length:] = 0
    # What float32 cannot hold becomes infinite, and is counted as such.
    with np.errstate(all="ignore"):
        for first in range(0, len(out), size):
            tile = out[first : first + size]
            tile[:, :length] = CODES[run.header.code].values(stored[first : first + size])[:, :length]
            if run.set.descaling != 1:
                tile *= np.float32(run.set.descaling)
