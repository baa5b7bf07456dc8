"""Some of a source's traces, or all of them in another order."""

import copy
from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import UsageError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader


class SelectedSource(Source):
    """The traces of `inner` at `positions`. It has no deferred samples."""

    def __init__(self, inner: Source, positions: Array, line: LineHeader) -> None:
        super().__init__(inner.layout, line, len(positions))
        self.inner = inner
        self.positions = positions
        self.first = 0

    @property
    def is_shared(self) -> bool:
        return self.inner.is_shared

    def place_of(self, position: int) -> str:
        return self.inner.place_of(int(self.positions[position - self.first]))

    def part(self, start: int, count: int) -> Source:
        """Only this part's positions need to travel to a worker."""
        twin = copy.copy(self)
        twin.positions = self.positions[start - self.first :][:count]
        twin.first = start
        return twin

    def _read(self, start: int, count: int) -> Block:
        wanted = self.positions[start - self.first :][:count]
        block = take_in_order(self.inner, wanted) if count else self.inner.read(0, 0)
        return block._replace(layout=self.stored_layout, start=start)


def take_in_order(source: Source, positions: Array) -> Block:
    """The traces at these positions, which need not ascend."""
    if (np.diff(positions) > 0).all():
        return source.take(positions)
    known, rows = np.unique(positions, return_inverse=True)
    return source.take(known).select(rows)


def positions_in(count: int, rows: Any) -> Array:
    """Those that numpy's index of one axis chooses: a number, a slice, numbers, or a mask."""
    if isinstance(rows, tuple | str) or rows is None:
        raise IndexError("traces are chosen by a number, a slice, a list of numbers or a mask")
    positions = np.atleast_1d(np.arange(count)[rows])
    if positions.ndim > 1 or not len(positions):
        raise UsageError("that chooses no trace, and a data set needs one")
    return positions
