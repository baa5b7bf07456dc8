"""Fits predicted multiples to the data: one short filter for some shots, and then a gain and a phase that change
slowly with time and offset. Both count a sample less the more is left of it, so that primaries do not draw the fit."""

import numpy as np
import scipy.fft
from scipy import ndimage
from scipy.sparse import csr_array

from uspjob.arrays import Array, golden_places
from uspjob.seismic.signals.fourier import analytic, fast_length, power_of
from uspjob.seismic.signals.levelling import peak_sizes

# In periods: the filter's half length, and the sigma of the gain's window.
_HALF_FILTER = 2
_WINDOW = 1.5
_OFFSET_CLASSES = 24
_CLASS_SIGMA = 2
_WHITE_NOISE = 1e-4
_DAMPING = 0.1
_FITTED_CELLS = 2**21
_REWEIGHTINGS = 5
_LEAST_LEFT = 0.01
# The most power that is taken out, as a multiple of what is there.
_MOST_TAKEN = 8


def matched(values: Array, predicted: Array, offsets: Array, period: float) -> Array:
    """`period` is in samples. The filter is fitted to a share of the traces, which their order chooses."""
    if not predicted.any():
        return predicted
    classes = np.rint(offsets / (offsets.max() or 1) * (_OFFSET_CLASSES - 1)).astype(np.int64)
    by_class = csr_array(
        (np.ones(len(classes), np.float32), (classes, np.arange(len(classes)))), (_OFFSET_CLASSES, len(classes))
    )

    def smoothed(terms: Array) -> Array:
        return ndimage.gaussian_filter(by_class @ terms, (_CLASS_SIGMA, _WINDOW * period))

    scale = float(peak_sizes(values).max())
    values = values / scale
    predicted = predicted / peak_sizes(predicted).max()
    level = (smoothed(np.square(values)) / (smoothed(np.ones_like(values)) + 1e-9))[classes]
    floor = _LEAST_LEFT * (level + 0.05 * level.mean(axis=1, keepdims=True)) + 1e-20
    fitted = analytic(_filtered(values, predicted, floor, period))
    left = values - fitted.real
    weights = _weights(left, floor, period)
    power = smoothed(weights * (power_of(fitted) / 2 + _DAMPING * level)) + 1e-30
    gain, turn = (smoothed(weights * left * each) / power for each in (fitted.real, fitted.imag))
    multiples = fitted.real * (1 + gain.clip(-1, 1))[classes] + fitted.imag * turn.clip(-0.5, 0.5)[classes]
    # Nothing is taken from where the data has far less than that.
    own, taken = (
        ndimage.uniform_filter1d(np.square(each), max(round(period), 1)).clip(0) for each in (values, multiples)
    )
    return scale * multiples * np.minimum(_MOST_TAKEN * own / (taken + 1e-30), 1)


def _weights(left: Array, floor: Array, period: float) -> Array:
    return 1 / (ndimage.uniform_filter1d(np.square(left), max(round(0.7 * period), 1)).clip(0) + floor)


def _filtered(values: Array, predicted: Array, floor: Array, period: float) -> Array:
    size = values.shape[1]
    half = min(round(_HALF_FILTER * period), values.shape[1] // 4)
    rows = np.unique(
        (golden_places(np.arange(max(_FITTED_CELLS // (size * (2 * half + 1)), 8))) * len(values)).astype(np.int64)
    )
    lagged = np.lib.stride_tricks.sliding_window_view(
        np.pad(predicted[rows], ((0, 0), (half, half))), 2 * half + 1, axis=1
    )
    lagged = lagged.reshape(-1, 2 * half + 1)
    wanted = values[rows]
    weights = 1 / floor[rows]
    for _ in range(_REWEIGHTINGS):
        weighted = lagged * (weights / weights.max()).reshape(-1, 1)
        normal = (weighted.T @ lagged).astype(float)
        normal += (_WHITE_NOISE * np.trace(normal) / len(normal) + 1e-30) * np.eye(len(normal))
        taps = np.linalg.solve(normal, weighted.T @ wanted.ravel()).astype(np.float32)
        weights = _weights(wanted - (lagged @ taps).reshape(wanted.shape), floor[rows], period)
    length = fast_length(size + 2 * half)
    return scipy.fft.irfft(scipy.fft.rfft(predicted, length) * scipy.fft.rfft(taps[::-1], length), length)[
        :, half : half + size
    ]
