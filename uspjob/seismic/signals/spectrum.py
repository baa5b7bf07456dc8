"""The band and the period of a data set, which set the scale of every window in time."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import power_of
from uspjob.seismic.signals.levelling import MEASURING_FLOOR, agc, peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import end_taper
from uspjob.seismic.signals.windows import running_mean

# A band ends where its amplitude is this share of the largest. A lower level gives a wider band. Empirical.
_BAND_LEVEL = 0.05
# Above the last frequency with this share of the largest amplitude, a spectrum is empty. It has more of that at a finer
# sample interval, so nothing may be measured there.
EMPTY_LEVEL = 0.01
# A band that is found from the data ends at this share of Nyquist, or below.
HIGHEST_SHARE = 0.9
# The traces are levelled over one in this many parts of their length, on each side of a sample. Empirical.
_LEVELLED_PARTS = 8
# One in this many parts is tapered at each end of a trace, since a cut end has every frequency.
_TAPERED_PARTS = 16
# The spectrum is smoothed over this share of what is not empty, on each side. More fills wider notches. Empirical.
_SMOOTHED_SHARE = 1 / 150
# The top share of what is not empty, whose power is taken as the floor of the noise. Empirical.
_FLOOR_SHARE = 0.2
# The period is that of the traces' derivative of this order. A higher one gives ground roll less say. Empirical.
_PERIOD_ORDER = 0.5
# The least and the greatest ratio of a filter's last corner to its first: two to four octaves.
_BAND_RATIOS = (4, 16)
# A filter is flat up to this share of its last corner. A higher one rings longer.
FLAT_SHARE = 0.8
# The parts of a trace whose powers are compared, to tell signal from steady noise.
_STEADY_WINDOWS = 10
# That takes this many traces, and this many samples in a part. With fewer, no frequency is taken for noise.
_FEWEST_TO_COMPARE = 16
# In the log of power: a frequency holds signal if its unevenness passes that of noise by this much. Empirical.
_UNSTEADY = 0.08
# Unless some frequency passes it by this much, the traces are steady throughout, and nothing is cut. Empirical.
_PLAINLY_UNSTEADY = 3 * _UNSTEADY
# The median of the traces' unevenness tells where most hold only noise. Of noise it is -0.09, and of signal over this.
_USUALLY_UNSTEADY = -0.01
# A filter ends there, if that is below this share of its band. Nearer to its end, the difference is chance.
_NARROWER_SHARE = 0.8


class Spectrum(NamedTuple):
    """In Hz: above `noise_from` there is only noise, and above `empty_from` nothing. Above `mostly_noise_from`, only
    a few traces have more, as those beside the source do."""

    frequencies: Array
    amplitudes: Array
    noise_from: float
    empty_from: float
    mostly_noise_from: float = math.inf

    @classmethod
    def typical(cls, values: Array, axis: TimeAxis) -> "Spectrum":
        """The median over traces that are first levelled in time, so that neither first breaks nor ground roll speak
        for all."""
        values = values / peak_sizes(values)
        unbiased = values - values.mean(axis=1, keepdims=True) * (values != 0)
        levelled = agc(unbiased, axis.size // _LEVELLED_PARTS, MEASURING_FLOOR)
        powers = power_of(scipy.fft.rfft(levelled * end_taper(axis.size, _TAPERED_PARTS)))
        power = np.median(powers[powers.any(axis=1)] if powers.any() else powers, 0)
        last = last_filled(power)
        smooth = running_mean(power[None], int(_SMOOTHED_SHARE * last) + 1)[0]
        frequencies = axis.frequencies(axis.size)
        empty_from = float(frequencies[last])
        compared = _unevenness(values, axis, empty_from)
        return cls(frequencies, np.sqrt(smooth), _noise_from(*compared), empty_from, _mostly_noise_from(*compared))

    def band(self, level: float = _BAND_LEVEL) -> tuple[float, float]:
        """Where the amplitude is above that share of the peak, short of the noise."""
        amplitudes = self.amplitudes[: max(np.searchsorted(self.frequencies, self.noise_from, "right"), 2)]
        strong = self.frequencies[np.flatnonzero(amplitudes >= level * amplitudes.max())]
        return float(strong[0]), float(strong[-1])

    def highest(self, level: float) -> float:
        """The top of that band, or the frequency of the period if that is higher."""
        return max(self.band(level)[1], 1000 / self.period)

    def centre(self, order: float) -> float:
        """The mean frequency of the traces' derivative of this order: Σ f·w / Σ w, for w = (power - floor)·f^(2·order).
        At an order of 1/2 ground roll no longer rules it, and at 1 nor does swell."""
        is_filled = self.frequencies <= self.empty_from
        frequencies = self.frequencies[is_filled]
        power = self.amplitudes[is_filled].astype(float) ** 2
        floor = np.median(power[frequencies >= (1 - _FLOOR_SHARE) * self.empty_from])
        weights = (power - floor).clip(0) * (frequencies <= self.noise_from) * frequencies ** (2 * order)
        return float(np.average(frequencies, weights=weights + 1e-300))

    @property
    def period(self) -> float:
        """In ms. It is no longer than the traces."""
        return 1000 / max(self.centre(_PERIOD_ORDER), self.frequencies[:2].max(), 1e-9)

    @property
    def corners(self) -> tuple[float, ...]:
        """Of a trapezoid over the band, which rises over an octave."""
        low, high = self.band()
        high = min(high, HIGHEST_SHARE * self.frequencies[-1]) or self.frequencies[-1]
        high = self.mostly_noise_from if self.mostly_noise_from < _NARROWER_SHARE * high else high
        narrowest, widest = _BAND_RATIOS
        low = min(max(low, high / widest), high / narrowest)
        return tuple(float(f"{corner:.2g}") for corner in (low, 2 * low, FLAT_SHARE * high, high))


def last_filled(power: Array) -> int:
    """The index above which a power spectrum is empty."""
    return int(np.flatnonzero(power >= EMPTY_LEVEL**2 * power.max())[-1])


def band_of(power: Array, frequencies: Array, level: float) -> tuple[float, float]:
    """The lowest and highest frequency whose amplitude is over `level` times the largest. A bias is no signal."""
    strong = frequencies[1:][power[1:] >= level**2 * power[1:].max()]
    return float(strong[0]), float(strong[-1])


def _unevenness(values: Array, axis: TimeAxis, empty_from: float) -> tuple[Array, Array]:
    """What a source sends out comes and goes, while noise is steady. Over the parts of a trace, the unevenness
    log(mean(power)) - mean(log(power)) of steady noise is Euler's constant. Gives some frequencies, and by how much
    each trace passes that at each."""
    width = axis.size // _STEADY_WINDOWS
    if min(width, len(values)) < _FEWEST_TO_COMPARE:
        return np.zeros(1), np.zeros((1, 1))
    windows = values[:, : width * _STEADY_WINDOWS].reshape(len(values), -1, width)
    frequencies = axis.frequencies(width)[1:-1]
    count = max(int(np.searchsorted(frequencies, empty_from, "right")), 1)
    tapered = windows * np.hanning(width + 2)[1:-1].astype(np.float32)
    power = power_of(scipy.fft.rfft(tapered))[..., 1 : count + 1] + 1e-20
    unevenness = np.log(power.mean(axis=1)) - np.log(power).mean(axis=1)
    return frequencies, unevenness - np.euler_gamma


def _mostly_noise_from(frequencies: Array, unevenness: Array) -> float:
    excess = running_mean(np.median(unevenness, axis=0)[None], 1)[0]
    plain = np.flatnonzero(excess > _UNSTEADY)
    if not len(plain) or not (is_noise := excess[plain[-1] :] < _USUALLY_UNSTEADY).any():
        return math.inf
    first = plain[-1] + is_noise.argmax()
    return float(np.interp(_USUALLY_UNSTEADY, excess[[first, first - 1]], frequencies[[first, first - 1]]))


def _noise_from(frequencies: Array, unevenness: Array) -> float:
    excess = unevenness.mean(axis=0)
    if excess.max() < _PLAINLY_UNSTEADY or excess[-1] > _UNSTEADY:
        return math.inf
    last = np.flatnonzero(excess > _UNSTEADY)[-1]
    return float(np.interp(_UNSTEADY, excess[[last + 1, last]], frequencies[[last + 1, last]]))
