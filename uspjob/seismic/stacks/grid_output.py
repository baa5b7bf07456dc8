"""The headers of a stack that covers a grid."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.seismic.bins.bin_keys import LIMIT_WORDS
from uspjob.seismic.bins.index_grid import IndexGrid
from uspjob.seismic.stacks.centres import Centres
from uspjob.seismic.stacks.stacker import Stacker


def grid_block(stacker: Stacker, grid: IndexGrid, centres: Centres, sums: Array, start: int) -> Block:
    block = stacker.block(sums, start, grid.shape[1])
    line, crossline = grid.indices(start + np.arange(len(sums)))
    if not grid.has_indices:
        return block
    return centres.placing(block.edited(LinInd=line, DphInd=crossline + grid.base), stacker.centres)


def grid_line(line: LineHeader, grid: IndexGrid) -> LineHeader:
    """Limits are written only where they would give this grid again: they are 16 bits wide and imply a step of 1."""
    words = {"NumRec": grid.shape[0], "NumTrc": grid.shape[1]}
    if line.get("BinDim"):
        return line.stacked(**words)
    for (low, high), axis in zip(LIMIT_WORDS.values(), (grid.lines, grid.crosslines), strict=True):
        fits = not grid.base and axis.step <= 1 and axis.first >= -(2**15) and axis.last < 2**15
        words |= {low: axis.first * fits, high: axis.last * fits} if grid.has_indices else {}
    return line.stacked(**words)
