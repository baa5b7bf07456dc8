"""Stacks gathers that are runs of traces of one length: stackc's, and stack3d's where traces have no indices."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.run import FILE_BLOCKS, Run, Span
from uspjob.formats.block import Block
from uspjob.formats.layout import BLOCK_BYTES
from uspjob.formats.sources import Source
from uspjob.programs.parts.components import Components
from uspjob.programs.parts.gathers import Stacker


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
    span_blocks: int

    def blocks(self, piece: _Piece) -> Iterator[Block]:
        source, length, number = piece.source, self.gathers.length, self.components.number
        start, stop = piece.first * length, min((piece.first + piece.size) * length, source.count or 2**62)
        size = source.layout.traces_in(self.span_blocks)
        readers = [Span(source, at, min(size, stop - at)).read for at in range(start, stop, size)]
        count = -(-(stop - start) // length) * number
        sums = self.stacker.sums(readers, functools.partial(self._slots, piece.first), count)
        yield self._block(sums, (piece.first - self.gathers.first) * number, True)

    def _slots(self, first: int, block: Block) -> Array:
        positions = np.arange(block.start, block.start + block.size)
        gather, trace = np.divmod(positions, self.gathers.length)
        component = self.components.of(block, positions if self.gathers.regrouped else trace)
        chosen = (trace >= self.gathers.traces.start) & (trace < self.gathers.traces.stop)
        return np.where(chosen, (gather - first) * self.components.number + component, -1)

    def _block(self, sums: Array, start: int, real: bool) -> Block:
        return self.components.labelled(self.stacker.block(sums, start, self.record_length), np.array(real))

    def padding(self, start: int) -> Iterator[Block]:
        """The dead traces that complete the last record."""
        stop, size = start + -start % self.record_length, self.stacker.layout.traces_in(1)
        for first in range(start, stop, size):
            yield self._block(np.zeros(min(size, stop - first), self.stacker.sums_type), first, False)


def stack_gathers(
    source: Source, run: Run, stacker: Stacker, gathers: Gathers, components: Components, record_length: int
) -> None:
    streaming, layout = source.count is None, source.layout
    # A stream's length is known from its line header, if at all; `recount` mends a wrong guess.
    expected = gathers.stop or -(-(source.count or source.line.promised) // gathers.length)
    records = -(-(expected - gathers.first) * components.number // record_length)
    known = not streaming or gathers.stop is not None
    line = source.line.set(NumTrc=record_length, NumRec=records)
    writer = run.output(source, line, records * record_length if known else None)
    work = _Work(stacker, gathers, components, record_length, max(run.long_blocks(source), FILE_BLOCKS))
    most_traces = layout.traces_in(run.long_blocks(source))
    size = max(1, min(most_traces // gathers.length, BLOCK_BYTES // stacker.sums_type.itemsize // components.number))
    stop = expected if known else 2**62
    firsts = itertools.takewhile(lambda first: source.holds(first * gathers.length), range(gathers.first, stop, size))
    if streaming and gathers.length > layout.traces_in(FILE_BLOCKS):
        # Gathers this long are summed as they arrive, and never held.
        writer.put(block for first in firsts for block in work.blocks(_Piece(source, first, 1)))
    else:
        sizes = ((first, min(size, stop - first)) for first in firsts)
        pieces = (_Piece(source.part(first * gathers.length, n * gathers.length), first, n) for first, n in sizes)
        writer.fill(work.blocks, pieces, (work.span_blocks + 4) * BLOCK_BYTES, source)
    writer.put(work.padding(writer.written))
    writer.recount(writer.written // record_length)
