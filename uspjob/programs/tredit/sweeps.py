"""A vibrator's sweep, and correlation with it: c(t) = Σ trace(t + τ)·sweep(τ) / Σ sweep(τ)²."""

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.formats.meanings.vibroseis import Sweep
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.tapers import ramp

# A sweep ends with its last sample over this share of its peak.
_END_LEVEL = 0.05
# A sine has a kurtosis of 1.5. A pilot with more than this is a pulse, as it is once it has been correlated itself.
_MOST_KURTOSIS = 6


def linear(sweep: Sweep, interval: float) -> Array:
    """It starts as a sine. `interval` is in ms."""
    times = np.arange(0, sweep.length, interval)
    cycles = times / 1000 * (sweep.first_hertz + (sweep.last_hertz - sweep.first_hertz) * times / (2 * sweep.length))
    rise = ramp(times / sweep.first_taper) if sweep.first_taper > 0 else 1
    fall = ramp((sweep.length - times) / sweep.last_taper) if sweep.last_taper > 0 else 1
    return (np.sin(2 * np.pi * cycles) * rise * fall).astype(np.float32)


def length_of(pilot: Array) -> int:
    """In samples; 0 if it is no sweep."""
    sizes = np.abs(pilot)
    if not 0 < sizes.max() < np.inf:
        return 0
    length = int(np.flatnonzero(sizes > _END_LEVEL * sizes.max())[-1]) + 1
    return length if kurtosis(pilot[None, :length]) < _MOST_KURTOSIS else 0


def correlated(values: Array, pilots: Array, pilot_of: Array, size: int) -> Array:
    """The first `size` lags of each trace with its own row of `pilots`. An echo of the sweep keeps its size."""
    length = fast_length(max(values.shape[1], pilots.shape[1]) + size)
    peaks = peak_sizes(pilots)
    scaled = pilots / peaks
    filters = scipy.fft.rfft(scaled, length).conj() / (np.vecdot(scaled, scaled)[:, None] * peaks)
    return scipy.fft.irfft(scipy.fft.rfft(values, length) * filters[pilot_of], length)[:, :size]


def kurtosis(values: Array) -> float:
    """That of the usual trace: 3 for noise, and far more where the energy comes in pulses."""
    power = np.square((values - values.mean(axis=1, keepdims=True)) / peak_sizes(values), dtype=float)
    return float(np.median(np.mean(power**2, axis=1) / (np.mean(power, axis=1) ** 2 + 1e-300)))
