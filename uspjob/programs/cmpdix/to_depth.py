"""Interval velocities, from time to depth. They are (traces, samples)."""

import math

import numpy as np
from scipy import ndimage, special

from uspjob.arrays import Array
from uspjob.seismic.survey.sections import FINEST_SPACING

# A Gaussian smooths over about this many sigmas.
_SIGMAS = 4
# The depth steps in the shortest wavelength. The image's wavelength is half of that, and needs two.
_STEPS_A_WAVE = 4
# A depth step is one of these, times a power of ten.
_ROUND_STEPS = np.array([1, 2, 2.5, 4, 5, 8])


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
    most = speed / (_STEPS_A_WAVE * frequency)
    choices = 10.0 ** math.floor(math.log10(most)) * _ROUND_STEPS
    return max(round(float(choices[choices <= most][-1]), 3), FINEST_SPACING)
