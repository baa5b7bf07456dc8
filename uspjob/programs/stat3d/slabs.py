"""Slabs of records, each read with a halo and streamed through the box mean.

Large records are cut into strips of traces. Each strip goes through a batch of records before the next strip does,
so that its sums stay in the cache.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.engine.reading import FILE_BLOCKS, Reader
from uspjob.engine.threads import Engine
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import NOT_FINITE, Batch
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.stat3d import box_mean
from uspjob.programs.stat3d.box_mean import Window
from uspjob.programs.stat3d.slab_reader import Slab, SlabReader

# A slab is at least this many halos long, so that reading its halo twice costs little.
_HALOS_A_SLAB = 16
# It has at least this many blocks. Longer slabs show less progress.
_SLAB_BLOCKS = 128
# About the records that a slab holds at once, beside those of its halos.
_WORKING_RECORDS = 9
# About the blocks that its reading and writing take.
_MOVING_BLOCKS = 3 * FILE_BLOCKS + 3


class _Strip:
    """Traces `own` of each record of a slab. `next` is the record to load."""

    def __init__(self, slab_reader: SlabReader, window: Window, own: range) -> None:
        self.slab_reader = slab_reader
        self.window = window
        self.own = own
        self.next = slab_reader.slab.first - window.across
        self.read = slice(max(own.start - window.along, 0), min(own.stop + window.along, slab_reader.length))
        self.counts = b""

    def sums_across(self, group: int) -> tuple[list[Array], Iterator[Array]]:
        """The caller keeps these: they refer to the strip, and in a cycle they would outlive the slab."""
        shape = self.window.bordered(len(self.own), self.slab_reader.height)
        slab = self.slab_reader.slab
        return box_mean.sums_across(self.load, slab.stop - slab.first, shape, self.window.across, group)

    def load(self, out: Array) -> None:
        slab_reader = self.slab_reader
        own = self.own
        read = self.read
        slab_reader.copy(self.next, read, self._rows(out, read.start, read.stop))
        if not box_mean.prepare(out, self.window):
            records = slice(max(slab_reader.slab.first - self.next, 0), max(slab_reader.slab.stop - self.next, 0))
            finite = np.isfinite(self._rows(out, own.start, own.stop)[records])
            report.tally(NOT_FINITE, finite.size - int(np.count_nonzero(finite)))
        self.next += len(out)

    def _rows(self, records: Array, start: int, stop: int) -> Array:
        shift = self.window.along - self.own.start
        down = self.window.down
        return records[:, start + shift : stop + shift, down : down + self.slab_reader.height]

    def correction(self, counts: Array) -> box_mean.Correction:
        """Most records have the same dead traces around them as the one before."""
        counts = counts[:, self.own.start : self.own.stop]
        if (found := counts.tobytes()) != self.counts:
            self.last = box_mean.Correction.of(counts, self.window)
            self.counts = found
        return self.last


class _Work(NamedTuple):
    """`in_order` is for a writer that cannot take a record in strips."""

    samples: range
    window: Window
    fills: bool
    in_order: bool

    def batches(self, slab: Slab) -> Iterator[Batch]:
        """Each must be used up before the next is asked for."""
        window = self.window
        line = slab.source.line
        height = len(self.samples)
        length = line.get("NumTrc")
        group = box_mean.group_size(window.bordered(length, height), window.across)
        slab_reader = SlabReader(slab, self.samples, window.across, group)
        width = length if self.in_order or group > 1 else box_mean.strip_width(window, length, height)
        strips = [_Strip(slab_reader, window, range(length)[at : at + width]) for at in range(0, length, width)]
        halos, sums = zip(*(strip.sums_across(group) for strip in strips), strict=True)
        for buffers in zip(*halos, strict=True):
            for strip, buffer in zip(strips, buffers, strict=True):
                strip.load(buffer)
            slab_reader.forget(strips[0].next)
        means = box_mean.Means(window, width, height, group)

        def parts(counts: Array) -> Iterator[tuple[int, Array]]:
            for strip, its_sums in zip(strips, sums, strict=True):
                for record in range(0, len(counts), group):
                    values = means.of(next(its_sums), strip.correction(counts[record : record + group]))
                    yield record * length + strip.own.start, values
            slab_reader.forget(strips[0].next)

        for first in range(slab.first, slab.stop, slab_reader.step):
            block, live = slab_reader.take()
            wanted, counts = self._coverage(live, first, line.get("NumRec"))
            yield Batch.of(block.with_dead(~wanted.ravel()) if self.fills else block, height, parts(counts))

    def _coverage(self, live: Array, first: int, records: int) -> tuple[Array, Array]:
        """Which traces are live in the output, and for those the live traces in their windows. `live` is for the
        records from `first` on, and their halo."""
        window = self.window
        counts = box_mean.live_counts(live, self.window)
        wanted = live[window.across : window.across + len(counts)]
        if self.fills:
            across = box_mean.clipped_counts(records, window.across, first, len(counts))
            wanted = wanted | (2 * counts > across[:, None] * box_mean.clipped_counts(live.shape[1], window.along))
        return wanted, counts * wanted


class Smoothing(NamedTuple):
    """`samples` are those that are used. If it `fills`, dead traces among live ones get a mean too."""

    source: Source
    samples: range
    window: Window
    fills: bool

    def write(self, output: Output) -> None:
        source = self.source
        records = self.source.line.get("NumRec")
        writer = output.start(source, source.line.with_samples(self.samples), records * source.line.get("NumTrc"))
        work = _Work(self.samples, self.window, self.fills, not writer.places_blocks)
        whole = Slab(source, 0, records)
        if work.in_order:
            writer.write_blocks(block for batch in work.batches(whole) for block in batch.blocks())
        elif source.count is None:
            writer.write_blocks(work.batches(whole))
        else:
            writer.write_pieces(work.batches, self._slabs(output.engine), self._piece_bytes)

    def stored(self, reader: Reader) -> Source:
        """In a scratch file. The headers still have the input's interval and start."""
        source = self.source
        height = len(self.samples)
        like = source.with_layout(samples=height).with_line(source.line.set(NumSmp=height))
        work = _Work(self.samples, self.window, self.fills, False)
        slabs = self._slabs(reader.engine)
        return reader.scratch.traces(like, source.count or 0, work.batches, slabs, self._piece_bytes)

    @property
    def _piece_bytes(self) -> int:
        rows, columns = self.window.bordered(self.source.line.get("NumTrc"), len(self.samples))
        return (2 * self.window.across + _WORKING_RECORDS) * rows * columns * 4 + block_bytes(_MOVING_BLOCKS)

    def _slabs(self, engine: Engine) -> Iterator[Slab]:
        source = self.source
        halo = self.window.across
        workers = engine.workers_for(self._piece_bytes)
        records = source.line.get("NumRec")
        length = source.line.get("NumTrc")
        longest = max(2 * halo * _HALOS_A_SLAB, source.layout.traces_in(_SLAB_BLOCKS) // length, 1)
        size = max(-(-records // (workers * -(-records // (workers * longest)))), 2 * halo)
        for first in range(0, records, size):
            stop = min(first + size, records)
            yield Slab(_with_halo(source, first, stop, halo), first, stop)


def _with_halo(source: Source, first: int, stop: int, halo: int) -> Source:
    first = max(first - halo, 0)
    stop = min(stop + halo, source.line.get("NumRec"))
    length = source.line.get("NumTrc")
    return source.part(first * length, (stop - first) * length)
