"""The headers of a stack that covers a grid."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.block import Block
from uspjob.formats.line import LineHeader
from uspjob.formats.sources import Source
from uspjob.seismic.bin_centres import centres_in, extended
from uspjob.seismic.bin_grid import BinGrid
from uspjob.seismic.bin_keys import LIMIT_WORDS
from uspjob.seismic.geometry import CENTRE
from uspjob.seismic.index_grid import IndexGrid
from uspjob.seismic.stacker import Stacker

_CENTRES = "sums of bin centres"


class Centres(NamedTuple):
    """Where the bins of cmpbin's grid lie. A 2D line may bend, so it has a `table`, with a point for each bin."""

    grid: BinGrid
    table: Array | None

    @classmethod
    def of(cls, source: Source) -> "Centres | None":
        """Once the source, as `watching_centres` made it, has been read."""
        if not (grid := BinGrid.of(source.line)):
            return None
        counts, *sums = report.take_tally(_CENTRES) + np.zeros((3, grid.crosslines))
        if len(filled := np.flatnonzero(counts)) < 2:
            return cls(grid, None)
        return cls(
            grid,
            np.stack([extended(np.arange(len(counts)), filled, each[filled] / counts[filled]) for each in sums], 1),
        )

    def at(self, lines: Array, crosslines: Array) -> Array:
        return (
            self.grid.centres(lines, crosslines)
            if self.table is None
            else self.table.take(crosslines - 1, 0, mode="clip")
        )


def watching_centres(source: Source) -> Source:
    grid = BinGrid.of(source.line)
    return source.filtered(functools.partial(_tally_centres, grid.crosslines)) if grid and not grid.dy else source


def _tally_centres(bins: int, block: Block, counted: bool) -> Block:
    if counted:
        places, live = (block.integers("DphInd") - 1).clip(0, bins - 1), block.live()
        report.tally(_CENTRES, np.array([np.bincount(places, each * live, bins) for each in (1, *centres_in(block).T)]))
    return block


def grid_block(stacker: Stacker, grid: IndexGrid, centres: Centres | None, sums: Array, start: int) -> Block:
    block, (line, crossline) = stacker.block(sums, start, grid.shape[1]), grid.indices(start + np.arange(len(sums)))
    if centres:
        is_own, points = stacker.centres & (sums["fold"] > 0), centres.at(line, crossline).round(3)
        block = block.edited(
            **{word: np.where(is_own, block.word(word), each) for word, each in zip(CENTRE, points.T, strict=True)}
        )
    return block.edited(LinInd=line, DphInd=crossline + grid.base) if grid.has_indices else block


def grid_line(line: LineHeader, grid: IndexGrid) -> LineHeader:
    """Limits are written only where they would give this grid again: they are 16 bits wide and imply a step of 1."""
    words = {"NumRec": grid.shape[0], "NumTrc": grid.shape[1]}
    if line.get("BinDim"):
        return line.set(**words)
    for (low, high), axis in zip(LIMIT_WORDS.values(), (grid.lines, grid.crosslines), strict=True):
        fits = not grid.base and axis.step <= 1 and axis.first >= -(2**15) and axis.last < 2**15
        words |= {low: axis.first * fits, high: axis.last * fits} if grid.has_indices else {}
    return line.set(**words)
