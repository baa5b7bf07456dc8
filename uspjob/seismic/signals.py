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
_STEADY_WINDOWS, _UNSTEADY = 10, 0.08


def trapezoid(values: Array, corners: tuple[float, ...]) -> Array:
    low, first, last, high = corners
    rise = (values - low) / (first - low) if first > low else values >= low
    fall = (high - values) / (high - last) if high > last else values <= high
    return np.clip(np.minimum(rise, fall, dtype=np.float32), 0, 1)


def end_taper(size: int, parts: int) -> Array:
    """Weights that rise over the first of so many parts of a trace, and fall over the last."""
    inward = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1))
    return ramp(parts * inward / size).astype(np.float32)


def fast_length(samples: float) -> int:
    return scipy.fft.next_fast_len(math.ceil(samples), real=True)


def power_of(spectra: Array) -> Array:
    power = np.abs(spectra)
    return np.square(power, out=power)


def peaks(values: Array) -> Array:
    """A column with the largest size in each trace, or 1. Squares of traces that are divided by it cannot overflow."""
    largest = np.maximum(values.max(axis=1), -values.min(axis=1))[:, None]
    return np.where(largest > 1e-37, largest, np.float32(1))


def peak_shifts(before: Array, top: Array, after: Array) -> Array:
    """From the middle one to the top of the parabola through three values, in steps."""
    return ((after - before) / (2 * (2 * top - before - after).clip(1e-30))).clip(-1, 1)


def running_sum(values: Array, half: int) -> Array:
    """Over `half` samples on each side, from the sums over 1, 2, 4 ... samples that make up that width. Nothing is
    subtracted, so a weak sample after strong ones keeps its precision."""
    (traces, size), width = values.shape, 2 * (half := min(half, values.shape[1])) + 1
    # End to end, with the zeros between two traces serving both.
    count = traces * (size + half)
    spans = np.zeros(count + width, values.dtype)
    spans[half : half + count].reshape(traces, size + half)[:, :size] = values
    sums, spare, summed = spans[:count].copy(), np.empty_like(spans), 1
    for bit in range(1, width.bit_length()):
        step = 1 << bit - 1
        spans, spare = np.add(spans[:-step], spans[step:], out=spare[: len(spans) - step]), spans
        if width >> bit & 1:
            sums += spans[summed : summed + count]
            summed += 2 * step
    return sums.reshape(traces, size + half)[:, :size]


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
    """Above `noise_from`, in Hz, there is only noise."""

    frequencies: Array
    amplitudes: Array
    noise_from: float

    @classmethod
    def typical(cls, values: Array, axis: TimeAxis) -> "Spectrum":
        """Of traces that are first levelled in time, so that neither first breaks nor ground roll speak for all."""
        levelled = agc(values - values.mean(axis=1, keepdims=True) * (values != 0), axis.size // 8, 0.01)
        power = power_of(scipy.fft.rfft(levelled * end_taper(axis.size, 16)))
        smooth = running_mean(
            np.median(power[power.any(axis=1)] if power.any() else power, 0)[None], axis.size // 400 + 1
        )
        return cls(axis.frequencies(axis.size), np.sqrt(smooth[0]), _noise_from(values, axis))

    def band(self, level: float = _BAND_LEVEL) -> tuple[float, float]:
        """Where the amplitude is above that share of the peak, short of the noise."""
        amplitudes = self.amplitudes[: max(np.searchsorted(self.frequencies, self.noise_from, "right"), 2)]
        strong = self.frequencies[np.flatnonzero(amplitudes >= level * amplitudes.max())]
        return float(strong[0]), float(strong[-1])

    @property
    def centre(self) -> float:
        """The mean frequency, weighted by the power above the floor of the noise."""
        power = self.amplitudes.astype(float) ** 2
        return float(np.average(self.frequencies, weights=(power - np.quantile(power, 0.25)).clip(0) + 1e-300))


def corners_for(values: Array, axis: TimeAxis) -> tuple[float, ...]:
    """Of a trapezoid over the band of these traces."""
    low, high = Spectrum.typical(values, axis).band()
    high = min(high, 0.9 * axis.nyquist) or axis.nyquist
    low = min(max(low, high / 16), high / 4)
    return tuple(float(f"{corner:.2g}") for corner in (low, 2 * low, 0.8 * high, high))


def _noise_from(values: Array, axis: TimeAxis) -> float:
    """What a source sends out comes and goes, while noise is steady. The measure is the log of the mean power over the
    mean of its logs, which for steady noise is Euler's constant."""
    if (width := axis.size // _STEADY_WINDOWS) < 16 or len(values) < 16:
        return math.inf
    windows = (values / peaks(values))[:, : width * _STEADY_WINDOWS].reshape(len(values), -1, width)
    power = power_of(scipy.fft.rfft(windows * np.hanning(width + 2)[1:-1].astype(np.float32)))[..., 1:-1] + 1e-20
    change = (np.log(power.mean(axis=1)) - np.log(power).mean(axis=1)).mean(axis=0) - np.euler_gamma
    if change.max() < 3 * _UNSTEADY or change[-1] > _UNSTEADY:
        return math.inf
    return float(axis.frequencies(width)[1:-1][change > _UNSTEADY][-1])
