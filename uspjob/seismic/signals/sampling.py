"""The axis of a trace's samples."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.line import LineHeader, depth_words, time_words
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.seismic.survey.sections import FINEST_SPACING

# A new axis may have this many times the samples of the old. More comes from a slip in a unit.
_MOST_GROWTH = 200
# A round step is one of these, times a power of ten.
_ROUND_STEPS = np.array([1, 2, 2.5, 4, 5, 8])


def round_step(most: float) -> float:
    """The largest round one that is no more than this."""
    most *= 1 + 1e-6
    choices = 10.0 ** math.floor(math.log10(most)) * _ROUND_STEPS
    return max(round(float(choices[choices <= most][-1]), 3), FINEST_SPACING)


class TimeAxis(NamedTuple):
    """In milliseconds; for depth data, in the length unit."""

    origin: float
    interval: float
    size: int

    @classmethod
    def of(cls, source: Source) -> "TimeAxis":
        return cls(source.line.origin, source.line.interval, source.layout.samples)

    @classmethod
    def required(cls, source: Source, may_be_depth: bool = False) -> "TimeAxis":
        if source.layout.holds_spectra:
            raise DataError(f"{source.name}: it holds spectra, but this needs traces in time; suifft gives those")
        if source.line.is_depth and not may_be_depth:
            raise DataError(f"{source.name}: it is in depth, but this needs traces in time")
        if source.line.interval <= 0:
            raise DataError(f"{source.name}: it has no sample interval; give --sample-interval")
        return cls.of(source)

    @property
    def times(self) -> Array:
        return self.origin + self.interval * np.arange(self.size)

    @property
    def last(self) -> float:
        return self.origin + self.interval * (self.size - 1)

    @property
    def nyquist(self) -> float:
        return 1000 / (2 * self.interval)

    def frequencies(self, length: int) -> Array:
        """In Hz, of a real transform of that length."""
        return np.fft.rfftfreq(length, self.interval / 1000)

    def samples_in(self, duration: float) -> int:
        return round(duration / self.interval)

    def places(self, times: Array) -> Array:
        """In samples, as float32 for `interpolated`."""
        return ((times - self.origin) / self.interval).astype(np.float32)

    def window(self, times: tuple[float, float], name: str, flag: str) -> slice:
        """The samples from one time to the other, of which there must be two."""
        first = max(math.ceil((times[0] - self.origin) / self.interval - 1e-6), 0)
        stop = min(math.floor((times[1] - self.origin) / self.interval + 1e-6) + 1, self.size)
        if stop - first < 2:
            raise DataError(
                f"{name}: {flag} {times[0]:g}:{times[1]:g} lies outside its traces, or holds under two samples; "
                f"they run from {self.origin:g} to {self.last:g}, every {self.interval:g}"
            )
        return slice(first, stop)

    def require_sensible(self, name: str, given: "TimeAxis", flags: str) -> None:
        """Of an axis that is made from the `given` one, by these flags."""
        if not 1 < self.size <= min(_MOST_GROWTH * given.size, MAX_SAMPLES):
            raise DataError(
                f"{name}: its {given.size} samples a trace would become {max(self.size, 0)}, every {self.interval:g}; "
                f"give another {flags}"
            )

    def in_other_domain(self, line: LineHeader) -> LineHeader:
        """That line header, gone from time to this axis of depth, or from depth to this of time."""
        if line.is_depth:
            return line.without("Dz1000").set(NumSmp=self.size, **time_words(self.interval, self.origin))
        line = line._replace(segy=line.segy and line.segy._replace(needs_our_cards=True))
        return line.set(NumSmp=self.size, UnitSc=0.001, **depth_words(self.interval, self.origin))

    def in_line(self, line: LineHeader) -> LineHeader:
        return line.set(NumSmp=self.size, **(depth_words if line.is_depth else time_words)(self.interval, self.origin))
