"""Stacks bins from a file whose headers have been read, in pieces that are runs of output traces.

The headers show which spans of the file touch which bins, and each piece picks its traces from those.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, run_starts, split_keys
from uspjob.engine.outputs import Output
from uspjob.engine.reading import FILE_BLOCKS, Reader, TraceRange, long_blocks
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import block_bytes
from uspjob.seismic.bins.bin_keys import BinKeys
from uspjob.seismic.bins.index_grid import GridFinder, IndexGrid
from uspjob.seismic.stacks.centres import Centres
from uspjob.seismic.stacks.grid_output import grid_block, grid_line
from uspjob.seismic.stacks.stacker import Stacker

# The blocks in a span of the input. Shorter spans waste less reading, and make a longer plan.
_SPAN_BLOCKS = 2
# About the blocks that a piece takes for its reading.
_READING_BLOCKS = 2 * FILE_BLOCKS + 3
# The most blocks of sums in a piece. With fewer, unsorted traces are read more often.
_MOST_SUM_BLOCKS = 8
# Where the bins of a span lie far apart, a piece spans this many times as far, so that few pieces read it.
_WIDTHS_A_PIECE = 4
# The same where earlier programs compute the samples. That outweighs the reading, and more pieces share it out better.
_WIDTHS_A_COMPUTED_PIECE = 1


class Spans(NamedTuple):
    """The spans of a file that have live traces. Each field is (2, spans): the lowest value, and the highest.
    `turned_keys` put the cross-line first."""

    traces: Array
    keys: Array
    turned_keys: Array

    @classmethod
    def of_records(cls, source: Source) -> "Spans":
        """Where each record is a bin, which takes no reading."""
        count = source.count or 0
        size = source.layout.traces_in(_SPAN_BLOCKS)
        traces = np.minimum(np.arange(0, count, size) + np.array([[0], [size - 1]]), count - 1)
        line = np.zeros_like(traces)
        records = traces // source.line.get("NumTrc")
        return cls(traces, pair_keys(line, records), pair_keys(records, line))

    def positions(self, grid: IndexGrid) -> Array:
        """The lowest and the highest output trace that each touches."""
        line, crossline = split_keys(self.turned_keys)[::-1] if grid.by_crossline else split_keys(self.keys)
        return grid.position(line, crossline)


def read_headers(source: Source, reader: Reader, bin_keys: BinKeys) -> tuple[GridFinder, Spans]:
    finder = GridFinder()
    parts = []
    look = functools.partial(_spans_in, bin_keys, source.layout.traces_in(_SPAN_BLOCKS))
    for gathers, spans in reader.map_blocks(source, look, long_blocks(reader.engine)):
        finder.add(gathers)
        parts.append(spans)
    return finder, Spans(*(np.concatenate(field, axis=1) for field in zip(*parts, strict=True)))


def _spans_in(bin_keys: BinKeys, size: int, block: Block) -> tuple[Array, Spans]:
    """The key of each run of live traces, and the block's spans of `size` traces."""
    rows, keys = bin_keys.live_keys(block)
    starts = run_starts(rows // size)

    def ends(values: Array) -> Array:
        return np.stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])

    turned_keys = pair_keys(*split_keys(keys)[::-1])
    return keys[run_starts(keys)], Spans(ends(block.start + rows), ends(keys), ends(turned_keys))


class _Piece(NamedTuple):
    """Some output traces, and the parts of the input that touch them."""

    positions: range
    ranges: list[TraceRange]


class SpanPlan:
    """Spans in order of the lowest output trace that each touches, and the number of bins in a piece."""

    def __init__(self, source: Source, reader: Reader, stacker: Stacker, grid: IndexGrid, spans: Spans) -> None:
        self.source = source
        self.grid = grid
        self.reading = source.layout.traces_in(long_blocks(reader.engine))
        lowest, highest = spans.positions(grid)
        order = np.argsort(lowest)
        self.traces = spans.traces.T[order]
        self.lowest = lowest[order]
        self.highest = highest[order]
        widths = np.sort(self.highest - self.lowest + 1)
        readings = -(-(source.count or 1) // self.reading)
        spread = _WIDTHS_A_COMPUTED_PIECE if source.is_computed else _WIDTHS_A_PIECE
        wanted = max(spread * int(widths[len(widths) // 2]) if len(widths) else 1, -(-grid.size // readings))
        workers = reader.engine.workers_for(block_bytes(_READING_BLOCKS + _MOST_SUM_BLOCKS))
        most = block_bytes(_MOST_SUM_BLOCKS) // stacker.sums_type.itemsize
        # Each worker gets as many, so that none is left alone with the last.
        together = min(workers, readings)
        turns = -(-grid.size // (together * max(min(wanted, most), 1)))
        self.bins = max(-(-grid.size // (together * max(turns, 1))), 1)

    @property
    def passes(self) -> float:
        """How many pieces read each span, on average."""
        return float((self.highest // self.bins - self.lowest // self.bins + 1).sum()) / max(len(self.traces), 1)

    def pieces(self) -> Iterator[_Piece]:
        reached = np.maximum.accumulate(self.highest)
        for first in range(0, self.grid.size, self.bins):
            positions = range(self.grid.size)[first : first + self.bins]
            near = slice(np.searchsorted(reached, first), np.searchsorted(self.lowest, positions.stop))
            spans = sorted(self.traces[near][self.highest[near] >= first].tolist())
            groups = (list(group) for _, group in itertools.groupby(spans, lambda ends: ends[0] // self.reading))
            extents = ((group[0][0], group[-1][1] - group[0][0] + 1) for group in groups)
            yield _Piece(positions, [TraceRange(self.source.part(*extent), *extent) for extent in extents])


def stack_pieces(output: Output, stacker: Stacker, bin_keys: BinKeys, plan: SpanPlan) -> None:
    writer = output.start(plan.source, grid_line(plan.source.line, plan.grid), plan.grid.size)
    piece_bytes = block_bytes(_READING_BLOCKS) + plan.bins * stacker.sums_type.itemsize * (3 - writer.places_blocks)
    writer.write_pieces(
        functools.partial(_stacked, stacker, bin_keys, plan.grid, Centres.of(plan.source)), plan.pieces(), piece_bytes
    )


def _stacked(stacker: Stacker, bin_keys: BinKeys, grid: IndexGrid, centres: Centres, piece: _Piece) -> Iterator[Block]:
    first = piece.positions.start
    size = stacker.layout.traces_in(0.5)
    readers = [each.read for each in piece.ranges]
    sums = stacker.sums(readers, lambda block: grid.position(*bin_keys.indices(block)) - first, len(piece.positions))
    for at in range(0, len(sums), size):
        yield grid_block(stacker, grid, centres, sums[at : at + size], first + at)
