"""stat3d's work: slabs of records, each read with a halo and streamed through the box mean."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.run import Run
from uspjob.formats.block import NOT_FINITE, Block
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.sources import Source
from uspjob.kernels import boxmean
from uspjob.kernels.boxmean import Window

# A slab is long enough that reading its halo twice costs little, and short enough to show progress.
_HALOS_A_SLAB, _SLAB_BLOCKS = 16, 64
_READ_BLOCKS = 2


class _Slab(NamedTuple):
    source: Source
    first: int
    stop: int


class _Work(NamedTuple):
    samples: range
    window: Window
    fills: bool

    def blocks(self, slab: _Slab) -> Iterator[Block]:
        window, line = self.window, slab.source.line
        shape = window.bordered(line.get("NumTrc"), len(self.samples))
        group = boxmean.group_size(shape, window.across)
        feed, record = _Feed(slab, self.samples, window), slab.first
        along = boxmean.clipped_counts(line.get("NumTrc"), window.along)
        for sums in boxmean.sums_across(feed.load, slab.stop - slab.first, shape, window.across, group):
            block, live = feed.take(len(sums))
            counts = boxmean.live_counts(live, window)
            wanted = live[window.across : window.across + len(sums)]
            if self.fills:
                across = boxmean.clipped_counts(line.get("NumRec"), window.across, record, len(sums))
                wanted = wanted | (2 * counts > across[:, None] * along)
                block = block.with_dead(~wanted.ravel())
            yield block.with_samples(boxmean.means(sums, counts * wanted, window))
            record += len(sums)


class _Feed:
    """Reads a slab and its halo in order, and keeps the headers and live flags that are still to be used."""

    def __init__(self, slab: _Slab, samples: range, window: Window) -> None:
        self.slab, self.window = slab, window
        self.samples = slice(samples.start, samples.stop, samples.step)
        self.length, self.records = slab.source.line.get("NumTrc"), slab.source.line.get("NumRec")
        self.next = slab.first - window.across
        self.block: Block | None = None
        self.headers: deque[Block] = deque()
        self.live: Array = np.empty((0, self.length), bool)

    def load(self, out: Array) -> None:
        inside, live = self.window.inside(out), np.zeros((len(out), self.length), bool)
        first, self.next = self.next, self.next + len(out)
        low, high = min(max(first, 0), self.next), max(min(self.next, self.records), first)
        inside[: low - first] = inside[max(high, low) - first :] = 0
        if low < high:
            block, inside = self._read(low, high), inside[low - first : high - first]
            alive = live[low - first : high - first] = block.live().reshape(-1, self.length)
            values = block.stored if block.layout.sample_type == "f4" else block.floats()
            inside[...] = values.reshape(high - low, self.length, -1)[..., self.samples]
            silent = ~alive if block.zeroed is None else ~alive | block.zeroed.reshape(alive.shape)
            if silent.any():
                inside[silent] = 0
            own = slice(max(self.slab.first, low) - low, max(min(self.slab.stop, high) - low, 0))
            if own.start < own.stop:
                self.headers.append(
                    block.select(slice(own.start * self.length, own.stop * self.length)).without_samples()
                )
            if not boxmean.shrink(out, self.window):
                report.tally(NOT_FINITE, int(np.count_nonzero(~np.isfinite(inside[own]))))
        self.live = np.concatenate([self.live, live])

    def _read(self, low: int, high: int) -> Block:
        source, start, stop = self.slab.source, low * self.length, high * self.length
        held = self.block
        if held is None or stop > held.start + held.size:
            # Small reads go further than asked. What is left of the last one is kept: a stream cannot give it twice.
            size = (stop - start) * max(
                1, source.layout.traces_in(_READ_BLOCKS) // self.length if high - low == 1 else 1
            )
            end = min(self.slab.stop + self.window.across, self.records) * self.length
            rest = [] if held is None else [held.select(slice(start - held.start, None))]
            rest = [part for part in rest if part.size]
            first = start + sum(part.size for part in rest)
            held = self.block = Block.joining([*rest, source.read(first, min(start + size, end) - first)])
        return held.select(slice(start - held.start, stop - held.start))

    def take(self, count: int) -> tuple[Block, Array]:
        """The headers of the next `count` records, and the live flags of those and their halo."""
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
        return writer.put(work.blocks(_Slab(source, 0, records)))
    workers = run.engine.workers
    longest = max(2 * window.across * _HALOS_A_SLAB, source.layout.traces_in(_SLAB_BLOCKS) // length, 1)
    size = max(-(-records // (workers * -(-records // (workers * longest)))), 2 * window.across)
    bounds = ((first, min(first + size, records)) for first in range(0, records, size))
    slabs = (_Slab(_with_halo(source, first, stop, window.across), first, stop) for first, stop in bounds)
    rows, columns = window.bordered(length, len(samples))
    writer.fill(work.blocks, slabs, (2 * window.across + 7) * rows * columns * 4 + (_READ_BLOCKS + 2) * BLOCK_BYTES)


def _with_halo(source: Source, first: int, stop: int, halo: int) -> Source:
    first, stop, length = max(first - halo, 0), min(stop + halo, source.line.get("NumRec")), source.line.get("NumTrc")
    return source.part(first * length, (stop - first) * length)
