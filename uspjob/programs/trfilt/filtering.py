"""A zero-phase filter: one product in frequency, on traces that are padded for the filter's tail."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.baselines import Baselines
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp, trapezoid
from uspjob.seismic.signals.windows import running_mean

# In Hz on each side: where the notch is complete.
_NOTCH_FLOOR = 1
# In Hz on each side: where it ends. A narrower notch rings longer.
_NOTCH_EDGE = 3
# A slope of 1 Hz rings for this many seconds, before it is a ten-thousandth of the peak.
_RINGING = 8
# In Hz: a steeper slope is padded for as this one is.
_STEEPEST = 1e-3
# In periods of the low cut: how long a trace is carried on beyond its ends, while it fades. Empirical.
_CARRIED_PERIODS = 3
# Whitening smooths the spectrum over this share of the band. Less flattens the geology's own notches too. Empirical.
_SMOOTHED_SHARE = 1 / 8
# It lifts no frequency by more than this, beside the strongest.
_MOST_LIFT = 1000

Corners = tuple[float, float, float, float]


class Filter(NamedTuple):
    """`response` is that of a transform of this `length`. Whitening smooths over `whitening_half` frequencies on each
    side, and a trace is `carried_on` for so many samples; either may be 0."""

    length: int
    response: Array
    whitening_half: int
    carried_on: int

    @classmethod
    def designed(cls, axis: TimeAxis, band: Corners | None, notch: float, low_cut: float, whitens: bool) -> "Filter":
        """All in Hz, and 0 for none. The low cut rises over the octave below it."""
        length = fast_length(axis.size + _tail(axis, band, notch, low_cut))
        frequencies = axis.frequencies(length)
        response = trapezoid(frequencies, band or (0, 0, np.inf, np.inf))
        response *= trapezoid(frequencies, (low_cut / 2, low_cut, np.inf, np.inf))
        if notch:
            response *= np.clip((np.abs(frequencies - notch) - _NOTCH_FLOOR) / (_NOTCH_EDGE - _NOTCH_FLOOR), 0, 1)
        half = 0
        if band and whitens:
            half = max(round((band[-1] - band[0]) * _SMOOTHED_SHARE / 2 / frequencies[1]), 1)
        return cls(length, response, half, axis.samples_in(1000 * _CARRIED_PERIODS / low_cut) if low_cut else 0)

    def applied(self, values: Array) -> Array:
        size = values.shape[1]
        muted = mutes.find(values)
        baselines = Baselines.under(values, muted)
        baselines.take_out(values, muted)
        spectra = scipy.fft.rfft(self._padded(values), self.length)
        spectra *= self._whitening(spectra) if self.whitening_half else self.response
        result = scipy.fft.irfft(spectra, self.length, overwrite_x=True)[:, :size]
        if not self.whitening_half:
            baselines.put_back(result, np.arange(size), self.response[0])
        return mutes.restored(result, muted)

    def _padded(self, values: Array) -> Array:
        """Swell that stops with the record has every frequency. So a low cut lets it run on at both ends, turned about
        the end sample, and fade."""
        size = values.shape[1]
        if not (count := min(self.carried_on, size - 1, (self.length - size) // 2)):
            return values
        fade = ramp(np.arange(count, 0, -1) / count)
        padded = np.pad(values, ((0, 0), (0, self.length - size)))
        padded[:, size : size + count] = (2 * values[:, -1:] - values[:, ::-1][:, 1 : count + 1]) * fade
        # What comes before the first sample lies at the end of the transform.
        padded[:, ::-1][:, :count] = (2 * values[:, :1] - values[:, 1 : count + 1]) * fade
        return padded

    def _whitening(self, spectra: Array) -> Array:
        """The response over each trace's smooth amplitudes. It keeps the energy that the band alone would leave it."""
        amplitudes = np.abs(spectra)
        amplitudes /= peak_sizes(amplitudes)
        level = running_mean(running_mean(amplitudes, self.whitening_half), self.whitening_half)
        gains = self.response / np.maximum(level, peak_sizes(level * self.response) / _MOST_LIFT)
        before, after = (np.linalg.norm(amplitudes * each, axis=1, keepdims=True) for each in (self.response, gains))
        return gains * (before / np.where(after, after, 1))


def _tail(axis: TimeAxis, band: Corners | None, notch: float, low_cut: float) -> int:
    """The samples for which the steepest slope rings, and at most twice the trace."""
    widths: list[float] = []
    if notch:
        widths.append(_NOTCH_EDGE - _NOTCH_FLOOR)
    if low_cut:
        widths.append(low_cut / 2)
    if band:
        low, first, last, high = band
        widths += [first - low] if first > 0 else []
        widths += [high - last] if last < axis.nyquist else []
    return min(axis.samples_in(1000 * _RINGING / max(min(widths, default=1), _STEEPEST)), 2 * axis.size)
