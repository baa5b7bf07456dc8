"""Where a peak lies, to a fraction of a sample."""

import numpy as np

from uspjob.arrays import Array

# A peak is strong with this share of its trace's largest. A lower share finds earlier, weaker events. Empirical.
_STRONG_SHARE = 0.5


def peak_shifts(before: Array, top: Array, after: Array) -> Array:
    """From the middle one to the top of the parabola through three values, in steps, and at most one."""
    curvature = (2 * top - before - after).clip(1e-30)
    return ((after - before) / (2 * curvature)).clip(-1, 1)


def three_around(values: Array, middles: Array, axis: int = -1) -> Array:
    """The values before, at and after `middles` along that axis: (3, ...)."""
    places = np.expand_dims(middles, axis)
    return np.stack([np.take_along_axis(values, places + step, axis).squeeze(axis) for step in (-1, 0, 1)])


def first_strong_peaks(envelopes: Array) -> Array:
    """Of each trace, in samples."""
    inner = envelopes[:, 1:-1]
    is_peak = (inner >= envelopes[:, :-2]) & (inner > envelopes[:, 2:])
    highest = (inner * is_peak).max(axis=1, keepdims=True)
    first = (is_peak & (inner >= _STRONG_SHARE * highest)).argmax(axis=1) + 1
    return first + peak_shifts(*three_around(envelopes, first))
