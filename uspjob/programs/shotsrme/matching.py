"""Fits predicted multiples to the data: one short filter for some shots, and then a gain and a phase that change
slowly with time and offset. So few free numbers cannot fit the primaries."""

import numpy as np
import scipy.fft
from scipy import linalg, ndimage
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.seismic import signals, water

# In periods: the filter's half length, and the sigma of the gain's window.
_HALF_FILTER, _WINDOW = 2.5, 3
_OFFSET_CLASSES, _CLASS_SIGMA, _WHITE_NOISE, _DAMPING = 24, 1.5, 1e-3, 0.1


def matched(values: Array, predicted: Array, offsets: Array, period: float) -> Array:
    """`period` is in samples."""
    size, half = values.shape[1], min(round(_HALF_FILTER * period), values.shape[1] // 4)
    classes = np.rint(offsets / (offsets.max() or 1) * (_OFFSET_CLASSES - 1)).astype(np.int64)
    by_class = csr_array(
        (np.ones(len(classes), np.float32), (classes, np.arange(len(classes)))), (_OFFSET_CLASSES, len(classes))
    )

    def smoothed(terms: Array) -> Array:
        return ndimage.gaussian_filter(by_class @ terms, (_CLASS_SIGMA, _WINDOW * period))

    # Loud places would decide the filter alone.
    scale, own_scale = (float(signals.peaks(each).max()) for each in (values, predicted))
    values, predicted = values / scale, predicted / own_scale
    level = smoothed(np.square(values))
    gains = (1 / np.sqrt(level + 0.05 * level.mean(axis=1, keepdims=True) + 1e-30))[classes]
    length = signals.fast_length(size + 2 * half)
    data, model = (scipy.fft.rfft(each * gains, length) for each in (values, predicted))
    auto, cross = (
        scipy.fft.irfft((each * model.conj()).sum(axis=0, dtype=np.complex128), length) for each in (model, data)
    )
    if auto[0] <= 0:
        return np.zeros_like(values)
    auto[0] *= 1 + _WHITE_NOISE
    taps = np.roll(
        np.pad(
            linalg.solve_toeplitz(auto[: 2 * half + 1], np.roll(cross, half)[: 2 * half + 1]),
            (0, length - 2 * half - 1),
        ),
        -half,
    )
    fitted = water.analytic(
        scipy.fft.irfft(scipy.fft.rfft(predicted, length) * scipy.fft.rfft(taps).astype(np.complex64), length)[:, :size]
    )
    power, left = smoothed(signals.power_of(fitted)) / 2, values - fitted.real
    power += _DAMPING * level + 1e-30
    gain, turn = (smoothed(left * each) / power for each in (fitted.real, fitted.imag))
    return scale * (fitted.real * (1 + gain.clip(-1, 1))[classes] + fitted.imag * turn.clip(-0.5, 0.5)[classes])
