"""A shot's traces on a time step that follows their period, so that every window is a number of samples."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import fast_length
from uspjob.seismic.signals.levelling import peak_sizes

# In periods: how far each end of a trace is mirrored, so that the filter meets no step there.
_MIRRORED = 3


class Shot(NamedTuple):
    """`origins` has the time of each trace's first sample, and `guide` that at which its break is expected. `usual` is
    that at its distance, or infinite while that is not known. Times are in ms. `receivers` is (traces, 2)."""

    samples: Array
    interval: float
    origins: Array
    period: float
    receivers: Array
    usual: Array
    guide: Array


class PeriodBand(NamedTuple):
    """The corners are in cycles for each period. `steps` is about the number of samples in one. The low cut
    `is_causal` where a filter of zero phase would ring ahead of an onset."""

    low: float
    high: float
    steps: int
    is_causal: bool = True


class Filtered(NamedTuple):
    """Each trace has a peak of 1. A sample lies every `step` ms from its origin."""

    values: Array
    origins: Array
    step: float

    @classmethod
    def of(cls, shot: Shot, band: PeriodBand) -> "Filtered":
        """The high cut rings too briefly to matter, and has zero phase so that it delays nothing."""
        size = shot.samples.shape[1]
        values = shot.samples / peak_sizes(shot.samples)
        values -= values.mean(axis=1, keepdims=True)
        count = min(round(_MIRRORED * shot.period / shot.interval), size - 1)
        fading = np.linspace(1, 0, count, dtype=np.float32)
        length = fast_length(size + 2 * count)
        padded = np.zeros((len(values), length), np.float32)
        padded[:, :size] = values
        padded[:, size : size + count] = (2 * values[:, -1:] - values[:, -2::-1][:, :count]) * fading
        padded[:, length - count :] = ((2 * values[:, :1] - values[:, 1 : count + 1]) * fading)[:, ::-1]

        cycles = scipy.fft.rfftfreq(length, shot.interval / shot.period)
        response = 1j * cycles / (band.low + 1j * cycles) / (1 + (cycles / band.high) ** 4)
        response = response if band.is_causal else np.abs(response)
        new_length = fast_length(length * shot.interval * band.steps / shot.period)
        step = shot.interval * length / new_length
        filtered = scipy.fft.irfft(scipy.fft.rfft(padded) * response.astype(np.complex64), new_length)
        filtered = filtered[:, : int((size - 1) * shot.interval / step) + 1]
        return cls(filtered / peak_sizes(filtered), shot.origins, step)

    @property
    def times(self) -> Array:
        return self.origins[:, None] + self.step * np.arange(self.values.shape[1])

    def around(self, times: Array, lags: Array, holds_ends: bool = True) -> Array:
        """(traces, lags): so many samples after each trace's own time. Beyond a trace lies its end, or else 0."""
        places = (times - self.origins) / self.step
        size = self.values.shape[1]
        whole = np.floor(places).astype(np.int64)
        onward = (places - whole).astype(np.float32)[:, None]
        before, after = (
            np.take_along_axis(self.values, (whole[:, None] + lags + step).clip(0, size - 1), axis=1) for step in (0, 1)
        )
        values = before + onward * (after - before)
        return values if holds_ends else values * (np.abs(2 * (whole[:, None] + lags) - size) < size)
