"""Spikes and biases, which no band-limited recording has."""

import numpy as np

from uspjob.arrays import Array

# A spike is one or two samples that are this many times the size of all others within reach.
_SPIKE_RATIO, _REACH = 5, 6
# A bias counts if it is this many times the usual distance of the samples from it.
_BIAS_RATIO = 0.5


def biases(values: Array, ratio: float = _BIAS_RATIO) -> Array:
    """The median of each trace where that stands out, and else 0. Most traces pass on their signs alone."""
    found, size = np.zeros(len(values), np.float32), values.shape[1]
    above, below = (np.count_nonzero(side, axis=1) for side in (values > 0, values < 0))
    if len(rows := np.flatnonzero(np.maximum(above, below) > 0.62 * size)):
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
