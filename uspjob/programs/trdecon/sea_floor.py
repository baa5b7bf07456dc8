"""One filter that gives a marine line a zero-phase wavelet.

The gun, its bubble and the ghosts are of minimum phase, so a spiking filter takes out most of them. What it leaves of
the phase is read from the sea floor's echo, which is a positive spike. Its true time is the lag of its first multiple.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.programs.trdecon.wiener import Wiener
from uspjob.seismic import signals, water
from uspjob.seismic.moveout import interpolated
from uspjob.seismic.plane_waves import ramp
from uspjob.seismic.sampling import TimeAxis

# The spiking filter is this share of the water's two-way time, so that it leaves the multiples, but at most this long.
_SHARE_OF_WATER, _LONGEST = 0.7, 400
# In periods: the direct wave's length, the half window about the echo, and the largest delay of the wavelet.
_DIRECT, _HALF_WINDOW, _MOST_DELAY = 1.5, 1.6, 1.5
_LEAST_LIKENESS, _LEAST_AGREEMENT = 0.4, 0.5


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
    shortest: float,
    white_noise: float,
    tell: Callable[[str], None],
) -> Shaping:
    """`near` are the traces of the least offset, and `delays` the direct wave's times on them, in ms."""
    spectrum = signals.Spectrum.typical(near, axis)
    period, (low, high) = 1000 / max(spectrum.centre, 1), spectrum.band()
    after_direct = ramp((axis.times - delays[:, None]) / (_DIRECT * period) * 2 - 1).astype(np.float32)
    depth_time = float(np.median(_floor_times(near * after_direct, axis)))
    lags = min(axis.samples_in(max(min(_SHARE_OF_WATER * depth_time, _LONGEST), shortest)), axis.size // 2)
    wiener, length = Wiener(lags, 1, slice(0, axis.size), white_noise, axis.size), signals.fast_length(2 * axis.size)
    # The gain lets the deeper reflections, which are whiter than the floor and its next beds, have their say. It is
    # even over the floor's own wavelet, whose bubble it would make too strong.
    gain = axis.times.clip(depth_time + lags * axis.interval) / axis.last
    gained = near * ramp((axis.times - depth_time) / period + 3) * gain * after_direct
    spiking = wiener.filters(wiener.autocorrelations(gained.astype(np.float32)).sum(axis=1, keepdims=True))[0]
    low = max(low, high / 20)
    band = ramp(signals.trapezoid(axis.frequencies(length), (low / 2, 1.5 * low, 0.6 * high, 1.1 * high)))
    shaping = Shaping(length, (scipy.fft.rfft(spiking, length) * band).astype(np.complex64))
    spiked = shaping.applied(near)
    times = _floor_times(spiked * after_direct, axis)
    lags_around = axis.interval * np.arange(-(half := axis.samples_in(_HALF_WINDOW * period) + 1), half + 1)
    echoes = _around(spiked, times, lags_around, axis)
    echo = (echoes / signals.peaks(echoes)).mean(axis=0)
    if np.abs(water.analytic(echo)).max() < _LEAST_AGREEMENT:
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


def _floor_times(values: Array, axis: TimeAxis) -> Array:
    return axis.origin + axis.interval * water.first_strong_peaks(np.abs(water.analytic(values)))


def _around(values: Array, times: Array, lags: Array, axis: TimeAxis) -> Array:
    places = ((times[:, None] + lags - axis.origin) / axis.interval).astype(np.float32)
    return interpolated(values, places) * ramp(2.5 * (1 - np.abs(lags / lags[-1]))).astype(np.float32)


def _delay(
    name: str, values: Array, echoes: Array, times: Array, delays: Array, lags: Array, axis: TimeAxis, period: float
) -> float:
    """Of the picks after the true times: that for which the multiples are most like the echoes turned over."""
    trials, scores = np.linspace(-_MOST_DELAY * period, _MOST_DELAY * period, 121), []
    for delay in trials:
        multiples = _around(values, np.sqrt((4 * (times - delay) ** 2 - 3 * delays**2).clip(0)) + delay, lags, axis)
        scores.append(
            -np.mean(
                np.vecdot(multiples, echoes)
                / (np.linalg.norm(multiples, axis=1) * np.linalg.norm(echoes, axis=1) + 1e-30)
            )
        )
    if max(scores) > _LEAST_LIKENESS:
        return float(trials[np.argmax(scores)])
    report.warn(f"{name}: the sea floor's multiple is not found, so the wavelet's phase is mended, but not its delay")
    return 0
