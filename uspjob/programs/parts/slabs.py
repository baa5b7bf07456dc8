"""stat3d's work: slabs of records, each read with a halo and streamed through the box mean.

Large records are cut into strips of traces. Each strip goes through a batch of records before the next strip does,
so that its sums stay in the cache.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.engine.run import FILE_BLOCKS, Run
from uspjob.formats.block import NOT_FINITE, Batch
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.sources import Source
from uspjob.kernels import boxmean
from uspjob.kernels.boxmean import Window
from uspjob.programs.parts.feed import Feed, Slab

# A slab is long enough that reading its halo twice costs little, and short enough to show progress.
_HALOS_A_SLAB, _SLAB_BLOCKS = 16, 128


class _Strip:
    """Traces `own` of each record of a slab. `next` is the record to load."""

    def __init__(self, feed: Feed, window: Window, own: range) -> None:
        self.feed, self.window, self.own, self.next = feed, window, own, feed.slab.first - window.across
        self.read = slice(max(own.start - window.along, 0), min(own.stop + window.along, feed.length))
        self.counts = b""

    def sums_across(self, group: int) -> tuple[list[Array], Iterator[Array]]:
        """The caller keeps these: they refer to the strip, and in a cycle they would outlive the slab."""
        shape, slab = self.window.bordered(len(self.own), self.feed.height), self.feed.slab
        return boxmean.sums_across(self.load, slab.stop - slab.first, shape, self.window.across, group)

    def load(self, out: Array) -> None:
        feed, own, read = self.feed, self.own, self.read
        feed.copy(self.next, read, self._rows(out, read.start, read.stop))
        if not boxmean.prepare(out, self.window):
            records = slice(max(feed.slab.first - self.next, 0), max(feed.slab.stop - self.next, 0))
            finite = np.isfinite(self._rows(out, own.start, own.stop)[records])
            report.tally(NOT_FINITE, finite.size - int(np.count_nonzero(finite)))
        self.next += len(out)

    def _rows(self, records: Array, start: int, stop: int) -> Array:
        shift, down = self.window.along - self.own.start, self.window.down
        return records[:, start + shift : stop + shift, down : down + self.feed.height]

    def correction(self, counts: Array) -> boxmean.Correction:
        """Most records have the same dead traces around them as the one before."""
        counts = counts[:, self.own.start : self.own.stop]
        if (found := counts.tobytes()) != self.counts:
            self.counts, self.last = found, boxmean.Correction.of(counts, self.window)
        return self.last


class _Work(NamedTuple):
    """`in_order` is for a writer that cannot take a record in strips."""

    samples: range
    window: Window
    fills: bool
    in_order: bool

    def batches(self, slab: Slab) -> Iterator[Batch]:
        """Each must be used up before the next is asked for."""
        window, line, height = self.window, slab.source.line, len(self.samples)
        length = line.get("NumTrc")
        group = boxmean.group_size(window.bordered(length, height), window.across)
        feed = Feed(slab, self.samples, window.across, group)
        width = length if self.in_order or group > 1 else boxmean.strip_width(window, length, height)
        strips = [_Strip(feed, window, range(length)[at : at + width]) for at in range(0, length, width)]
        halos, sums = zip(*(strip.sums_across(group) for strip in strips), strict=True)
        for buffers in zip(*halos, strict=True):
            for strip, buffer in zip(strips, buffers, strict=True):
                strip.load(buffer)
            feed.forget(strips[0].next)
        means = boxmean.Means(window, width, height, group)

        def parts(counts: Array) -> Iterator[tuple[int, Array]]:
            for strip, its_sums in zip(strips, sums, strict=True):
                for record in range(0, len(counts), group):
                    values = means.of(next(its_sums), strip.correction(counts[record : record + group]))
                    yield record * length + strip.own.start, values
            feed.forget(strips[0].next)

        for first in range(slab.first, slab.stop, feed.step):
            block, live = feed.take()
            wanted, counts = self._coverage(live, first, line.get("NumRec"))
            yield Batch.of(block.with_dead(~wanted.ravel()) if self.fills else block, height, parts(counts))

    def _coverage(self, live: Array, first: int, records: int) -> tuple[Array, Array]:
        """Which traces are live in the output, and for those the live traces in their windows. `live` is for the
        records from `first` on, and their halo."""
        window, counts = self.window, boxmean.live_counts(live, self.window)
        wanted = live[window.across : window.across + len(counts)]
        if self.fills:
            across = boxmean.clipped_counts(records, window.across, first, len(counts))
            wanted = wanted | (2 * counts > across[:, None] * boxmean.clipped_counts(live.shape[1], window.along))
        return wanted, counts * wanted


def smooth(source: Source, run: Run, samples: range, window: Window, fills: bool) -> None:
    records, length = source.line.get("NumRec"), source.line.get("NumTrc")
    writer = run.output(source, source.line.keeping(samples), records * length)
    work = _Work(samples, window, fills, not writer.places_blocks)
    if work.in_order:
        return writer.put(block for batch in work.batches(Slab(source, 0, records)) for block in batch.blocks())
    if source.count is None:
        return writer.put(work.batches(Slab(source, 0, records)))
    rows, columns = window.bordered(length, len(samples))
    piece_bytes = (2 * window.across + 9) * rows * columns * 4 + (3 * FILE_BLOCKS + 3) * BLOCK_BYTES
    workers = run.engine.width(piece_bytes)
    longest = max(2 * window.across * _HALOS_A_SLAB, source.layout.traces_in(_SLAB_BLOCKS) // length, 1)
    size = max(-(-records // (workers * -(-records // (workers * longest)))), 2 * window.across)
    bounds = ((first, min(first + size, records)) for first in range(0, records, size))
    slabs = (Slab(_with_halo(source, first, stop, window.across), first, stop) for first, stop in bounds)
    writer.fill(work.batches, slabs, piece_bytes, source)


def _with_halo(source: Source, first: int, stop: int, halo: int) -> Source:
    first, stop, length = max(first - halo, 0), min(stop + halo, source.line.get("NumRec")), source.line.get("NumTrc")
    return source.part(first * length, (stop - first) * length)
