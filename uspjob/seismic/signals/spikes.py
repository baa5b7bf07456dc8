"""Spikes and biases, which no band-limited recording has."""

import numpy as np

from uspjob.arrays import Array

# A spike is one or two samples that are this many times the size of all others near them. Empirical.
_SPIKE_RATIO = 5
# In samples on each side: how near those others lie. A wider reach finds fewer spikes beside events.
_REACH = 6
# A bias counts if it is this many times the median distance of the samples from it. Empirical.
_BIAS_RATIO = 0.5
# It must also be over one in this many parts of their mean distance, which an event in silence raises. Empirical.
_BIAS_PARTS = 10
# Only a trace with this share of its samples on one side of 0 is looked at for a bias. A lower share costs time.
_LEANING_SHARE = 0.62
# So many samples of a trace, or up to three times as many, show whether it leans to one sign.
_SIGNS_COUNTED = 192
# In samples from a spike: the neighbours that mend it.
_NEIGHBOURS = np.array([-2, -1, 1, 2])
# Their weights in the cubic through them, at its middle.
_CUBIC_WEIGHTS = np.array([-1, 4, 4, -1])


def thinned(values: Array) -> Array:
    """Some samples of each trace. The step is odd, so that they do not keep time with a hum near Nyquist."""
    step = max(values.shape[1] // _SIGNS_COUNTED - 1, 0) | 1
    return np.ascontiguousarray(values[:, ::step])


def biases(values: Array, ratio: float = _BIAS_RATIO) -> Array:
    """The median of each trace where that stands out, and else 0. Most traces pass on their signs alone."""
    found = np.zeros(len(values), np.float32)
    some = thinned(values)
    on_one_side = np.maximum(np.count_nonzero(some > 0, axis=1), np.count_nonzero(some < 0, axis=1))
    if len(rows := np.flatnonzero(on_one_side > _LEANING_SHARE * some.shape[1])):
        middle = np.median(values[rows], axis=1)
        distances = np.abs(values[rows] - middle[:, None])
        least = np.maximum(ratio * np.median(distances, axis=1), distances.mean(axis=1) / _BIAS_PARTS)
        found[rows] = middle * (np.abs(middle) > least)
    return found


def spikes(values: Array) -> tuple[Array, Array]:
    """Rows and samples."""
    size = values.shape[1]
    sizes = np.pad(np.abs(values), ((0, 0), (_REACH, _REACH)), "reflect" if size > 1 else "edge")

    def beside(step: int) -> Array:
        return sizes[:, _REACH + step : _REACH + step + size]

    # Of these four neighbours, only one can be a spike's other half.
    bound = np.maximum(np.minimum(beside(-1), beside(1)), np.minimum(beside(-2), beside(2)))
    rows, samples = np.nonzero(beside(0) > _SPIKE_RATIO * bound)
    around = np.lib.stride_tricks.sliding_window_view(sizes, 2 * _REACH + 1, axis=1)[rows, samples]
    own = around[:, _REACH]
    third_largest = np.sort(around, axis=1)[:, -3]
    # Among whole counts, or rounding, a lone 1 between zeros is no spike.
    is_spike = (own > _SPIKE_RATIO * third_largest) & (own > _SPIKE_RATIO * sizes.mean(axis=1)[rows] + 1e-30)
    return rows[is_spike], samples[is_spike]


def mend(values: Array, rows: Array, samples: Array) -> None:
    """Each spike becomes the cubic through its neighbours, or where it has a twin, their mean."""
    is_spike = np.zeros(values.shape, bool)
    is_spike[rows, samples] = True
    values[rows, samples] = 0
    near = (samples[:, None] + _NEIGHBOURS).clip(0, values.shape[1] - 1)
    is_bad = is_spike[rows[:, None], near]
    weights = np.where(is_bad.any(axis=1, keepdims=True), np.abs(_CUBIC_WEIGHTS) * ~is_bad, _CUBIC_WEIGHTS)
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
