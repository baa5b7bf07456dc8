"""Brings traces that start at different times onto one axis, which holds all of their samples."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.outputs import Output
from uspjob.errors import DataError
from uspjob.formats.opening.delays import starting_at
from uspjob.formats.reading.sources import Source
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.running import operations
from uspjob.running.operations import Traces
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.shifting import shifted

# Times that differ by less than this share of a sample are the same.
_SAME_TIME = 1e-3
# The axis may grow this many times. Delays that lie farther apart leave traces with no time in common, and are junk.
_MOST_GROWTH = 20


class _Alignment(NamedTuple):
    """`lags` are in samples, for each trace of the input."""

    lags: Callable[[], Array]
    size: int

    def apply(self, traces: Traces) -> Array:
        lags = self.lags()[traces.positions]
        values = traces.samples
        whole = np.rint(lags).astype(np.int64)
        if len(rows := np.flatnonzero(np.abs(lags - whole) > _SAME_TIME)):
            values[rows] = shifted(values[rows], (lags - whole)[rows])
        places = np.arange(self.size) - whole[:, None]
        moved = np.take_along_axis(values, places.clip(0, values.shape[1] - 1), axis=1)
        return mutes.restored(moved, (places < 0) | (places >= values.shape[1]))


def aligned(source: Source, delays: Array, counts: Array, output: Output, tell: Callable[[str], None]) -> Source | None:
    """None if the traces that count all start when the line header says."""
    axis = TimeAxis.of(source)
    rows = np.flatnonzero(counts)
    if axis.interval <= 0 or not (np.abs(delays[rows] - axis.origin) > _SAME_TIME * axis.interval).any():
        return None
    first = rows[delays[rows].argmin()]
    last = rows[delays[rows].argmax()]
    lags = (delays - delays[first]) / axis.interval * counts
    size = axis.size + math.ceil(lags.max() - _SAME_TIME)
    if size > min(_MOST_GROWTH * axis.size, MAX_SAMPLES):
        raise DataError(
            f"{source.place_of(last)} starts at {delays[last]:g} and {source.place_of(first)} at {delays[first]:g}, "
            "which is too far apart to align; if the delays at byte 109 are wrong, give --start-time"
        )
    source = starting_at(source, float(delays[first]))
    if size == axis.size:
        return source
    tell(f"the traces start from {delays[first]:g} to {delays[last]:g}, and are aligned; they now have {size} samples")
    new_axis = TimeAxis.of(source)._replace(size=size)
    return operations.on_samples(source, _Alignment(output.share(lags), size).apply, new_axis, takes_nan=True)
