"""One filter that gives a marine line a zero-phase wavelet.

The gun, its bubble and the ghosts are of minimum phase, so a spiking filter takes out most of them. What it leaves of
the phase is read from the sea floor's echo, which is a positive spike. Its true time is the lag of its first multiple.
"""

import math
from collections.abc import Callable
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

# In periods: the longest wavelet, with its bubble; and how long before the first multiple it must end.
_MOST_PERIODS = 12
_CLEAR_PERIODS = 1
# The share of that length that is tapered; and what keeps the log finite.
_CEPSTRUM_TAPER = 0.15
_LEAST_WHITE_NOISE = 1e-6
# In periods: the direct wave's length, the half window about the echo, and the largest delay of the wavelet.
_DIRECT = 1.8
_HALF_WINDOW = 1.8
_MOST_DELAY = 1.5
# The echo is doubted if a stronger wave comes less than this many periods before it.
_CROWDED_PERIODS = 5
_LEAST_LIKENESS = 0.4
_LEAST_AGREEMENT = 0.5


class Shaping(NamedTuple):
    length: int
    response: Array

    def applied(self, values: Array) -> Array:
        spectra = scipy.fft.rfft(values, self.length)
        spectra *= self.response
        return scipy.fft.irfft(spectra, self.length, overwrite_x=True)[:, : values.shape[1]]


def design(
    name: str,
    near: Array,
    delays: Array,
    axis: TimeAxis,
    given_length: float | None,
    white_noise: float,
    tell: Callable[[str], None],
) -> Shaping:
    """`near` are the traces of the least offset, and `delays` the direct wave's times on them, in ms."""
    spectrum = Spectrum.typical(near, axis)
    period = spectrum.period
    low, high = spectrum.band()
    after_direct = ramp((axis.times - delays[:, None]) / (_DIRECT * period) * 2 - 1).astype(np.float32)
    depth_time = float(np.median(_floor_times(near * after_direct, axis)))
    _warn_if_crowded(name, near, after_direct, depth_time - float(np.median(delays)), period)
    water_time = math.sqrt(max(depth_time**2 - float(np.median(delays)) ** 2, period**2))
    # The first multiple follows the floor by this long, and no part of the wavelet may be sought that late.
    multiple_lag = math.sqrt(depth_time**2 + 3 * water_time**2) - depth_time
    longest = min(given_length or _MOST_PERIODS * period, max(multiple_lag - _CLEAR_PERIODS * period, period))
    # The gain lets the deeper reflections, which are whiter than the floor and its next beds, have their say. It is
    # even over the floor's own wavelet, whose bubble it would make too strong.
    gain = axis.times.clip(depth_time + longest) / axis.last
    gained = near * ramp((axis.times - depth_time) / period + 3) * gain * after_direct
    length = fast_length(2 * axis.size)
    spiking = _spiking(gained, length, longest / axis.interval, white_noise)
    low = max(low, high / 20)
    band = ramp(trapezoid(axis.frequencies(length), (low / 2, 1.5 * low, 0.6 * high, 1.1 * high)))
    shaping = Shaping(length, (spiking * band).astype(np.complex64))
    spiked = shaping.applied(near)
    times = _floor_times(spiked * after_direct, axis)
    half = axis.samples_in(min(_HALF_WINDOW * period, multiple_lag / 2)) + 1
    lags_around = axis.interval * np.arange(-half, half + 1)
    echoes = _around(spiked, times, lags_around, axis)
    echo = (echoes / peak_sizes(echoes)).mean(axis=0)
    if np.abs(analytic(echo)).max() < _LEAST_AGREEMENT:
        raise DataError(
            f"{name}: its near traces have no echo in common, as a sea floor's would be; is it a marine line?"
        )
    delay = _delay(name, spiked, echoes, times, delays, lags_around, axis, period)
    phase = scipy.fft.rfft(np.roll(np.pad(echo, (0, length - len(echo))), -half))
    phase *= np.exp(-2j * np.pi * axis.frequencies(length) * delay / 1000)
    tell(
        f"the sea floor lies at {np.median(times) - delay:.0f} ms on the near traces; "
        f"the wavelet was {delay:.0f} ms late "
        f"after spiking, and now runs from {low:.0f} to {high:.0f} Hz"
    )
    turn = phase.conj() / (np.abs(phase) + 0.02 * np.abs(phase).max())
    return shaping._replace(response=(shaping.response * turn).astype(np.complex64))


def _warn_if_crowded(name: str, near: Array, after_direct: Array, lag: float, period: float) -> None:
    """`lag` is that of the echo after the direct wave."""
    before, after = (np.median(np.abs(near * share).max(axis=1)) for share in (1 - after_direct, after_direct))
    if before > after and lag < _CROWDED_PERIODS * period:
        report.warn(
            f"{name}: on its near traces a stronger wave comes just before what is taken as the sea floor, which "
            "may then be the direct wave's bubble or a multiple; check the floor's time, or use --gap"
        )


def _spiking(values: Array, length: int, longest: float, white_noise: float) -> Array:
    """The spectrum of the inverse of the minimum-phase wavelet, by Kolmogorov's factorization.

    In the cepstrum, which is the transform of the log of the power, an echo is a spike at its own lag. So cutting that
    at `longest` samples leaves the multiples out. A prediction filter of that length would foresee a part of them.
    """
    power = power_of(scipy.fft.rfft(values, length))
    power = (power / power.mean(axis=1, keepdims=True).clip(1e-300)).mean(axis=0)
    cepstrum = scipy.fft.irfft(np.log(power + max(white_noise, _LEAST_WHITE_NOISE)), length)
    lags = np.arange(length // 2)
    causal = cepstrum[: len(lags)] * ramp((1 - lags / longest) / _CEPSTRUM_TAPER) * (lags > 0)
    return np.exp(-scipy.fft.rfft(causal, length))


def _floor_times(values: Array, axis: TimeAxis) -> Array:
    return axis.origin + axis.interval * first_strong_peaks(np.abs(analytic(values)))


def _around(values: Array, times: Array, lags: Array, axis: TimeAxis) -> Array:
    places = ((times[:, None] + lags - axis.origin) / axis.interval).astype(np.float32)
    return interpolated(values, places) * ramp(2.5 * (1 - np.abs(lags / lags[-1]))).astype(np.float32)


def _delay(
    name: str, values: Array, echoes: Array, times: Array, delays: Array, lags: Array, axis: TimeAxis, period: float
) -> float:
    """Of the picks after the true times: that for which the multiples hold most of the echoes turned over."""
    trials = np.linspace(-_MOST_DELAY * period, _MOST_DELAY * period, 121)
    sizes = np.linalg.norm(echoes, axis=1) + 1e-30
    scores = []
    likenesses = []
    for delay in trials:
        multiple_times = np.sqrt((4 * (times - delay) ** 2 - 3 * delays**2).clip(0)) + delay
        multiples = _around(values, multiple_times, lags, axis)
        # In shallow water a trial may reach back to the echo itself.
        shares = -np.vecdot(multiples, echoes) / sizes * (multiple_times - times > 1.5 * lags[-1])
        scores.append(np.mean(shares / sizes))
        likenesses.append(np.mean(shares / (np.linalg.norm(multiples, axis=1) + 1e-30)))
    if likenesses[best := int(np.argmax(scores))] > _LEAST_LIKENESS:
        return float(trials[best])
    report.warn(f"{name}: the sea floor's multiple is not found, so the wavelet's phase is mended, but not its delay")
    return 0
