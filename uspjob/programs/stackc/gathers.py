"""Stacks gathers that are runs of traces of one length, to one trace for each component."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, pair_keys
from uspjob.engine.outputs import Output
from uspjob.engine.reading import FILE_BLOCKS, TraceRange, long_blocks, traces_at_once
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.formats.traces.layout import block_bytes
from uspjob.programs.stackc.components import Components
from uspjob.seismic.stacks.stacker import Stacker

# Traces are sorted by bin if so many in a row share one, on average.
_LEAST_MEAN_FOLD = 1.5
_BINS = "bins joined and cut"
# In place of the number of traces in a stream, which is not known.
_ENDLESS = 2**62
# About the blocks that a piece takes beside those that it reads.
_WORKING_BLOCKS = 4


class Gathers(NamedTuple):
    """Gathers `first` to `stop` of `length` traces, counted from 0, and the traces to use in each.
    `stop` is None for all that there are. `regrouped` gathers ignore the input's records."""

    length: int
    first: int
    stop: int | None
    traces: range
    regrouped: bool = False


class _Piece(NamedTuple):
    source: Source
    first: int
    size: int


class _Work(NamedTuple):
    stacker: Stacker
    gathers: Gathers
    components: Components
    record_length: int
    blocks_at_once: int

    def blocks(self, piece: _Piece) -> Iterator[Block]:
        source = piece.source
        length = self.gathers.length
        number = self.components.number
        start = piece.first * length
        stop = min((piece.first + piece.size) * length, source.count or _ENDLESS)
        size = source.layout.traces_in(self.blocks_at_once)
        readers = [TraceRange(source, at, min(size, stop - at)).read for at in range(start, stop, size)]
        count = -(-(stop - start) // length) * number
        sums = self.stacker.sums(readers, lambda block: self._slots(block) - piece.first * number, count)
        yield self._block(sums, (piece.first - self.gathers.first) * number, True)

    def _slots(self, block: Block) -> Array:
        positions = np.arange(block.start, block.start + block.size)
        gather, trace = np.divmod(positions, self.gathers.length)
        component = self.components.of(block, positions if self.gathers.regrouped else trace)
        chosen = (trace >= self.gathers.traces.start) & (trace < self.gathers.traces.stop)
        _tally_bins(block, gather, chosen)
        return np.where(chosen, gather * self.components.number + component, -1)

    def _block(self, sums: Array, start: int, real: bool) -> Block:
        return self.components.labelled(self.stacker.block(sums, start, self.record_length), real)

    def padding(self, start: int) -> Iterator[Block]:
        """The dead traces that complete the last record."""
        stop = start + -start % self.record_length
        size = self.stacker.layout.traces_in(1)
        for first in range(start, stop, size):
            yield self._block(np.zeros(min(size, stop - first), self.stacker.sums_type), first, False)


def _tally_bins(block: Block, gathers: Array, is_chosen: Array) -> None:
    """Of traces that are sorted by bin: how often the bin changes within a gather, and the gather within a bin."""
    rows = np.flatnonzero(is_chosen & block.live())
    is_new_bin = np.diff(pair_keys(*(block.integers(word)[rows] for word in BIN_INDICES))) != 0
    if is_new_bin.any() and _LEAST_MEAN_FOLD * np.count_nonzero(is_new_bin) <= len(rows):
        is_new_gather = np.diff(gathers[rows]) != 0
        report.tally(_BINS, np.count_nonzero([is_new_bin & ~is_new_gather, is_new_gather & ~is_new_bin], axis=1))


def tell_of_bins(name: str) -> None:
    """Records that hold several whole bins may be meant. Records that cut through bins are not."""
    joined, cut = report.take_tally(_BINS) + np.zeros(2, int)
    if joined:
        say = report.warn if cut else report.inform
        say(
            f"{name}: its traces are sorted by bin (LinInd, DphInd), but its records are not its bins, so different "
            "CDPs are summed; to stack each, give --record-key DphInd, or use stack3d"
        )


def stack_gathers(
    source: Source, output: Output, stacker: Stacker, gathers: Gathers, components: Components, record_length: int
) -> None:
    streaming = source.count is None
    layout = source.layout
    # A stream's length is known from its line header, if at all; `recount` mends a wrong guess.
    expected = gathers.stop or -(-(source.count or source.line.promised_traces) // gathers.length)
    records = -(-(expected - gathers.first) * components.number // record_length)
    known = not streaming or gathers.stop is not None
    line = source.line.stacked(NumTrc=record_length, NumRec=records)
    writer = output.start(source, line, records * record_length if known else None)
    blocks = long_blocks(output.engine)
    work = _Work(stacker, gathers, components, record_length, blocks)
    most_traces = traces_at_once(source, blocks)
    size = max(1, min(most_traces // gathers.length, block_bytes() // stacker.sums_type.itemsize // components.number))
    stop = expected if known else _ENDLESS
    firsts = itertools.takewhile(
        lambda first: source.has_trace(first * gathers.length), range(gathers.first, stop, size)
    )
    if streaming and gathers.length > layout.traces_in(FILE_BLOCKS):
        # Gathers this long are summed as they arrive, and never held.
        writer.write_blocks(block for first in firsts for block in work.blocks(_Piece(source, first, 1)))
    else:
        sizes = ((first, min(size, stop - first)) for first in firsts)
        pieces = (_Piece(source.part(first * gathers.length, n * gathers.length), first, n) for first, n in sizes)
        writer.write_pieces(work.blocks, pieces, block_bytes(blocks + _WORKING_BLOCKS))
    writer.write_blocks(work.padding(writer.written))
    writer.recount(writer.written // record_length)
