"""Interval velocities, from time to depth. They are (traces, samples)."""

import numpy as np
from scipy import ndimage, special

from uspjob.arrays import Array
from uspjob.seismic.signals.sampling import round_step

# A Gaussian smooths over about this many sigmas.
_SIGMAS = 4
# The depth steps in the shortest wavelength. The image's wavelength is half of that, and needs two.
_STEPS_A_WAVE = 4


def smoothed(values: Array, length: float, axis: int) -> Array:
    """By a Gaussian, with the edge values held. Its tails beyond the far edge meet only those, and so are summed."""
    if length <= 1:
        return values
    sigma = length / _SIGMAS
    size = values.shape[axis]
    if length <= size:
        return ndimage.gaussian_filter1d(values, sigma, axis, mode="nearest")
    shares = np.diff(special.ndtr((np.arange(-size, size) + 0.5) / sigma), prepend=0, append=1)
    return ndimage.correlate1d(values, shares, axis, mode="nearest")


def depths_of(speeds: Array, step: float) -> Array:
    """z = ∫ v dt / 2, at the middle of each `step` of two-way time, in ms."""
    return (speeds.cumsum(axis=1, dtype=np.float64) - speeds / 2) * step / 2000


def depth_step(speed: float, frequency: float) -> float:
    """The largest round one that holds that frequency in a rock of that speed."""
    return round_step(speed / (_STEPS_A_WAVE * frequency))
