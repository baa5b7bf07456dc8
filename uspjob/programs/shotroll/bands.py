"""Bands of frequency that add up to the trace, and the level of each through time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import fast_length, power_of
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp
from uspjob.seismic.signals.windows import running_mean

# In octaves: the step from band to band. Narrower ones part the frequencies better, and the times worse.
_STEP = 2 / 3
# The bands below that of the data's period. The last takes all that lies beyond it.
_BELOW = 4
# And those above it.
_ABOVE = 2
# The traces are padded to this many times their length, so that the tail of a band does not wrap around.
_PADDING = 1.3
# In periods of a band: its level is the mean over so long. Less would follow single reflections. Empirical.
_LEVEL_PERIODS = 3
# As a share of a trace's peak: no level is lower, so that silence has a log.
_SILENCE = 1e-6


class BandPart(NamedTuple):
    """Both are (traces, samples). `levels` is the log of the smooth envelope."""

    values: Array
    levels: Array


class Bands(NamedTuple):
    """`centres` are in Hz."""

    axis: TimeAxis
    centres: Array

    @classmethod
    def around(cls, period: float, axis: TimeAxis) -> "Bands":
        centres = 1000 / period * 2 ** (_STEP * np.arange(-_BELOW, _ABOVE + 1))
        return cls(axis, centres[centres <= max(axis.nyquist, centres[0])])

    @property
    def edges(self) -> Array:
        """In Hz: where neighbours meet, and as far beyond the outermost."""
        return np.append(self.centres, self.centres[-1] * 2**_STEP) / 2 ** (_STEP / 2)

    def of(self, values: Array, numbers: Array) -> Iterator[BandPart]:
        """Those bands, of traces whose peaks are 1."""
        length = fast_length(_PADDING * self.axis.size)
        spectra = scipy.fft.rfft(values, length)
        spectra[:, 1 : (length + 1) // 2] *= 2
        places = np.log2(self.axis.frequencies(length).clip(self.centres[0], self.centres[-1]) / self.centres[0])
        for number in numbers.tolist():
            response = ramp(1 - np.abs(places / _STEP - number)).astype(np.float32)
            analytic = scipy.fft.ifft(spectra * response, length)[:, : self.axis.size]
            half = self.axis.samples_in(_LEVEL_PERIODS / 2 * 1000 / self.centres[number])
            yield BandPart(analytic.real, np.log(running_mean(power_of(analytic), half) + np.float32(_SILENCE**2)) / 2)
