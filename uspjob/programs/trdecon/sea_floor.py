"""One filter that gives a marine line a zero-phase wavelet.

The gun, its bubble and the ghosts are of minimum phase, so a spiking filter takes out most of them. What it leaves of
the phase is read from the sea floor's echo, which is a positive spike. Its true time is the lag of its first multiple.

Times are in ms. With the direct wave at d, an echo at t has its first multiple at √(4t² - 3d²). The tuning numbers are
all empirical.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.seismic.signals.fourier import analytic, fast_length, power_of
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.peaks import first_strong_peaks
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.spectrum import Spectrum
from uspjob.seismic.signals.tapers import ramp, trapezoid

# In periods: the length of the direct wave, which is muted before the floor is sought.
_DIRECT = 1.8
# The echo is doubted if a stronger wave comes less than this many periods before it.
_CROWDED_PERIODS = 5

# In periods: the longest wavelet, with its bubble. A longer one takes in the geology.
_MOST_PERIODS = 12
# In periods: how long before the first multiple the wavelet must end.
_CLEAR_PERIODS = 1
# In periods before the echo's peak: where the traces begin to count for the spiking filter.
_LEAD_PERIODS = 3
# The share of the wavelet's length over which its cepstrum is tapered.
_CEPSTRUM_TAPER = 0.15
# The least white noise, as a share of the mean power. It keeps the log finite.
_LEAST_WHITE_NOISE = 1e-6

# The band's low end is at least its high end over this.
_WIDEST_RATIO = 20
# As multiples of the low end: where the new wavelet's spectrum begins to rise, and where it is whole.
_RISE = (0.5, 1.5)
# As multiples of the high end: where it begins to fall, and where it ends. A longer slope rings less.
_FALL = (0.6, 1.1)

# In periods: the half window about the echo, from which its phase is read.
_HALF_WINDOW = 1.8
# One in this many parts is tapered at the outer end of each half.
_TAPERED_PARTS = 2.5
# The mean of the near traces' echoes, each with a peak of 1, must have a peak of this, or they have none in common.
_LEAST_AGREEMENT = 0.5
# As a share of its largest amplitude: where the echo's spectrum is this weak, the filter is halved.
_WATER_LEVEL = 0.02

# In periods: the largest delay of the wavelet that is sought.
_MOST_DELAY = 1.5
# The delays that are tried, from as early to as late as that.
_DELAY_TRIALS = 121
# In half windows: a multiple that lies nearer to the echo than this is not looked at.
_LEAST_LAG = 1.5
# The correlation that the multiple must have with the echo turned over, for its delay to be believed.
_LEAST_LIKENESS = 0.4

# The filter is used if it raises the peak over the rms by this factor. Less comes from the change of band alone.
_LEAST_SHARPENING = 1.05
# That peak is sought among this many times the samples.
_FINER = 4


class Shaping(NamedTuple):
    length: int
    response: Array

    def applied(self, values: Array) -> Array:
        spectra = scipy.fft.rfft(values, self.length)
        spectra *= self.response
        return scipy.fft.irfft(spectra, self.length, overwrite_x=True)[:, : values.shape[1]]


class NearTraces(NamedTuple):
    """Those of the least offset, (traces, samples), and the direct wave's time on each."""

    name: str
    values: Array
    direct_times: Array
    axis: TimeAxis


class FloorEcho(NamedTuple):
    """Its time, its delay after spiking, and its new band in Hz."""

    floor: float
    delay: float
    low: float
    high: float


def design(near: NearTraces, given_length: float | None, white_noise: float) -> tuple[Shaping, FloorEcho]:
    axis = near.axis
    spectrum = Spectrum.typical(near.values, axis)
    period = spectrum.period
    after_direct = _after_direct(near, period)
    floor_time = float(np.median(_floor_times(near.values * after_direct, axis)))
    direct_time = float(np.median(near.direct_times))
    _warn_if_crowded(near, after_direct, floor_time - direct_time, period)

    # The first multiple follows the floor by this long, and no part of the wavelet may be sought that late.
    vertical_time = math.sqrt(max(floor_time**2 - direct_time**2, period**2))
    multiple_lag = math.sqrt(floor_time**2 + 3 * vertical_time**2) - floor_time
    longest = min(given_length or _MOST_PERIODS * period, max(multiple_lag - _CLEAR_PERIODS * period, period))
    # The gain lets the deeper reflections, which are whiter than the floor and its next beds, have their say. It is
    # even over the floor's own wavelet, whose bubble it would make too strong.
    gain = axis.times.clip(floor_time + longest) / axis.last
    gained = near.values * ramp((axis.times - floor_time) / period + _LEAD_PERIODS) * gain * after_direct
    length = fast_length(2 * axis.size)
    low, high = spectrum.band()
    low = max(low, high / _WIDEST_RATIO)
    corners = (*(low * each for each in _RISE), *(high * each for each in _FALL))
    band = ramp(trapezoid(axis.frequencies(length), corners))
    response = spiking_filter(gained, length, longest / axis.interval, white_noise) * band
    spiking = Shaping(length, response.astype(np.complex64))

    spiked = near._replace(values=spiking.applied(near.values))
    times = _floor_times(spiked.values * after_direct, axis)
    half = axis.samples_in(min(_HALF_WINDOW * period, multiple_lag / 2)) + 1
    lags = axis.interval * np.arange(-half, half + 1)
    echoes = _around(spiked, times, lags)
    echo = (echoes / peak_sizes(echoes)).mean(axis=0)
    if np.abs(analytic(echo)).max() < _LEAST_AGREEMENT:
        raise DataError(
            f"{near.name}: its near traces have no echo in common, as a sea floor's would be; is it a marine line?"
        )
    delay = _delay(spiked, echoes, times, lags, period)
    response = spiking.response * _to_zero_phase(echo, delay, axis, length)
    return Shaping(length, response.astype(np.complex64)), FloorEcho(float(np.median(times)) - delay, delay, low, high)


