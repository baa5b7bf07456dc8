"""Applies statics, and records them."""

import functools
from collections.abc import Callable

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.signals.shifting import shifted

# For each trace its "shift", in the samples' unit, and the new values of the words that record it.
Statics = Callable[[Block, Array], dict[str, Array]]


def with_statics(source: Source, statics: Statics) -> Source:
    """`statics` gets the headers as they were, and the traces' positions. Shifts in time are added to StaCor, unless
    it gives that word too."""
    shifted = operations.on_samples(source, functools.partial(_shifted, statics))
    return operations.on_headers(shifted, functools.partial(_recorded, statics, source.line.is_depth))


def _shifted(statics: Statics, traces: Traces) -> Array:
    shifts = statics(traces.headers, traces.positions)["shift"] / traces.axis.interval
    for row in np.flatnonzero(np.abs(shifts) >= traces.axis.size)[:1]:
        report.warn(
            f"{traces.headers.layout.name}: trace {traces.positions[row] + 1}: its static, "
            f"{shifts[row] * traces.axis.interval:.0f}, is longer than the trace, and leaves nothing of it",
            kind="static past the trace",
        )
    if len(rows := np.flatnonzero(shifts)) == len(shifts):
        return shifted(traces.samples, shifts)
    if len(rows):
        traces.samples[rows] = shifted(traces.samples[rows], shifts[rows])
    return traces.samples


def _recorded(statics: Statics, is_depth: bool, block: Block, _counted: bool) -> Block:
    words = statics(block, block.positions)
    live = block.live()
    shifts = words.pop("shift")
    if not is_depth:
        words.setdefault("StaCor", block.word("StaCor") + shifts)
    return block.edited(**{name: np.where(live, values, block.word(name)) for name, values in words.items()})
