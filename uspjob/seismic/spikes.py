"""Spikes and biases, which no band-limited recording has."""

import numpy as np

from uspjob.arrays import Array

# A spike is one or two samples that are this many times the size of all others within reach.
_SPIKE_RATIO, _REACH = 5, 6
# A bias counts if it is this many times the usual distance of the samples from it.
_BIAS_RATIO = 0.5
# So many samples of a trace, or up to three times as many, show whether it leans to one sign.
_SIGNS_COUNTED = 192


def thinned(values: Array) -> Array:
    """Some samples of each trace. The step is odd, so that they do not keep time with a hum near Nyquist."""
    step = max(values.shape[1] // _SIGNS_COUNTED - 1, 0) | 1
    return np.ascontiguousarray(values[:, ::step])


def biases(values: Array, ratio: float = _BIAS_RATIO) -> Array:
    """The median of each trace where that stands out, and else 0. Most traces pass on their signs alone."""
    found, some = np.zeros(len(values), np.float32), thinned(values)
    above, below = (np.count_nonzero(side, axis=1) for side in (some > 0, some < 0))
    if len(rows := np.flatnonzero(np.maximum(above, below) > 0.62 * some.shape[1])):
        middle = np.median(values[rows], axis=1)
        distances = np.abs(values[rows] - middle[:, None])
        found[rows] = middle * (np.abs(middle) > np.maximum(ratio * np.median(distances, 1), distances.mean(1) / 10))
    return found


def spikes(values: Array) -> tuple[Array, Array]:
    """Rows and samples."""
    sizes = np.pad(np.abs(values), ((0, 0), (_REACH, _REACH)), "reflect" if values.shape[1] > 1 else "edge")
    size = values.shape[1]

    def beside(step: int) -> Array:
        return sizes[:, _REACH + step : _REACH + step + size]

    # Of these four neighbours, only one can be a spike's other half.
    bound = np.maximum(np.minimum(beside(-1), beside(1)), np.minimum(beside(-2), beside(2)))
    rows, samples = np.nonzero(beside(0) > _SPIKE_RATIO * bound)
    around = np.lib.stride_tricks.sliding_window_view(sizes, 2 * _REACH + 1, axis=1)[rows, samples]
    own, third = around[:, _REACH], np.sort(around, axis=1)[:, -3]
    # Among whole counts, or rounding, a lone 1 between zeros is no spike.
    is_spike = (own > _SPIKE_RATIO * third) & (own > _SPIKE_RATIO * sizes.mean(axis=1)[rows] + 1e-30)
    return rows[is_spike], samples[is_spike]


def mend(values: Array, rows: Array, samples: Array) -> None:
    """Each spike becomes the cubic through its neighbours, or where it has a twin, their mean."""
    is_spike, last = np.zeros(values.shape, bool), values.shape[1] - 1
    is_spike[rows, samples], values[rows, samples] = True, 0
    near = (samples[:, None] + (-2, -1, 1, 2)).clip(0, last)
    is_bad = is_spike[rows[:, None], near]
    weights = np.where(is_bad.any(axis=1, keepdims=True), np.array([1, 4, 4, 1]) * ~is_bad, np.array([-1, 4, 4, -1]))
    values[rows, samples] = (values[rows[:, None], near] * weights).sum(axis=1) / weights.sum(axis=1).clip(1)


def despike(values: Array) -> None:
    """In place: takes out a bias, and mends the spikes."""
    remove_biases(values)
    mend(values, *spikes(values))


def remove_biases(values: Array, ratio: float = _BIAS_RATIO) -> None:
    """In place. Mutes stay zero."""
    found = biases(values, ratio)
    rows = np.flatnonzero(found)
    values[rows] -= found[rows, None] * (values[rows] != 0)