def sharpens(shaping: Shaping, near: NearTraces) -> bool:
    """Whether more of each trace's energy then lies in one positive peak."""
    after_direct = _after_direct(near, Spectrum.typical(near.values, near.axis).period)
    before, after = (_sharpness(each * after_direct) for each in (near.values, shaping.applied(near.values)))
    return after > _LEAST_SHARPENING * before


def _sharpness(values: Array) -> float:
    size = values.shape[1]
    peaks = scipy.fft.irfft(scipy.fft.rfft(values), _FINER * size).max(axis=1)
    return float(np.mean(peaks / (np.linalg.norm(values, axis=1) + 1e-30)))


def _after_direct(near: NearTraces, period: float) -> Array:
    return ramp((near.axis.times - near.direct_times[:, None]) / (_DIRECT * period) * 2 - 1).astype(np.float32)


def _warn_if_crowded(near: NearTraces, after_direct: Array, lag: float, period: float) -> None:
    """`lag` is that of the echo after the direct wave."""
    before, after = (np.median(np.abs(near.values * share).max(axis=1)) for share in (1 - after_direct, after_direct))
    if before > after and lag < _CROWDED_PERIODS * period:
        report.warn(
            f"{near.name}: on its near traces a stronger wave comes just before what is taken as the sea floor, which "
            "may then be the direct wave's bubble or a multiple; check the floor's time, or use --gap"
        )


def spiking_filter(values: Array, length: int, longest: float, white_noise: float) -> Array:
    """The spectrum of the inverse of the minimum-phase wavelet, by Kolmogorov's factorization: exp(-transform of the
    causal half of the cepstrum).

    In the cepstrum, which is the transform of the log of the power, an echo is a spike at its own lag. So cutting that
    at `longest` samples leaves the multiples out. A prediction filter of that length would foresee a part of them.
    """
    power = power_of(scipy.fft.rfft(values, length))
    power = (power / power.mean(axis=1, keepdims=True).clip(1e-300)).mean(axis=0)
    cepstrum = scipy.fft.irfft(np.log(power + max(white_noise, _LEAST_WHITE_NOISE)), length)
    lags = np.arange(length // 2)
    causal = cepstrum[: len(lags)] * ramp((1 - lags / longest) / _CEPSTRUM_TAPER) * (lags > 0)
    return np.exp(-scipy.fft.rfft(causal, length))


def _to_zero_phase(echo: Array, delay: float, axis: TimeAxis, length: int) -> Array:
    """conj(E) / (|E| + water level), for the spectrum E of the echo, whose middle sample lies `delay` after time 0."""
    spectrum = scipy.fft.rfft(np.roll(np.pad(echo, (0, length - len(echo))), -(len(echo) // 2)))
    spectrum *= np.exp(-2j * np.pi * axis.frequencies(length) * delay / 1000)
    return spectrum.conj() / (np.abs(spectrum) + _WATER_LEVEL * np.abs(spectrum).max())


def _floor_times(values: Array, axis: TimeAxis) -> Array:
    return axis.origin + axis.interval * first_strong_peaks(np.abs(analytic(values)))


def _around(near: NearTraces, times: Array, lags: Array) -> Array:
    """A tapered window about one time on each trace: (traces, lags)."""
    taper = ramp(_TAPERED_PARTS * (1 - np.abs(lags / lags[-1]))).astype(np.float32)
    return interpolated(near.values, near.axis.places(times[:, None] + lags)) * taper


def _delay(near: NearTraces, echoes: Array, times: Array, lags: Array, period: float) -> float:
    """Of the picks after the true times: that for which the multiples hold most of the echoes turned over."""
    trials = np.linspace(-_MOST_DELAY * period, _MOST_DELAY * period, _DELAY_TRIALS)
    sizes = np.linalg.norm(echoes, axis=1) + 1e-30
    scores = []
    likenesses = []
    for delay in trials:
        multiple_times = np.sqrt((4 * (times - delay) ** 2 - 3 * near.direct_times**2).clip(0)) + delay
        multiples = _around(near, multiple_times, lags)
        # In shallow water a trial may reach back to the echo itself.
        is_clear = multiple_times - times > _LEAST_LAG * lags[-1]
        projections = -np.vecdot(multiples, echoes) / sizes * is_clear
        scores.append(np.mean(projections / sizes))
        likenesses.append(np.mean(projections / (np.linalg.norm(multiples, axis=1) + 1e-30)))
    best = int(np.argmax(scores))
    if likenesses[best] > _LEAST_LIKENESS:
        return float(trials[best])
    report.warn(
        f"{near.name}: the sea floor's multiple is not found, so the wavelet's phase is mended, but not its delay"
    )
    return 0
