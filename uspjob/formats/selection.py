"""Some of a source's traces, or all of them in another order."""

import copy

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.block import Block
from uspjob.formats.line import LineHeader
from uspjob.formats.sources import Source


class SelectedSource(Source):
    """The traces of `inner` at `positions`. It has no deferred samples."""

    def __init__(self, inner: Source, positions: Array, line: LineHeader) -> None:
        super().__init__(inner.layout, line, len(positions))
        self.inner, self.positions, self.first = inner, positions, 0

    @property
    def is_shared(self) -> bool:
        return self.inner.is_shared

    def place_of(self, position: int) -> str:
        return self.inner.place_of(int(self.positions[position - self.first]))

    def part(self, start: int, count: int) -> Source:
        """Only this part's positions need to travel to a worker."""
        twin = copy.copy(self)
        twin.positions, twin.first = self.positions[start - self.first :][:count], start
        return twin

    def _read(self, start: int, count: int) -> Block:
        wanted = self.positions[start - self.first :][:count]
        block = take_in_order(self.inner, wanted) if count else self.inner.read(0, 0)
        return block._replace(layout=self.stored_layout, start=start)


def take_in_order(source: Source, positions: Array) -> Block:
    """The traces at these distinct positions, which need not ascend."""
    if (np.diff(positions) > 0).all():
        return source.take(positions)
    order = np.argsort(positions)
    return source.take(positions[order]).select(np.argsort(order))
