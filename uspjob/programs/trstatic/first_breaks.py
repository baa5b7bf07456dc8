"""The velocity of the first breaks: the straight line in offset and time along which the traces' energy rises most."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic import signals
from uspjob.seismic.sampling import TimeAxis

# In periods of the data: the window on each side of a break, the latest time at zero offset, and the step of that.
_WINDOW, _LATEST, _START_STEP = 1, 5, 1 / 8
# The farther traces see deeper, so only this share of the offsets is used.
_NEAR_SHARE = 0.6
# The step between trials, in the log of velocity; and the least mean rise, in the log of energy.
_VELOCITY_STEP, _LEAST_RISE = 0.02, 1.0
# Ground roll may rise more than the breaks before it. So the fastest line with this share of the best rise is taken.
_STRONG_SHARE = 0.7
# Only a fall below this share parts two ridges, so that a ripple on the flank of one is not another.
_VALLEY_SHARE = 0.6
# Its velocity is the middle of all that have this share of its rise.
_TOP_SHARE = 0.85


def velocity_of(values: Array, offsets: Array, axis: TimeAxis, period: float, fastest: float) -> float:
    """0 if no such line stands out, between one that leaves the record and the `fastest`."""
    used = (offsets > 0) & (offsets <= np.quantile(offsets, _NEAR_SHARE))
    values, offsets, half = values[used], offsets[used], max(axis.samples_in(_WINDOW * period / 2), 1)
    if len(np.unique(offsets)) < 4 or axis.size < 4 * half or axis.last <= 0:
        return 0
    rise, rows = _rises(values, half), np.arange(len(offsets))[:, None]
    speeds = np.exp(np.arange(np.log(1000 * offsets.max() / axis.last), np.log(fastest), _VELOCITY_STEP))
    starts, scores = period * np.arange(-_WINDOW, _LATEST, _START_STEP), np.zeros(len(speeds))
    for trial, speed in enumerate(speeds):
        samples = np.rint((1000 * offsets[:, None] / speed + starts - axis.origin) / axis.interval).astype(np.int64)
        scores[trial] = rise[rows, samples.clip(0, axis.size - 1)].mean(axis=0).max()
    return _crest(speeds, scores)


def _rises(values: Array, half: int) -> Array:
    """The log of the energy in the window after each sample, over the mean energy before it."""
    energy = np.square(values / signals.peaks(values))
    level = signals.running_mean(energy, half)
    before = np.cumsum(energy, axis=1) / np.arange(1, energy.shape[1] + 1) + 0.02 * energy.mean(axis=1, keepdims=True)
    rise = np.zeros_like(level)
    rise[:, :-half] = np.log((level[:, half:] + 1e-20) / (before[:, :-half] + 1e-20)).clip(0)
    return rise


def _crest(speeds: Array, scores: Array) -> float:
    """The middle of the top of the fastest strong ridge. Its highest point alone would jump with the noise."""
    if not len(scores) or scores.max() <= _LEAST_RISE:
        return 0
    is_strong = scores >= _STRONG_SHARE * scores.max()
    ridge_of = np.cumsum(scores < _VALLEY_SHARE * scores.max())
    scores = scores * (is_strong & (ridge_of == ridge_of[is_strong][-1]))
    if scores.argmax() in (0, len(scores) - 1):
        return 0
    top = (scores - _TOP_SHARE * scores.max()).clip(0)
    return float(f"{np.exp(np.average(np.log(speeds), weights=top)):.3g}")
