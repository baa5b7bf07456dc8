"""Stacks the traces of each bin, in whatever order they come.

A stream, or a file of long gathers, is read once, into a store of sums. Otherwise the headers are read first, to
learn the grid and which stretches of the file touch which bins. Each piece of work is then a run of output traces,
which picks its traces from those stretches.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.run import FILE_BLOCKS, Run, Span
from uspjob.engine.writing import is_worth_a_fork
from uspjob.errors import DataError
from uspjob.formats.block import Block
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.sources import Source
from uspjob.kernels.bins import Grid, Survey, pair_keys, split_keys
from uspjob.programs.parts.by_position import Gathers, stack_gathers
from uspjob.programs.parts.components import Components
from uspjob.programs.parts.gathers import Stacker
from uspjob.programs.parts.grids import Binning, describing
from uspjob.programs.parts.one_pass import gridded, stack_in_one_pass

_READING_BYTES, _MOST_SUM_BYTES = (2 * FILE_BLOCKS + 3) * BLOCK_BYTES, 2**25
_STRETCHES_A_PIECE = 4
# Past this many readings of each header, one pass into a store of sums is the cheaper way.
_MOST_PASSES = 40
# Where sums are this much smaller than their traces, storing them costs less than a second reading.
_LEAST_SHRINKING = 8
# Sums are copied back from a process. Unless they are costly to make, they must shrink this much to be worth that.
_CHEAP_TO_COPY = 32
# Processes need memory of their own, which shorter pieces leave them.
_MOST_BLOCKS_APART = 8


def stack_bins(source: Source, run: Run, stacker: Stacker) -> None:
    binning = Binning.of(source, run.output_format(source) == "usp")
    start = run.preview(source)
    if start is not None:
        gathers = binning.gathers_in(start)
        if gathers.any():
            return stack_in_one_pass(source, run, stacker, binning)
        if len(gathers) and 0 < source.line.get("NumTrc") < start.size / 2 and start.size >= run.preview_size(source):
            return _stack_records(source.filtered(functools.partial(_refuse_indices, binning)), run, stacker)
        source = run.settled(source)
    elif not (stacker.recipe.taper or run.engine.remote):
        probe = _Probe.of(source, stacker, binning)
        if probe.shrinking > _LEAST_SHRINKING:
            apart = probe.gains_apart and is_worth_a_fork(source)
            blocks = min(run.long_blocks(source), _MOST_BLOCKS_APART) if apart else run.long_blocks(source)
            return stack_in_one_pass(source, run, stacker, binning, blocks, apart)
    survey, corners, starts = Survey(), [], []
    for first, gathers in run.sweep(source, functools.partial(_gathers_in, binning)):
        survey.add(gathers)
        if len(gathers):
            starts.append(first)
            corners.append(_corners(gathers))
    if not survey.has_indices and (survey.gathers or not binning.limits):
        return _stack_records(source, run, stacker)
    for _ in () if binning.holds(survey) else run.sweep(source, binning.check):
        pass
    grid = binning.grid(survey, source.name)
    plan = _Plan.of(grid, np.array(starts, np.int64), np.array(corners, np.int64).reshape(-1, 4), stacker, run)
    if plan.passes > _MOST_PASSES and not (stacker.recipe.taper or run.engine.remote):
        return stack_in_one_pass(source, run, stacker, binning)
    writer = run.output(source, describing(source.line, grid), grid.size)
    piece_bytes = _READING_BYTES + plan.bins * stacker.sums_type.itemsize * (3 - writer.places_blocks)
    writer.fill(_Work(source, stacker, binning, grid).blocks, plan.pieces(grid.size), piece_bytes, source)


class _Probe(NamedTuple):
    """How much smaller the sums are than their traces, and whether processes would make them faster than threads."""

    shrinking: float
    gains_apart: bool

    @classmethod
    def of(cls, source: Source, stacker: Stacker, binning: Binning) -> "_Probe":
        """Judged in the middle of the file, since fold falls off at a survey's edges."""
        block = source.read((source.count or 0) // 2, source.layout.traces_in(1))
        gathers, recipe = binning.gathers_in(block), stacker.recipe
        if not gathers.any():
            return cls(0, False)
        shrinking = block.size * source.layout.stride / (len(gathers) * stacker.sums_type.itemsize)
        is_costly = not recipe.is_linear or block.layout.sample_type != "f4"
        is_one_call = recipe.only_adds and block.zeroed is None and stacker.used(block).all()
        return cls(shrinking, is_costly or (not is_one_call and shrinking >= _CHEAP_TO_COPY))


def _gathers_in(binning: Binning, block: Block) -> tuple[int, Array]:
    return block.start, binning.gathers_in(block)


def _corners(keys: Array) -> tuple[int, int, int, int]:
    """The first and last bin in the order of lines, and then in the order of cross-lines."""
    turned = pair_keys(*split_keys(keys)[::-1])
    return keys.min(), keys.max(), keys[turned.argmin()], keys[turned.argmax()]


def _stack_records(source: Source, run: Run, stacker: Stacker) -> None:
    if stacker.recipe.taper and source.line.get("NumTrc") > source.layout.traces_in(FILE_BLOCKS):
        source = run.settled(source)  # A taper reads a gather twice, and these are too long to hold.
    source = run.records(source, placed=False)
    length, number = source.line.get("NumTrc"), source.line.get("NumRec")
    stack_gathers(source, run, stacker, Gathers(length, 0, number, range(length)), Components(), number)


def _refuse_indices(binning: Binning, block: Block, _counted: bool) -> Block:
    indexed = block.live() & (binning.keys(block) != 0)
    if indexed.any():
        raise DataError(
            f"{block.layout.name}: trace {block.start + int(indexed.argmax()) + 1} is the first with LinInd or "
            "DphInd, which is too late on a pipe, where records are already being stacked; give the input as a file"
        )
    return block


class _Piece(NamedTuple):
    """Output traces `first` to `stop`, and where each stretch of the input that touches them starts."""

    first: int
    stop: int
    starts: Sequence[int]


class _Plan(NamedTuple):
    """Stretches in order of the lowest output trace that each touches, and the number of bins in a piece."""

    starts: Array
    lowest: Array
    highest: Array
    bins: int

    @classmethod
    def of(cls, grid: Grid, starts: Array, corners: Array, stacker: Stacker, run: Run) -> "_Plan":
        lowest, highest = grid.position(*split_keys(corners[:, 2:] if grid.by_crossline else corners[:, :2])).T
        order, widths = np.argsort(lowest), sorted((highest - lowest + 1).tolist()) or [grid.size]
        wanted = _STRETCHES_A_PIECE * max(widths[len(widths) // 2], grid.size // len(widths) // 4)
        shared = -(-grid.size // min(run.engine.width(_READING_BYTES + _MOST_SUM_BYTES), len(widths)))
        bins = max(1, min(wanted, shared, _MOST_SUM_BYTES // stacker.sums_type.itemsize))
        return cls(starts[order], lowest[order], highest[order], bins)

    @property
    def passes(self) -> float:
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

    def blocks(self, piece: _Piece) -> Iterator[Block]:
        size = self.source.layout.traces_in(FILE_BLOCKS)
        readers = [Span(self.source, start, size).read for start in piece.starts]
        sums = self.stacker.sums(readers, functools.partial(self._slots, piece.first), piece.stop - piece.first)
        size = self.source.layout.traces_in(0.5)
        for at in range(0, len(sums), size):
            yield gridded(self.stacker, self.grid, sums[at : at + size], piece.first + at)

    def _slots(self, first: int, block: Block) -> Array:
        return self.grid.position(*self.binning.indices(block)) - first
