"""Small parts of work in the frequency domain."""

import math

import numpy as np
import scipy.fft

from uspjob.arrays import Array

# The Hilbert transform is taken over this many times a trace's length, so that less of one end wraps to the other.
_HILBERT_PADDING = 1.25


def fast_length(samples: float) -> int:
    """The shortest real transform that holds them and is quick."""
    return scipy.fft.next_fast_len(math.ceil(samples), real=True)


def power_of(spectra: Array) -> Array:
    power = np.abs(spectra)
    return np.square(power, out=power)


def phasor(phase: Array) -> Array:
    """exp(i·phase) as complex64. A sine and a cosine in float32 are several times faster than a complex exp."""
    phase = phase.astype(np.float32, copy=False)
    result = np.empty(phase.shape, np.complex64)
    result.real = np.cos(phase)
    result.imag = np.sin(phase)
    return result


def even_phasors(omega: Array, times: Array) -> Array:
    """exp(iωt), (frequencies, *times), for evenly spaced frequencies. It is the product of a coarse table and a fine
    one, which is several times faster than sines."""
    size = max(math.isqrt(len(omega)), 1)
    coarse = phasor(np.multiply.outer(omega[::size], times))
    fine = phasor(np.multiply.outer(omega[:size] - omega[0], times))
    return (coarse[:, None] * fine).reshape(-1, *times.shape)[: len(omega)]


def analytic(values: Array) -> Array:
    """The analytic signal along the last axis: the values plus i times their Hilbert transform."""
    size = values.shape[-1]
    length = fast_length(_HILBERT_PADDING * size)
    spectra = scipy.fft.rfft(values, length)
    spectra[..., 1 : (length + 1) // 2] *= 2
    return scipy.fft.ifft(spectra, length)[..., :size]
