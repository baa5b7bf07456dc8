"""The velocity of the first breaks: the straight line in offset and time along which the traces' energy rises most."""

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic import signals
from uspjob.seismic.sampling import TimeAxis

# In ms: the window on each side of a break, and the latest time at zero offset.
_WINDOW, _LATEST = 40, 200
_TRIALS, _LEAST_RISE = 120, 1.0


def velocity_of(values: Array, offsets: Array, axis: TimeAxis, slowest: float, fastest: float) -> float:
    """0 if no such line stands out between those velocities. The farthest traces, which see deeper, are not used."""
    used = (offsets > 0) & (offsets <= np.quantile(offsets, 0.6))
    values, offsets, half = values[used], offsets[used], max(axis.samples_in(_WINDOW / 2), 1)
    if len(np.unique(offsets)) < 4 or axis.size < 4 * half:
        return 0
    energy = np.square(values / signals.peaks(values))
    level = signals.running_mean(energy, half)
    before = np.cumsum(energy, axis=1) / np.arange(1, axis.size + 1) + 0.02 * energy.mean(axis=1, keepdims=True)
    rise = np.zeros_like(level)
    rise[:, :-half] = np.log((level[:, half:] + 1e-20) / (before[:, :-half] + 1e-20)).clip(0)
    speeds, starts = np.geomspace(slowest, fastest, _TRIALS), np.arange(-_WINDOW, _LATEST, _WINDOW / 8)
    rows, scores = np.arange(len(offsets))[:, None], []
    for speed in speeds:
        samples = np.rint((1000 * offsets[:, None] / speed + starts - axis.origin) / axis.interval).astype(np.int64)
        scores.append(rise[rows, samples.clip(0, axis.size - 1)].mean(axis=0).max())
    best = int(np.argmax(scores))
    return float(f"{speeds[best]:.2g}") if 0 < best < _TRIALS - 1 and scores[best] > _LEAST_RISE else 0
