"""A bias, or a steady drift, under a trace. Beyond the trace lie zeros, so to a filter it is a step at each end, which
rings. It is taken out before the filter, and what the filter would pass of it is put back."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.spikes import thinned

# A trace may have a baseline if this share of the samples in one of its halves have one sign. Empirical.
_ONE_SIGNED = 0.75
# Those must be more than this many samples, since a few lean to one sign by chance.
_FEWEST_SAMPLES = 16


class Baselines(NamedTuple):
    """Of the traces at `rows`: level + slope · sample. The last two are columns."""

    rows: Array
    levels: Array
    slopes: Array

    @classmethod
    def under(cls, values: Array, muted: Array | None) -> "Baselines":
        """Through the median of each half of the live samples, where that makes the steps at their ends smaller."""
        rows = np.flatnonzero(_is_one_signed(values))
        if not len(rows):
            return cls(rows, np.zeros((0, 1)), np.zeros((0, 1)))
        own = values[rows]
        is_live = np.ones(own.shape, bool) if muted is None else ~muted[rows]
        ranks = is_live.cumsum(axis=1)
        is_late = 2 * ranks > ranks[:, -1:]
        early_place, early = _middle(own, is_live & ~is_late)
        late_place, late = _middle(own, is_live & is_late)
        slopes = (late - early) / (late_place - early_place)
        levels = early - slopes * early_place
        ends = np.stack([is_live.argmax(axis=1), own.shape[1] - 1 - is_live[:, ::-1].argmax(axis=1)], axis=1)
        steps = np.take_along_axis(own, ends, axis=1)
        helps = np.abs(steps - levels - slopes * ends).sum(axis=1) < np.abs(steps).sum(axis=1)
        return cls(rows[helps], levels[helps], slopes[helps])

    def take_out(self, values: Array, muted: Array | None) -> None:
        lines = self.levels + self.slopes * np.arange(values.shape[1])
        values[self.rows] -= lines if muted is None else lines * ~muted[self.rows]

    def put_back(self, values: Array, places: Array, gain: float = 1) -> None:
        """`places` are those of the new samples among the old: a row for each trace, or one for all."""
        values[self.rows] += gain * (self.levels + self.slopes * np.broadcast_to(places, values.shape)[self.rows])


def _is_one_signed(values: Array) -> Array:
    found = np.zeros(len(values), bool)
    for half in np.array_split(thinned(values), 2, axis=1):
        above, below = (np.count_nonzero(side, axis=1) for side in (half > 0, half < 0))
        found |= np.maximum(above, below) > np.maximum(_ONE_SIGNED * (above + below), _FEWEST_SAMPLES)
    return found


def _middle(values: Array, is_counted: Array) -> tuple[Array, Array]:
    """The mean place of the samples that count, and their median, as columns."""
    counts = is_counted.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(is_counted, values, np.inf), axis=1)
    median = np.take_along_axis(ordered, np.hstack([(counts - 1) // 2, counts // 2]), axis=1).mean(axis=1, dtype=float)
    return (is_counted @ np.arange(values.shape[1], dtype=float))[:, None] / counts, median[:, None]
