"""What several programs do to traces, which are float32 and (traces, samples)."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.plane_waves import phasor, ramp
from uspjob.seismic.sampling import TimeAxis

# A band ends where its amplitude is this share of the largest.
_BAND_LEVEL = 0.05
# A shift by a fraction of a sample reaches this far into a mute.
_SHIFT_REACH = 12


def trapezoid(values: Array, corners: tuple[float, ...]) -> Array:
    low, first, last, high = corners
    rise = (values - low) / (first - low) if first > low else values >= low
    fall = (high - values) / (high - last) if high > last else values <= high
    return np.clip(np.minimum(rise, fall, dtype=np.float32), 0, 1)


def fast_length(samples: float) -> int:
    return scipy.fft.next_fast_len(math.ceil(samples), real=True)


def power_of(spectra: Array) -> Array:
    power = np.abs(spectra)
    return np.square(power, out=power)


def peaks(values: Array) -> Array:
    """A column with the largest size in each trace, or 1. Squares of traces that are divided by it cannot overflow."""
    largest = np.maximum(values.max(axis=1), -values.min(axis=1))[:, None]
    return np.where(largest > 1e-37, largest, np.float32(1))


def running_sum(values: Array, half: int) -> Array:
    """Over `half` samples on each side. It is the tail of one stretch of that length plus the head of the next, so
    nothing is subtracted, and a weak sample after strong ones keeps its precision."""
    (traces, size), width = values.shape, 2 * (half := min(half, values.shape[1])) + 1
    padded = np.zeros((traces, -(-size // width) + 1, width), values.dtype)
    padded.reshape(traces, -1)[:, half : half + size] = values
    sums = np.empty_like(padded[:, 1:])
    np.cumsum(padded[:, :-1, ::-1], axis=2, out=sums[..., ::-1])
    sums[..., 1:] += np.cumsum(padded[:, 1:, :-1], axis=2)
    return sums.reshape(traces, -1)[:, :size]


def running_mean(values: Array, half: int) -> Array:
    return running_sum(values, half) / running_sum(np.ones_like(values[:1]), half)


def agc(values: Array, half: int, floor: float = 1e-15) -> Array:
    """In place: each sample over the rms of the nonzero ones around it, or over `floor` times the trace's peak."""
    is_live = values != 0
    values /= peaks(values)
    power = running_sum(np.square(values), half)
    if is_live.all():
        power /= running_sum(np.ones_like(values[:1]), half)
    else:
        power /= np.maximum(running_sum(is_live.astype(np.float32), half), 1)
    np.sqrt(np.maximum(power, np.float32(floor**2), out=power), out=power)
    return np.divide(values, power, out=values)


def shifted(values: Array, shifts: Array) -> Array:
    """Each trace later by its number of samples. Zeros come in, and a mute at either end stays zero."""
    size = values.shape[1]
    # What wraps around is cut off below. One length for all keeps a trace's result apart from its neighbours' shifts.
    length = fast_length(size + 8 * _SHIFT_REACH)
    spectra = scipy.fft.rfft(values, length)
    spectra *= phasor(np.outer(shifts * (-2 * np.pi / length), np.arange(spectra.shape[1])))
    result, is_live = scipy.fft.irfft(spectra, length, overwrite_x=True)[:, :size], values != 0
    first, last = is_live.argmax(axis=1) + shifts, size - 1 - is_live[:, ::-1].argmax(axis=1) + shifts
    samples = np.arange(size, dtype=np.float32)
    return result * ((samples >= first[:, None] - _SHIFT_REACH) & (samples <= last[:, None] + _SHIFT_REACH))


class Spectrum(NamedTuple):
    frequencies: Array
    amplitudes: Array

    @classmethod
    def typical(cls, values: Array, axis: TimeAxis) -> "Spectrum":
        """Of traces that are first levelled in time, so that neither first breaks nor ground roll speak for all."""
        inward = np.minimum(np.arange(1, axis.size + 1), np.arange(axis.size, 0, -1))
        levelled = agc(values - values.mean(axis=1, keepdims=True) * (values != 0), axis.size // 8, 0.01)
        power = power_of(scipy.fft.rfft(levelled * ramp(16 * inward / axis.size).astype(np.float32)))
        smooth = running_mean(
            np.median(power[power.any(axis=1)] if power.any() else power, 0)[None], axis.size // 400 + 1
        )
        return cls(axis.frequencies(axis.size), np.sqrt(smooth[0]))

    def band(self, level: float = _BAND_LEVEL) -> tuple[float, float]:
        """Above that share of the peak, and above any floor of white noise."""
        floor = 2 * np.quantile(self.amplitudes[: 4 * len(self.amplitudes) // 5 + 1], 0.2)
        peak = self.amplitudes.max()
        strong = self.frequencies[self.amplitudes >= max(level * peak, floor if floor < peak / 2 else 0)]
        return float(strong[0]), float(strong[-1])

    @property
    def centre(self) -> float:
        """The mean frequency, weighted by power."""
        return float(np.average(self.frequencies, weights=self.amplitudes.astype(float) ** 2 + 1e-300))
