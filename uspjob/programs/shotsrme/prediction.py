"""Surface multiples as a convolution over the surface (Verschuur and others, 1992).

A multiple from s to r is a primary from s to some k, followed by any event from k to r. For each frequency that is a
product of two matrices. The line is put on even stations, with a row for each station and each offset ahead of it;
the offsets behind follow by reciprocity.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.formats.reading.sources import Source
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp

# The share of the offsets by which k may lie outside s to r, and the share that is tapered.
_APERTURE = 0.25
_TAPERED = 0.1
_MATRIX_CELLS = 2**21


class Mesh(NamedTuple):
    """Spectra are kept over `band` of a transform of `length`. The direct wave lasts `direct` ms. Samples
    are divided by `scale`, so that their products stay within float32."""

    first: float
    spacing: float
    stations: int
    offsets: int
    axis: TimeAxis
    water: float
    direct: float
    length: int
    band: slice
    scale: float

    def moved(self, values: Array, offsets: Array, wanted: Array) -> Array:
        """From their offsets to others nearby, along hyperbolas at the water's velocity."""
        change = (np.square(offsets) - np.square(wanted)) * (1000 / self.water) ** 2
        if len(rows := np.flatnonzero(np.abs(offsets - wanted) > self.spacing / 50)):
            times = np.sqrt((self.axis.times.clip(0) ** 2 + change[rows, None]).clip(0))
            values[rows] = interpolated(
                values[rows], ((times - self.axis.origin) / self.axis.interval).astype(np.float32)
            )
        return values

    def spectra(self, values: Array, offsets: Array, wanted: Array) -> Array:
        """Of traces without their direct wave, at the wanted offsets."""
        late = (
            self.axis.times.astype(np.float32) - (1000 * offsets / self.water).astype(np.float32)[:, None]
        ) / np.float32(self.direct)
        values *= (2 * late - 1).clip(0, 1) / np.float32(self.scale)
        return scipy.fft.rfft(self.moved(values, offsets, wanted), self.length)[:, self.band]

    def multiples(self, primaries: Source, data: Source, own: range) -> Array:
        """Spectra, (stations, offsets, frequencies), but for a filter."""
        aperture = round(_APERTURE * self.offsets)
        count = self.band.stop - self.band.start
        bounces = np.arange(max(own.start - aperture, 0), min(own.stop + self.offsets + aperture, self.stations))
        starts = np.array(own)
        ends = np.arange(own.start, own.stop + self.offsets - 1)
        reach = (
            ramp((bounces - starts[:, None] + aperture + 1) / (aperture / 2 + 1)),
            ramp((ends - bounces[:, None] + aperture + 1) / (aperture / 2 + 1)),
        )
        result = np.empty((count, len(own), self.offsets), np.complex64)
        size = max(_MATRIX_CELLS // (len(bounces) * len(ends)), 1)
        for first in range(0, count, size):
            part = slice(first, min(first + size, count))
            product = self._matrices(primaries, starts, bounces, reach[0], part) @ self._matrices(
                data, bounces, ends, reach[1], part
            )
            result[part] = product[
                :, np.arange(len(own))[:, None], np.arange(len(own))[:, None] + np.arange(self.offsets)
            ]
        omega = 2 * np.pi * self.axis.frequencies(self.length)[self.band] / 1000
        # The sum over k half-integrates, and each factor has the time of its first sample.
        return result.transpose(1, 2, 0) * (np.sqrt(1j * omega) * np.exp(-1j * omega * self.axis.origin)).astype(
            np.complex64
        )

    def _matrices(self, stored: Source, rows: Array, columns: Array, weights: Array, part: slice) -> Array:
        behind = np.minimum(rows[:, None], columns)
        offsets = np.abs(rows[:, None] - columns)
        low = int(behind.min())
        high = min(int(behind.max()) + 1, self.stations)
        block = stored.read(low * self.offsets, (high - low) * self.offsets)
        spectra = np.ascontiguousarray(
            np.array(block.stored[:, 2 * part.start : 2 * part.stop], np.float32).view(np.complex64).T
        )
        weights = weights * ramp((self.offsets - offsets) / (_TAPERED * self.offsets))
        return spectra.take((behind - low) * self.offsets + offsets, axis=1, mode="clip") * weights.astype(np.float32)
