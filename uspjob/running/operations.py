"""Trace operations and gather operations: what a program's `operate` makes of its source.

An operation changes headers, samples or the time axis, and says which by the function here that it is given to.
It then has every format, pipes, threads and the cluster, and runs inside its neighbours with the result of a pipe.
Its functions may be sent to other machines, so they are those of a module, or partials or methods of such.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, run_starts
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import SelectedSource, take_in_order
from uspjob.formats.reading.sources import Filter, Source
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout, block_bytes
from uspjob.formats.traces.line import LineHeader
from uspjob.formats.writing.encoder import Encoder
from uspjob.seismic.signals.sampling import TimeAxis

# About the blocks that a piece of gathers takes to read and write.
_MOVING_BLOCKS = 4
# About the bytes that an operation takes for each sample of such a piece.
_BYTES_A_SAMPLE = 40


class Traces(NamedTuple):
    """Live traces. `samples` is float32, (traces, samples), and may be overwritten. `headers` gives their words, and
    `positions` their places in the input."""

    samples: Array
    headers: Block
    axis: TimeAxis
    positions: Array


def on_headers(source: Source, change: Filter, line: LineHeader | None = None, layout: Layout | None = None) -> Source:
    """`change(block, counted)` edits words, or zeroes or kills traces. It may run several times for a trace, and
    `counted` is true for just one of those. `line` is the new line header and `layout` that of its blocks, if
    those change."""
    if line is None:
        return source.filtered(change, layout)
    return source.filtered(change, layout).with_layout(needs_stamp=True).with_line(line)


def with_hundredths(source: Source, scalar: int) -> Source:
    """So that the lengths which share SEG-Y's scalar at this offset can take fractions, on a small line."""
    return source if source.layout.format == "usp" else source.filtered(functools.partial(_refined, scalar))


def _refined(scalar: int, block: Block, _counted: bool) -> Block:
    rows = block.headers.copy()
    headers.refine_scalar(block.layout, rows, scalar, 100)
    return block._replace(headers=rows)


def on_samples(
    source: Source,
    change: Callable[[Traces], Array],
    axis: TimeAxis | None = None,
    takes_nan: bool = False,
    line: LineHeader | None = None,
) -> Source:
    """`change` gives new samples for a few live traces, on the new `axis` if there is one. It runs once for a trace,
    and only if that is needed. Dead traces keep their samples, or on a new axis are zero. An axis in the other domain
    needs its `line` header."""
    own = TimeAxis.of(source)
    work = _SampleWork(change, own, axis or own, not takes_nan and not source.is_computed)
    line = line or (source.line if work.axis == own else work.axis.in_line(source.line))
    operated = source.filtered(work.defer, source.layout.of_floats(work.axis.size), True)
    operated = operated.with_layout(needs_stamp=True).with_line(line)
    # The delay in each trace header moves with the axis, which only now is known to have moved.
    return (
        operated
        if (line.origin, line.is_depth) == (source.line.origin, source.line.is_depth)
        else operated.filtered(functools.partial(_settle, line, source.line))
    )


class _SampleWork(NamedTuple):
    change: Callable[[Traces], Array]
    input_axis: TimeAxis
    axis: TimeAxis
    refuses_nan: bool

    def defer(self, block: Block, _counted: bool) -> Block:
        return block.deferring(self.compute, self.axis.size)

    def compute(self, block: Block, positions: Array) -> Array:
        values = block.floats()
        live = block.live()
        if live.all() and block.size:
            return self._changed(values, block, positions)
        result = values if self.axis == self.input_axis else np.zeros((block.size, self.axis.size), np.float32)
        if len(rows := np.flatnonzero(live)):
            result[rows] = self._changed(values[rows], block.without_samples().select(rows), positions[rows])
        return result

    def _changed(self, values: Array, block: Block, positions: Array) -> Array:
        if self.refuses_nan:
            require_finite(values, block.layout.name, positions)
        return self.change(Traces(values, block, self.input_axis, positions)).astype(np.float32, copy=False)


def require_finite(values: Array, name: str, positions: Array) -> None:
    """For work that would spread a NaN."""
    if not np.isfinite(np.vecdot(values, values)).all() and not (finite := np.isfinite(values)).all():
        row, sample = divmod(int(finite.argmin()), values.shape[1])
        raise DataError(
            f"{name}: trace {positions[row] + 1}, sample {sample + 1} is {values[row, sample]}; "
            "a NaN or infinity would spoil the samples around it, so kill that trace, as tredit does"
        )


def settled(source: Source) -> Source:
    """The headers just as the next program would read them from a pipe: rounded, and without the words that the
    format lacks."""
    return source.filtered(functools.partial(_settle, source.line, None))


def _settle(line: LineHeader, input_line: LineHeader | None, block: Block, counted: bool) -> Block:
    """With an `input_line` the trace headers are made to describe `line`, and the edits still wait for the writer."""
    if not (block.edits or input_line):
        return block
    layout = dataclasses.replace(block.layout, needs_stamp=input_line is not None)
    encoder = Encoder(layout, line, input_line or line, True)
    with report.current().active() if counted else report.Report().active():
        rows = encoder.heads(block._replace(layout=layout, edits={} if input_line else block.edits))
    return block._replace(headers=rows[:, layout.green_bytes :], edits=block.edits if input_line else {})


def on_gathers(source: Source, reader: Reader, gathers: Array, change: Callable[[Traces], Traces]) -> Source:
    """`gathers` has a number for each trace of a rereadable source. `change` gets all the live traces of one number, in
    the input's order, and returns them with other samples or edited headers. They keep their places."""
    order = np.argsort(gathers, kind="stable")
    starts = np.append(run_starts(gathers[order]), len(order))
    cuts = starts[np.append(run_starts(starts[:-1] // source.layout.traces_in(1)), -1)]

    def pieces() -> Iterator[_Gathers]:
        for first, stop in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            positions = order[first:stop]
            part = source.part(low := int(positions.min()), int(positions.max()) + 1 - low)
            yield _Gathers(
                part, first, positions, starts[starts.searchsorted(first) : starts.searchsorted(stop) + 1] - first
            )

    piece_bytes = block_bytes(_MOVING_BLOCKS) + _BYTES_A_SAMPLE * int(np.diff(cuts).max()) * source.layout.samples
    work = functools.partial(_changed_gathers, change, TimeAxis.of(source))
    result = reader.scratch.traces(source, len(order), work, pieces(), piece_bytes)
    return result if (np.diff(gathers) >= 0).all() else SelectedSource(result, np.argsort(order), source.line)


class _Gathers(NamedTuple):
    """A few whole gathers, which begin at `starts` within `positions`."""

    source: Source
    first: int
    positions: Array
    starts: Array


def _changed_gathers(change: Callable[[Traces], Traces], axis: TimeAxis, piece: _Gathers) -> Iterator[Block]:
    block = take_in_order(piece.source, piece.positions)
    values = block.floats()
    live = block.live()
    bare = block.without_samples()
    edits = dict(block.edits)
    for first, stop in zip(piece.starts[:-1], piece.starts[1:], strict=True):
        if len(rows := first + np.flatnonzero(live[first:stop])):
            require_finite(gather := values[rows], block.layout.name, piece.positions[rows])
            result = change(Traces(gather, bare.select(rows), axis, piece.positions[rows]))
            values[rows] = result.samples
            for name, words in result.headers.edits.items():
                edits[name] = (edits[name] if name in edits else bare.word(name)).astype(np.result_type(words, float))
                edits[name][rows] = words
    yield bare._replace(start=piece.first, edits=edits).with_samples(values)
