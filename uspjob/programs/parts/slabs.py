"""stat3d's work: slabs of records, each read with a halo and streamed through the box mean."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.run import FILE_BLOCKS, Run
from uspjob.formats.block import NOT_FINITE, Batch, Block
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.sources import Source
from uspjob.kernels import boxmean
from uspjob.kernels.boxmean import Window

# A slab is long enough that reading its halo twice costs little, and short enough to show progress.
_HALOS_A_SLAB, _SLAB_BLOCKS = 16, 128


class _Slab(NamedTuple):
    source: Source
    first: int
    stop: int


class _Work(NamedTuple):
    samples: range
    window: Window
    fills: bool

    def batches(self, slab: _Slab) -> Iterator[Batch]:
        """Each must be used up before the next is asked for."""
        window, line = self.window, slab.source.line
        shape = window.bordered(line.get("NumTrc"), len(self.samples))
        group, feed = boxmean.group_size(shape, window.across), _Feed(slab, self.samples, window)
        sums = boxmean.sums_across(feed.load, slab.stop - slab.first, shape, window.across, group)
        # The first halo is loaded before more is read, so that it is never held twice.
        sums = itertools.chain([next(sums)], sums)
        means = boxmean.Means(window, line.get("NumTrc"), len(self.samples), group)
        size = group * max(feed.step // group, 1)
        for first in range(slab.first, slab.stop, size):
            block, live = feed.take(min(size, slab.stop - first))
            wanted, counts = self._coverage(live, first, line.get("NumRec"))
            block = block.with_dead(~wanted.ravel()) if self.fills else block
            parts = (means.of(next(sums), counts[at : at + group]) for at in range(0, len(counts), group))
            yield Batch(block.with_samples(np.broadcast_to(np.float32(0), (block.size, len(self.samples)))), parts)

    def _coverage(self, live: Array, first: int, records: int) -> tuple[Array, Array]:
        """Which traces are live in the output, and for those the live traces in their windows. `live` is for the
        records from `first` on, and their halo."""
        window, counts = self.window, boxmean.live_counts(live, self.window)
        wanted = live[window.across : window.across + len(counts)]
        if self.fills:
            across = boxmean.clipped_counts(records, window.across, first, len(counts))
            wanted = wanted | (2 * counts > across[:, None] * boxmean.clipped_counts(live.shape[1], window.along))
        return wanted, counts * wanted


class _Feed:
    """Reads a slab and its halo in order, and keeps the samples, headers and live flags that are still to be used."""

    def __init__(self, slab: _Slab, samples: range, window: Window) -> None:
        self.slab, self.window = slab, window
        self.samples, self.height = slice(samples.start, samples.stop, samples.step), len(samples)
        self.length = slab.source.line.get("NumTrc")
        self.step = max(1, slab.source.layout.traces_in(FILE_BLOCKS if slab.source.count else 1) // self.length)
        self.readings = self._read()
        # The records read and not yet loaded, and which of their traces count as zeros.
        self.waiting: deque[tuple[Array, Array | None]] = deque()
        self.next = slab.first - window.across
        self.headers: deque[Block] = deque()
        self.live: Array = np.empty((0, self.length), bool)

    def load(self, out: Array) -> None:
        inside = left = self.window.inside(out, self.height)
        while len(left):
            values, silent = self.waiting.popleft() if self.waiting else next(self.readings)
            count = min(len(left), len(values))
            left[:count] = values[:count]
            if silent is not None:
                left[:count][silent[:count]] = 0
            if count < len(values):
                self.waiting.appendleft((values[count:], None if silent is None else silent[count:]))
            left = left[count:]
        if not boxmean.prepare(out, self.window):
            own = inside[max(self.slab.first - self.next, 0) : max(self.slab.stop - self.next, 0)]
            report.tally(NOT_FINITE, int(np.count_nonzero(~np.isfinite(own))))
        self.next += len(out)

    def _read(self) -> Iterator[tuple[Array, Array | None]]:
        (source, first, stop), halo, length = self.slab, self.window.across, self.length
        low, high = max(first - halo, 0), min(stop + halo, source.line.get("NumRec"))
        yield self._outside(low - (first - halo))
        for at, end in itertools.pairwise([*range(low, first, self.step), *range(first, high, self.step), high]):
            block = source.read(at * length, (end - at) * length)
            live = block.live().reshape(-1, length)
            self.live = np.concatenate([self.live, live])
            if (own := block.select(slice(max(first - at, 0) * length, max(stop - at, 0) * length))).size:
                self.headers.append(own.without_samples())
            silent = ~live if block.zeroed is None else ~live | block.zeroed.reshape(live.shape)
            values = block.stored if block.layout.sample_type == "f4" else block.floats()
            yield values.reshape(*live.shape, -1)[..., self.samples], silent if silent.any() else None
        yield self._outside(stop + halo - high)

    def _outside(self, count: int) -> tuple[Array, None]:
        """Records beyond the volume's ends."""
        self.live = np.concatenate([self.live, np.zeros((count, self.length), bool)])
        return np.zeros((count, 1, 1), np.float32), None

    def take(self, count: int) -> tuple[Block, Array]:
        """The headers of the next `count` records, and the live flags of those and their halo."""
        while len(self.live) < count + 2 * self.window.across:
            self.waiting.append(next(self.readings))
        live, self.live = self.live[: count + 2 * self.window.across], self.live[count:]
        parts, needed = [], count * self.length
        while needed:
            part = self.headers.popleft()
            if part.size > needed:
                self.headers.appendleft(part.select(slice(needed, None)))
                part = part.select(slice(needed))
            parts.append(part)
            needed -= part.size
        return Block.joining(parts), live


def smooth(source: Source, run: Run, samples: range, window: Window, fills: bool) -> None:
    records, length = source.line.get("NumRec"), source.line.get("NumTrc")
    writer = run.output(source, source.line.keeping(samples), records * length)
    work = _Work(samples, window, fills)
    if source.count is None or not writer.places_blocks:
        return writer.put(block for batch in work.batches(_Slab(source, 0, records)) for block in batch.blocks())
    rows, columns = window.bordered(length, len(samples))
    piece_bytes = (2 * window.across + 9) * rows * columns * 4 + (2 * FILE_BLOCKS + 3) * BLOCK_BYTES
    workers = run.engine.width(piece_bytes)
    longest = max(2 * window.across * _HALOS_A_SLAB, source.layout.traces_in(_SLAB_BLOCKS) // length, 1)
    size = max(-(-records // (workers * -(-records // (workers * longest)))), 2 * window.across)
    bounds = ((first, min(first + size, records)) for first in range(0, records, size))
    slabs = (_Slab(_with_halo(source, first, stop, window.across), first, stop) for first, stop in bounds)
    writer.fill(work.batches, slabs, piece_bytes)


def _with_halo(source: Source, first: int, stop: int, halo: int) -> Source:
    first, stop, length = max(first - halo, 0), min(stop + halo, source.line.get("NumRec")), source.line.get("NumTrc")
    return source.part(first * length, (stop - first) * length)
