"""Surface multiples as a convolution over the surface (Verschuur and others, 1992).

A multiple from s to r is a primary from s to some k, followed by any event from k to r:

    M(s, r) = √(iω) · Σ over k of P(s, k) · D(k, r)

but for the wavelet and a constant. For each frequency that is a product of two matrices. The sum along a line
half-integrates, which the factor undoes. The line is put on even stations, with a row for each station and each offset
ahead of it; the offsets behind follow by reciprocity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import ramp

# The share of the offsets by which k may lie outside s to r. More holds steeper dips, and more noise. Empirical.
_APERTURE = 0.25
# The share of the offsets that is tapered at the far end, whose edge would otherwise diffract.
_TAPERED = 0.1
# A trace is not moved to an offset that differs by less than one in this many parts of the spacing.
_SAME_OFFSET_PARTS = 50
# The most entries in the matrices of one product, which bounds its memory.
_MATRIX_CELLS = 2**21

# From a range of stations and some of the band's frequencies to the spectra there: (stations · offsets, frequencies).
Spectra = Callable[[range, slice], Array]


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

    @property
    def frequencies(self) -> Array:
        return self.axis.frequencies(self.length)[self.band]

    def cells_of(self, midpoints: Array, offsets: Array) -> tuple[Array, Array]:
        """The nearest station at the trace's rear end, and the nearest offset in stations."""
        steps = np.rint(offsets / self.spacing).clip(max=self.offsets - 1)
        stations = np.rint((midpoints - self.first) / self.spacing - steps / 2).clip(0, self.stations - 1)
        return stations.astype(np.int64), steps.astype(np.int64)

    def moved(self, values: Array, offsets: Array, wanted: Array) -> Array:
        """In place, from their offsets x to others w nearby, by differential moveout at the water's velocity:
        the sample at t comes from √(t² + (x² - w²) / v²)."""
        change = (np.square(offsets) - np.square(wanted)) * (1000 / self.water) ** 2
        if len(rows := np.flatnonzero(np.abs(offsets - wanted) > self.spacing / _SAME_OFFSET_PARTS)):
            times = np.sqrt((self.axis.times.clip(0) ** 2 + change[rows, None]).clip(0))
            values[rows] = interpolated(values[rows], self.axis.places(times))
        return values

    def spectra(self, values: Array, offsets: Array, wanted: Array) -> Array:
        """Of traces at the wanted offsets. They are muted over the first half of the direct wave, and rise over the
        second."""
        arrivals = (1000 * offsets / self.water).astype(np.float32)
        passed = (self.axis.times.astype(np.float32) - arrivals[:, None]) / np.float32(self.direct)
        values *= (2 * passed - 1).clip(0, 1) / np.float32(self.scale)
        return scipy.fft.rfft(self.moved(values, offsets, wanted), self.length)[:, self.band]

    def predicted(self, primaries: Spectra, data: Spectra, midpoints: Array, offsets: Array) -> Array:
        """The multiples of traces that lie near each other, (traces, samples)."""
        stations, steps = self.cells_of(midpoints, offsets)
        own = range(int(stations.min()), int(stations.max()) + 1)
        spectra = self._multiples(primaries, data, own)[stations - own.start, steps]
        values = scipy.fft.irfft(np.pad(spectra, ((0, 0), (self.band.start, 0))), self.length)
        return self.moved(values[:, : self.axis.size], self.spacing * steps, offsets)

    def _multiples(self, primaries: Spectra, data: Spectra, own: range) -> Array:
        """(stations, offsets, frequencies)."""
        aperture = round(_APERTURE * self.offsets)
        starts = np.array(own)
        ends = np.arange(own.start, own.stop + self.offsets - 1)
        bounces = np.arange(max(own.start - aperture, 0), min(own.stop + self.offsets + aperture, self.stations))
        # The outer half of the aperture is tapered.
        from_starts = ramp((bounces - starts[:, None] + aperture + 1) / (aperture / 2 + 1))
        to_ends = ramp((ends - bounces[:, None] + aperture + 1) / (aperture / 2 + 1))

        omega = 2 * np.pi * self.frequencies / 1000
        result = np.empty((len(omega), len(own), self.offsets), np.complex64)
        rows = np.arange(len(own))[:, None]
        size = max(_MATRIX_CELLS // (len(bounces) * len(ends)), 1)
        for first in range(0, len(omega), size):
            part = slice(first, min(first + size, len(omega)))
            down = self._matrices(primaries, starts, bounces, from_starts, part)
            up = self._matrices(data, bounces, ends, to_ends, part)
            result[part] = (down @ up)[:, rows, rows + np.arange(self.offsets)]
        # Each factor counts its time from its first sample, and the product must do so only once.
        filters = np.sqrt(1j * omega) * np.exp(-1j * omega * self.axis.origin)
        return result.transpose(1, 2, 0) * filters.astype(np.complex64)

    def _matrices(self, spectra: Spectra, rows: Array, columns: Array, weights: Array, part: slice) -> Array:
        """(frequencies, rows, columns): the traces between those stations."""
        behind = np.minimum(rows[:, None], columns)
        offsets = np.abs(rows[:, None] - columns)
        needed = range(int(behind.min()), min(int(behind.max()) + 1, self.stations))
        by_frequency = np.ascontiguousarray(spectra(needed, part).T)
        weights = weights * ramp((self.offsets - offsets) / (_TAPERED * self.offsets))
        cells = (behind - needed.start) * self.offsets + offsets
        return by_frequency.take(cells, axis=1, mode="clip") * weights.astype(np.float32)
