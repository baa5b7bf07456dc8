"""Wiener's prediction-error filters, for many traces at once.

With the autocorrelation r, the prediction a solves the Toeplitz system Σ r(i - j)·a(j) = r(gap + i). The filter is 1 at
lag 0, and -a from the gap on.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes

# The least white noise, as a share of the power. Autocorrelations from float32 transforms are no better than this.
_LEAST_WHITE_NOISE = 1e-6


class Wiener(NamedTuple):
    """All in samples. The filter predicts from `length` samples, of which the last lies `gap` back."""

    length: int
    gap: int
    design: slice
    white_noise: float
    samples: int

    @property
    def transform(self) -> int:
        return fast_length(self.samples + self.gap + self.length)

    def spectra(self, values: Array) -> Array:
        return scipy.fft.rfft(values, self.transform)

    def autocorrelations(self, values: Array, spectra: Array | None = None) -> Array:
        """(lags, traces), each 1 at lag 0; or all 0, for a silent trace. `spectra` are those of the whole traces."""
        if spectra is None or self.design != slice(0, self.samples):
            spectra = self.spectra(values[:, self.design])
        power = np.abs(spectra)
        power /= peak_sizes(power)
        cosines = _cosines(self.transform, self.gap + self.length)
        lags = (np.square(power, out=power) @ cosines).T.astype(np.float64, "C")
        return lags / np.where(lags[0], lags[0], 1)

    def filters(self, autocorrelations: Array) -> Array:
        """(traces, lags)."""
        lags = autocorrelations.copy()
        lags[0] = np.where(lags[0], lags[0], 1) * (1 + max(self.white_noise, _LEAST_WHITE_NOISE))
        filters = np.zeros_like(lags)
        filters[0] = 1
        filters[self.gap :] = -_levinson(lags, self.length, self.gap)
        return filters.T.astype(np.float32)

    def applied(self, spectra: Array, filters: Array) -> Array:
        spectra *= (filters @ _waves(self.transform, filters.shape[1])).view(np.complex64)
        return scipy.fft.irfft(spectra, self.transform, overwrite_x=True)[:, : self.samples]


@functools.lru_cache(2)
def _waves(transform: int, lags: int) -> Array:
    """For so few lags, a product with this is cheaper than a transform."""
    phases = np.outer(np.arange(lags), np.arange(transform // 2 + 1)) * (2 * np.pi / transform)
    return np.exp(-1j * phases).astype(np.complex64).view(np.float32)


@functools.lru_cache(2)
def _cosines(transform: int, lags: int) -> Array:
    cosines = _waves(transform, lags)[:, ::2].T.copy()
    cosines[1 : (transform + 1) // 2] *= 2
    return cosines


def _levinson(lags: Array, length: int, gap: int) -> Array:
    """Levinson's recursion on each column, to (length, traces). scipy's solver takes one matrix at a time."""
    spiking = np.zeros((length + 1, lags.shape[1]))
    gapped = np.zeros((length, lags.shape[1]))
    error = lags[0].copy()
    spiking[0] = 1
    for order in range(length):
        if gap > 1:
            miss = lags[gap + order] - np.einsum("lt,lt->t", gapped[:order], lags[order:0:-1])
            gapped[: order + 1] += miss / error * spiking[order::-1]
        miss = np.einsum("lt,lt->t", spiking[: order + 1], lags[order + 1 : 0 : -1])
        reflection = miss / error
        spiking[1 : order + 2] -= reflection * spiking[order::-1]
        error -= reflection * miss
    return gapped if gap > 1 else -spiking[1:]
