"""The band and the period of a data set, which set the scale of every window in time."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic import signals
from uspjob.seismic.sampling import TimeAxis

# A band ends where its amplitude is this share of the largest.
_BAND_LEVEL = 0.05
# Above the last frequency with this share, a spectrum is empty. It has more of that at a finer sample interval, so
# nothing may be measured there.
_EMPTY_LEVEL = 0.01
# The spectrum is smoothed over this share of what is not empty, on each side. The top share of that is its floor.
_SMOOTHED_SHARE, _FLOOR_SHARE = 1 / 150, 0.2
# The parts of a trace whose powers are compared, and how far their unevenness must pass that of noise. Empirical.
_STEADY_WINDOWS, _UNSTEADY = 10, 0.08


class Spectrum(NamedTuple):
    """In Hz: above `noise_from` there is only noise, and above `empty_from` nothing."""

    frequencies: Array
    amplitudes: Array
    noise_from: float
    empty_from: float

    @classmethod
    def typical(cls, values: Array, axis: TimeAxis) -> "Spectrum":
        """Of traces that are first levelled in time, so that neither first breaks nor ground roll speak for all."""
        values = values / signals.peaks(values)
        levelled = signals.agc(values - values.mean(axis=1, keepdims=True) * (values != 0), axis.size // 8, 0.01)
        powers = signals.power_of(scipy.fft.rfft(levelled * signals.end_taper(axis.size, 16)))
        power = np.median(powers[powers.any(axis=1)] if powers.any() else powers, 0)
        last = int(np.flatnonzero(power >= _EMPTY_LEVEL**2 * power.max())[-1])
        smooth = signals.running_mean(power[None], int(_SMOOTHED_SHARE * last) + 1)[0]
        frequencies = axis.frequencies(axis.size)
        empty_from = float(frequencies[last])
        return cls(frequencies, np.sqrt(smooth), _noise_from(values, axis, empty_from), empty_from)

    def band(self, level: float = _BAND_LEVEL) -> tuple[float, float]:
        """Where the amplitude is above that share of the peak, short of the noise."""
        amplitudes = self.amplitudes[: max(np.searchsorted(self.frequencies, self.noise_from, "right"), 2)]
        strong = self.frequencies[np.flatnonzero(amplitudes >= level * amplitudes.max())]
        return float(strong[0]), float(strong[-1])

    def centre(self, order: float) -> float:
        """The mean frequency of the traces' derivative of this order, weighted by the power above the floor of the
        noise. At an order of 1/2 ground roll no longer rules it, and at 1 nor does swell."""
        is_filled = self.frequencies <= self.empty_from
        frequencies, power = self.frequencies[is_filled], self.amplitudes[is_filled].astype(float) ** 2
        floor = np.median(power[frequencies >= (1 - _FLOOR_SHARE) * self.empty_from])
        weights = (power - floor).clip(0) * (frequencies <= self.noise_from) * frequencies ** (2 * order)
        return float(np.average(frequencies, weights=weights + 1e-300))

    @property
    def period(self) -> float:
        """In ms. It is no longer than the traces."""
        return 1000 / max(self.centre(order=0.5), self.frequencies[:2].max(), 1e-9)

    @property
    def corners(self) -> tuple[float, ...]:
        """Of a trapezoid over the band."""
        low, high = self.band()
        high = min(high, 0.9 * self.frequencies[-1]) or self.frequencies[-1]
        low = min(max(low, high / 16), high / 4)
        return tuple(float(f"{corner:.2g}") for corner in (low, 2 * low, 0.8 * high, high))


def _noise_from(values: Array, axis: TimeAxis, empty_from: float) -> float:
    """What a source sends out comes and goes, while noise is steady. The measure is the log of the mean power over the
    mean of its logs, which for steady noise is Euler's constant."""
    if (width := axis.size // _STEADY_WINDOWS) < 16 or len(values) < 16:
        return math.inf
    windows = values[:, : width * _STEADY_WINDOWS].reshape(len(values), -1, width)
    frequencies = axis.frequencies(width)[1:-1]
    count = max(int(np.searchsorted(frequencies, empty_from, "right")), 1)
    tapered = windows * np.hanning(width + 2)[1:-1].astype(np.float32)
    power = signals.power_of(scipy.fft.rfft(tapered))[..., 1 : count + 1] + 1e-20
    change = (np.log(power.mean(axis=1)) - np.log(power).mean(axis=1)).mean(axis=0) - np.euler_gamma
    if change.max() < 3 * _UNSTEADY or change[-1] > _UNSTEADY:
        return math.inf
    last = np.flatnonzero(change > _UNSTEADY)[-1]
    return float(np.interp(_UNSTEADY, change[[last + 1, last]], frequencies[[last + 1, last]]))
