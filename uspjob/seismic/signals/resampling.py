"""A window of the samples at another interval, through the frequency domain."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.baselines import Baselines
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp

# What is kept whole, as a share of the new Nyquist frequency. A half cosine falls from there; a shorter one rings.
PASSED = 0.8
# The samples of padding, at the coarser interval, in which the filter dies away.
_TAIL = 48
# In ms: the coarsest interval that is chosen from the data.
_COARSEST = 4


class Resampler(NamedTuple):
    """`ratio` is the new interval over the old."""

    window: slice
    ratio: Fraction

    def axis(self, old: TimeAxis) -> TimeAxis:
        size = math.floor((self.window.stop - self.window.start - 1) / self.ratio) + 1
        return TimeAxis(old.origin + self.window.start * old.interval, float(old.interval * self.ratio), size)

    def apply(self, values: Array, old: TimeAxis) -> Array:
        if self.ratio == 1:
            return values[:, self.window]
        places = self.window.start + float(self.ratio) * np.arange(self.axis(old).size)
        muted = mutes.find(values)
        baselines = Baselines.under(values, muted)
        baselines.take_out(values, muted)
        result = self._band_limited(values, old)
        baselines.put_back(result, places)
        return mutes.restored(result, mutes.carried(muted, places))

    def _band_limited(self, values: Array, old: TimeAxis) -> Array:
        """The spectrum is cut, or padded, to a transform that spans the same time in the new samples."""
        periods = fast_length((old.size + _TAIL * max(float(self.ratio), 1)) / self.ratio.numerator)
        length = periods * self.ratio.numerator
        new_length = periods * self.ratio.denominator
        spectra = scipy.fft.rfft(values, length)[:, : new_length // 2 + 1]
        cycles = np.arange(spectra.shape[1])
        response = np.exp(2j * np.pi * cycles * self.window.start / length) * new_length / length
        if self.ratio > 1:
            response *= ramp((1 - 2 * cycles / new_length) / (1 - PASSED))
        elif length % 2 == 0:
            response[-1] /= 2
        return scipy.fft.irfft(spectra * response.astype(np.complex64), new_length)[:, : self.axis(old).size]


def interval_for(highest: float, interval: float) -> float:
    """Doubled for as long as that frequency, in Hz, is kept whole."""
    while 2 * interval <= _COARSEST and highest <= PASSED * 1000 / (2 * (2 * interval)):
        interval *= 2
    return interval
