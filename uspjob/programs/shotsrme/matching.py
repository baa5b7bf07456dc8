"""Adaptive subtraction: fits predicted multiples to the data. Both are (traces, samples).

First comes one short filter for all the traces, and then a gain and a phase that change slowly with time and offset.
Both are reweighted least squares, in which a sample counts by 1 / (the power that is left around it + a floor). So
primaries, which are left, do not draw the fit. The tuning numbers are all empirical.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage
from scipy.sparse import csr_array

from uspjob.arrays import Array, golden_places
from uspjob.seismic.signals.fourier import analytic, fast_length, power_of
from uspjob.seismic.signals.levelling import peak_sizes

# In periods: the filter's half length. A longer one holds more of the wavelet, and can reach primaries.
_HALF_FILTER = 2
# On short traces, the half length is at most one in this many parts of them.
_FILTER_PARTS = 4
# What is added to the diagonal of the filter's equations, as a share of its mean.
_WHITE_NOISE = 1e-4
# The fits of the filter. Each after the first is weighted by what the one before has left.
_REWEIGHTINGS = 5
# The most entries in the filter's matrix. The filter is fitted to as many traces as that allows.
_FITTED_CELLS = 2**21
# But it is fitted to at least this many.
_FEWEST_FITTED = 8

# In periods: the window over which the power that is left is measured.
_LEFT_PERIODS = 0.7
# The floor is this share of the data's power at that time and offset. Lower lets the best-fitted samples rule.
_LEAST_LEFT = 0.01
# This share of the trace's mean power is added to the data's, for the times that are silent.
_SILENCE = 0.05

# The classes of offset, between which the gain and the phase may change.
_OFFSET_CLASSES = 24
# In those classes: the sigma over which they are smooth.
_CLASS_SIGMA = 2
# In periods: the sigma over which they are smooth in time. A shorter one takes out more, of primaries too.
_WINDOW = 1.5
# Multiples with this share of the data's power get half of their correction.
_DAMPING = 0.1
# The largest share of their Hilbert transform that may be added to them. They may be up to doubled.
_MOST_TURN = 0.5
# The most power that is taken out, as a multiple of what is there.
_MOST_TAKEN = 8


class Matched(NamedTuple):
    """`unseen` has the levelled power of the traces that the filter was not fitted to, before it and after."""

    multiples: Array
    unseen: Array


def matched(values: Array, predicted: Array, offsets: Array, period: float) -> Matched:
    """`period` is in samples. The filter is fitted to a share of the traces, which their order chooses."""
    if not predicted.any():
        return Matched(predicted, np.zeros(2))
    scale = float(peak_sizes(values).max())
    values = values / scale
    predicted = predicted / peak_sizes(predicted).max()
    classes = np.rint(offsets / (offsets.max() or 1) * (_OFFSET_CLASSES - 1)).astype(np.int64)
    smoothed = _smoother(classes, period)
    level = (smoothed(np.square(values)) / (smoothed(np.ones_like(values)) + 1e-9))[classes]
    floor = _LEAST_LEFT * (level + _SILENCE * level.mean(axis=1, keepdims=True)) + 1e-20

    filtered, is_unseen = _filtered(values, predicted, floor, period)
    unseen = np.array([(np.square(each) / floor)[is_unseen].sum(dtype=float) for each in (values, values - filtered)])
    fitted = analytic(filtered)
    # A trace and its Hilbert transform are orthogonal and equally strong, so each is fitted to what is left alone.
    left = values - fitted.real
    weights = _weights(left, floor, period)
    power = smoothed(weights * (power_of(fitted) / 2 + _DAMPING * level)) + 1e-30
    gain = (smoothed(weights * left * fitted.real) / power).clip(-1, 1)
    turn = (smoothed(weights * left * fitted.imag) / power).clip(-_MOST_TURN, _MOST_TURN)
    multiples = fitted.real * (1 + gain)[classes] + fitted.imag * turn[classes]

    # Nothing is taken from where the data has far less than that.
    allowed = _MOST_TAKEN * _local_power(values, period) / (_local_power(multiples, period) + 1e-30)
    return Matched(scale * multiples * np.minimum(allowed, 1), unseen)


def _smoother(classes: Array, period: float) -> Callable[[Array], Array]:
    """From (traces, samples) to smooth sums, (classes, samples)."""
    count = len(classes)
    by_class = csr_array((np.ones(count, np.float32), (classes, np.arange(count))), (_OFFSET_CLASSES, count))
    return lambda terms: ndimage.gaussian_filter(by_class @ terms, (_CLASS_SIGMA, _WINDOW * period))


def _local_power(values: Array, window: float) -> Array:
    return ndimage.uniform_filter1d(np.square(values), max(round(window), 1)).clip(0)


def _weights(left: Array, floor: Array, period: float) -> Array:
    return 1 / (_local_power(left, _LEFT_PERIODS * period) + floor)


def _filtered(values: Array, predicted: Array, floor: Array, period: float) -> tuple[Array, Array]:
    """The prediction through the two-sided Wiener filter that brings it nearest to the values; and the traces that it
    was not fitted to, which are at least half."""
    size = values.shape[1]
    half = min(round(_HALF_FILTER * period), size // _FILTER_PARTS)
    count = min(max(_FITTED_CELLS // (size * (2 * half + 1)), _FEWEST_FITTED), max(len(values) // 2, 1))
    rows = np.unique((golden_places(np.arange(count)) * len(values)).astype(np.int64))
    taps = _matching_filter(values[rows], predicted[rows], floor[rows], half, period)
    length = fast_length(size + 2 * half)
    spectra = scipy.fft.rfft(predicted, length) * scipy.fft.rfft(taps[::-1], length)
    return scipy.fft.irfft(spectra, length)[:, half : half + size], ~np.isin(np.arange(len(values)), rows)


def _matching_filter(wanted: Array, predicted: Array, floor: Array, half: int, period: float) -> Array:
    """Solves Lᵀ·W·L·taps = Lᵀ·W·wanted, where each column of L is the prediction at one lag."""
    padded = np.pad(predicted, ((0, 0), (half, half)))
    lagged = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=1).reshape(-1, 2 * half + 1)
    weights = 1 / floor
    for _ in range(_REWEIGHTINGS):
        weighted = lagged * (weights / weights.max()).reshape(-1, 1)
        normal = (weighted.T @ lagged).astype(float)
        normal += (_WHITE_NOISE * np.trace(normal) / len(normal) + 1e-30) * np.eye(len(normal))
        taps = np.linalg.solve(normal, weighted.T @ wanted.ravel()).astype(np.float32)
        weights = _weights(wanted - (lagged @ taps).reshape(wanted.shape), floor, period)
    return taps
