"""Brings traces, or the parts of a trace, to one level."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.windows import running_sum

# As a share of a trace's peak: before a measurement, nothing weaker is lifted to full size. Empirical.
MEASURING_FLOOR = 0.01


def peak_sizes(values: Array) -> Array:
    """A column with the largest size in each trace, or 1. Squares of traces that are divided by it cannot overflow."""
    largest = np.maximum(values.max(axis=1), -values.min(axis=1))[:, None]
    return np.where(largest > 1e-37, largest, np.float32(1))


def agc(values: Array, half: int, floor: float = 1e-15) -> Array:
    """Automatic gain control, in place: each sample over the rms of the nonzero ones within `half` samples, or over
    `floor` times the trace's peak if that is more."""
    is_live = values != 0
    values /= peak_sizes(values)
    power = running_sum(np.square(values), half)
    if is_live.all():
        power /= running_sum(np.ones_like(values[:1]), half)
    else:
        power /= np.maximum(running_sum(is_live.astype(np.float32), half), 1)
    np.maximum(power, np.float32(floor**2), out=power)
    rms = np.sqrt(power, out=power)
    return np.divide(values, rms, out=values)
