"""Stacks bins from a file whose headers have been read, in pieces that are runs of output traces.

The headers show which stretches of the file touch which bins, and each piece picks its traces from those.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, split_keys
from uspjob.engine.outputs import Output
from uspjob.engine.reading import FILE_BLOCKS, Reader, TraceRange, long_blocks
from uspjob.engine.threads import Engine
from uspjob.formats.block import Block
from uspjob.formats.layout import block_bytes
from uspjob.formats.sources import Source
from uspjob.programs.stack3d.grid_output import grid_block, grid_line
from uspjob.seismic.binning import Binning
from uspjob.seismic.bins import Grid, GridFinder
from uspjob.seismic.stacker import Stacker

_READING_BLOCKS, _MOST_SUM_BLOCKS = 2 * FILE_BLOCKS + 3, 8
_STRETCHES_A_PIECE = 4


class Stretches(NamedTuple):
    """Where each stretch of the file that has live traces starts, and its `_corners`; and the traces in a stretch."""

    starts: Array
    corners: Array
    size: int


def read_headers(source: Source, reader: Reader, binning: Binning) -> tuple[GridFinder, Stretches]:
    finder, starts, corners, blocks = GridFinder(), [], [], long_blocks(reader.engine)
    for start, gathers in reader.map_blocks(source, functools.partial(_gathers_in, binning), blocks):
        finder.add(gathers)
        if len(gathers):
            starts.append(start)
            corners.append(_corners(gathers))
    return finder, Stretches(
        np.array(starts, np.int64), np.array(corners, np.int64).reshape(-1, 4), source.layout.traces_in(blocks)
    )


def stack_pieces(source: Source, output: Output, stacker: Stacker, binning: Binning, grid: Grid, plan: "Plan") -> None:
    writer = output.start(source, grid_line(source.line, grid), grid.size)
    piece_bytes = block_bytes(_READING_BLOCKS) + plan.bins * stacker.sums_type.itemsize * (3 - writer.places_blocks)
    writer.write_pieces(
        _Work(source, stacker, binning, grid, plan.stretch_size).blocks, plan.pieces(grid.size), piece_bytes
    )


def _gathers_in(binning: Binning, block: Block) -> tuple[int, Array]:
    return block.start, binning.gathers_in(block)


def _corners(keys: Array) -> tuple[int, int, int, int]:
    """The first and last bin in the order of lines, and then in the order of cross-lines."""
    turned = pair_keys(*split_keys(keys)[::-1])
    return keys.min(), keys.max(), keys[turned.argmin()], keys[turned.argmax()]


class _Piece(NamedTuple):
    """Output traces `first` to `stop`, and where each stretch of the input that touches them starts."""

    first: int
    stop: int
    starts: Sequence[int]


class Plan(NamedTuple):
    """Stretches in order of the lowest output trace that each touches, and the number of bins in a piece."""

    starts: Array
    lowest: Array
    highest: Array
    bins: int
    stretch_size: int

    @classmethod
    def of(cls, grid: Grid, stretches: Stretches, stacker: Stacker, engine: Engine) -> "Plan":
        starts, corners, size = stretches
        lowest, highest = grid.position(*split_keys(corners[:, 2:] if grid.by_crossline else corners[:, :2])).T
        order, widths = np.argsort(lowest), sorted((highest - lowest + 1).tolist()) or [grid.size]
        wanted = _STRETCHES_A_PIECE * max(widths[len(widths) // 2], grid.size // len(widths) // 4)
        shared = -(-grid.size // min(engine.workers_for(block_bytes(_READING_BLOCKS + _MOST_SUM_BLOCKS)), len(widths)))
        bins = max(1, min(wanted, shared, block_bytes(_MOST_SUM_BLOCKS) // stacker.sums_type.itemsize))
        return cls(starts[order], lowest[order], highest[order], bins, size)

    @property
    def passes(self) -> float:
        """How many pieces read each stretch, on average."""
        return float((self.highest // self.bins - self.lowest // self.bins + 1).sum()) / max(len(self.starts), 1)

    def pieces(self, size: int) -> Iterator[_Piece]:
        reached = np.maximum.accumulate(self.highest)
        for first in range(0, size, self.bins):
            stop = min(first + self.bins, size)
            near = slice(np.searchsorted(reached, first), np.searchsorted(self.lowest, stop))
            yield _Piece(first, stop, sorted(self.starts[near][self.highest[near] >= first].tolist()))


class _Work(NamedTuple):
    source: Source
    stacker: Stacker
    binning: Binning
    grid: Grid
    stretch_size: int

    def blocks(self, piece: _Piece) -> Iterator[Block]:
        readers = [TraceRange(self.source, start, self.stretch_size).read for start in piece.starts]
        sums = self.stacker.sums(readers, functools.partial(self._slots, piece.first), piece.stop - piece.first)
        size = self.source.layout.traces_in(0.5)
        for at in range(0, len(sums), size):
            yield grid_block(self.stacker, self.grid, sums[at : at + size], piece.first + at)

    def _slots(self, first: int, block: Block) -> Array:
        return self.grid.position(*self.binning.indices(block)) - first
