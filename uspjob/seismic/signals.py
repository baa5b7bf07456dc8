"""What several programs do to traces, which are float32 and (traces, samples)."""

import math

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic import mutes
from uspjob.seismic.baselines import Baselines
from uspjob.seismic.plane_waves import phasor, ramp

# The samples in which the ringing of a shift by a fraction dies away.
_SHIFT_ROOM = 96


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
    """Each trace later by its number of samples. Zeros come in, and its mutes move with it. `values` is overwritten."""
    size, muted = values.shape[1], mutes.find(values)
    baselines = Baselines.under(values, muted)
    baselines.take_out(values, muted)
    # What wraps around is cut off below. One length for all keeps a trace's result apart from its neighbours' shifts.
    length = fast_length(size + _SHIFT_ROOM)
    spectra = scipy.fft.rfft(values, length)
    spectra *= phasor(np.outer(shifts * (-2 * np.pi / length), np.arange(spectra.shape[1])))
    result = scipy.fft.irfft(spectra, length, overwrite_x=True)[:, :size]
    places = np.arange(size, dtype=np.float32) - shifts.astype(np.float32)[:, None]
    baselines.put_back(result, places)
    result *= (places >= -0.5) & (places <= size - 0.5)
    return mutes.restored(result, mutes.carried(muted, places))
