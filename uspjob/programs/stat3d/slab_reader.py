"""Reads a slab of a volume and its halo, once and in order, and keeps what is still to be used."""

import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import FILE_BLOCKS
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block


class Slab(NamedTuple):
    """Records `first` to `stop`, counted from 0."""

    source: Source
    first: int
    stop: int


class _Reading(NamedTuple):
    """`values` are (records, traces, samples). `silent` marks the traces that count as zeros, if any do."""

    first: int
    stop: int
    values: Array
    silent: Array | None


class SlabReader:
    """`step` is the number of records in one reading, and a multiple of `group`."""

    def __init__(self, slab: Slab, samples: range, halo: int, group: int) -> None:
        self.slab = slab
        self.halo = halo
        self.length = slab.source.line.get("NumTrc")
        self.samples = slice(samples.start, samples.stop, samples.step)
        self.height = len(samples)
        traces = slab.source.layout.traces_in(FILE_BLOCKS if slab.source.count else 1)
        self.step = group * max(1, traces // self.length // group)
        low = max(slab.first - halo, 0)
        high = min(slab.stop + halo, slab.source.line.get("NumRec"))
        starts = itertools.chain(range(low, slab.first, self.step), range(slab.first, high, self.step))
        self.unread = itertools.pairwise(itertools.chain([slab.first - halo], starts, [high, slab.stop + halo]))
        self.held: deque[_Reading] = deque()
        self.blocks: deque[Block] = deque()
        self.live: Array = np.empty((0, self.length), bool)

    def copy(self, first: int, traces: slice, out: Array) -> None:
        """These traces of the records from `first` on. Dead traces, and records past the volume's ends, are zeros."""
        stop = first + len(out)
        while not self.held or self.held[-1].stop < stop:
            self._read_more()
        for start, end, values, silent in self.held:
            if start < stop and first < end:
                part = out[max(start - first, 0) : end - first]
                records = slice(max(first - start, 0), stop - start)
                part[...] = values[records, traces]
                if silent is not None:
                    part[silent[records, traces]] = 0

    def forget(self, stop: int) -> None:
        """No record before `stop` will be copied again."""
        while self.held and self.held[0].stop <= stop:
            self.held.popleft()

    def take(self) -> tuple[Block, Array]:
        """The slab's next `step` records, or its last ones; and the live flags of those and their halo."""
        while not self.blocks or len(self.live) < self.blocks[0].size // self.length + 2 * self.halo:
            self._read_more()
        count = self.blocks[0].size // self.length
        live = self.live[: count + 2 * self.halo]
        self.live = self.live[count:]
        return self.blocks.popleft(), live

    def _read_more(self) -> None:
        start, end = next(self.unread)
        is_inside = 0 <= start < end <= self.slab.source.line.get("NumRec")
        self.held.append(self._inside(start, end) if is_inside else self._outside(start, end))

    def _inside(self, start: int, end: int) -> _Reading:
        source, first, stop = self.slab
        length = self.length
        block = source.read(start * length, (end - start) * length)
        live = block.live().reshape(-1, length)
        self.live = np.concatenate([self.live, live])
        if first <= start < stop:
            self.blocks.append(block.select(slice((stop - start) * length)))
        silent = ~live if block.zeroed is None else ~live | block.zeroed.reshape(live.shape)
        values = block.stored if block.layout.sample_type == "f4" else block.floats()
        values = values.reshape(*live.shape, -1)[..., self.samples]
        return _Reading(start, end, values, silent if silent.any() else None)

    def _outside(self, start: int, end: int) -> _Reading:
        self.live = np.concatenate([self.live, np.zeros((end - start, self.length), bool)])
        return _Reading(start, end, np.broadcast_to(np.float32(0), (end - start, self.length, self.height)), None)
