"""The sum over shots, out(a, x, t) = Σ d(s, x, t + p·(x - s)), as phase shifts in frequency.

The shift depends only on the angle and the offset. So for each frequency, the sum is the product of a matrix of
phases, (angles, offsets), with a matrix of traces, (offsets, stations).

Field positions scatter, so that no two traces have one offset. Those are spread onto even offsets with a short kernel,
whose transform is divided out afterwards, as in a nonuniform FFT. Lower frequencies need fewer such offsets.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.programs.pwsynth.survey import Terms
from uspjob.seismic.signals.fourier import phasor
from uspjob.seismic.survey.sections import Stations

# Offsets whose shifts differ by less than this share of a sample share their phases.
_SAME_SHIFT = 0.005
_MATRIX_CELLS = 2**20
# Room in time for the tail of the filter.
_FILTER_SAMPLES = 48
# The kernel's width and shape, and how much finer than Nyquist its offsets are. The error is about a thousandth.
_TAPS = 4
_SHARPNESS = 8.6
_OVERSAMPLING = 1.8
_BANDS = 4
# A shift of more than this many times the length of the records comes from a wrong unit or a slip.
_MOST_RECORD_LENGTHS = 100


class SlantStack(NamedTuple):
    """`samples` is the length of the output, which starts at time 0. `length` is that of the transform.
    `order` is the power of iω: 1/2 for point sources, and 1 for line sources."""

    rays: Array
    interval: float
    samples: int
    length: int
    order: float
    offset_step: float
    is_scattered: bool

    @classmethod
    def planned(
        cls, name: str, terms: Terms, rays: Array, slowest: float, interval: float, samples: int, order: float
    ) -> "SlantStack":
        """`samples` is the input's length, and `slowest` the reference velocity."""
        late, early = (
            math.ceil(max(delay, 0) / interval - 1e-3) for delay in (terms.delays.max(), -terms.delays.min())
        )
        shift = math.ceil(np.abs(rays).max() * np.abs(terms.offsets).max() / interval)
        needed = samples + late + early + shift + _FILTER_SAMPLES
        most = MAX_SAMPLES if needed > MAX_SAMPLES else _MOST_RECORD_LENGTHS * (samples + _FILTER_SAMPLES)
        if needed > most:
            raise DataError(
                f"{name}: its offsets and delays shift traces over {needed} samples, where the limit is {most}; "
                "check the coordinates and the sample interval, or give --max-offset"
            )
        length = scipy.fft.next_fast_len(needed, real=True)
        # A power of two leaves round offsets as they are.
        step = 2.0 ** math.floor(math.log2(2 * _SAME_SHIFT * interval * slowest))
        even = _TAPS + np.ptp(terms.offsets) * _OVERSAMPLING * np.abs(rays).max() / interval
        return cls(
            rays, interval, samples + late, length, order, step, len(np.unique(np.rint(terms.offsets / step))) > even
        )

    @property
    def frequencies(self) -> Array:
        return scipy.fft.rfftfreq(self.length, self.interval)

    def sections(self, terms: Terms, stations: Stations, load: Callable[[Array], Array]) -> tuple[Array, Array]:
        """(angles, stations, samples), and the power of the traces at each frequency.
        `load` gives the samples of the traces with the ascending numbers that it is given."""
        omega = (2 * np.pi * self.frequencies).astype(np.float32)
        total = np.zeros((len(omega), len(self.rays), stations.number), np.complex64)
        power = np.zeros(len(omega))
        edges = np.linspace(0, len(omega), 1 + (_BANDS if self.is_scattered else 1)).astype(int)
        bands = [
            (slice(low, high), self._even_step(omega[high - 1]))
            for low, high in itertools.pairwise(edges)
            if high > low
        ]
        classes = np.unique(np.rint(terms.offsets / (bands[-1][1] or self.offset_step)), return_inverse=True)[1]
        size = max(1, _MATRIX_CELLS // (len(omega) * max(stations.number, len(self.rays) // 4)))
        for first in range(0, classes.max(initial=-1) + 1, size):
            part = terms.select(np.flatnonzero((classes >= first) & (classes < first + size)))
            traces, where, trace_of = np.unique(part.traces, return_index=True, return_inverse=True)
            spectra = scipy.fft.rfft(load(traces), self.length)
            power += np.square(np.abs(spectra[::8]), dtype=np.float64).sum(axis=0)
            if (delays := part.delays[where]).any():
                spectra *= phasor(-delays[:, None] * omega)
            term, station, weights = _shares(part, stations)
            for band, step in bands:
                offsets, offset_of, kernel = (
                    _spread(part.offsets, step) if step else _matched(part.offsets, self.offset_step)
                )
                cells = offset_of[term] * stations.number + station[:, None]
                shape = (len(offsets) * stations.number, len(traces))
                columns = np.broadcast_to(trace_of[term, None], cells.shape)
                binning = csr_array(
                    ((kernel[term] * weights[:, None]).ravel(), (cells.ravel(), columns.ravel())), shape
                )
                binned = np.ascontiguousarray((binning @ spectra[:, band].view(np.float32)).view(np.complex64).T)
                phases = phasor(omega[band, None, None] * np.outer(self.rays, offsets).astype(np.float32))
                total[band] += phases @ binned.reshape(len(binned), -1, stations.number)
        for band, step in bands if self.is_scattered else ():
            total[band] /= _kernel_transform(np.outer(omega[band], self.rays) * step)[..., None]
        total *= ((1j * omega) ** self.order).astype(np.complex64)[:, None, None]
        return scipy.fft.irfft(total.transpose(1, 2, 0), self.length)[..., : self.samples], power

    def _even_step(self, omega: float) -> float:
        return np.pi / _OVERSAMPLING / max(float(omega * np.abs(self.rays).max()), 1e-9) if self.is_scattered else 0


def _matched(offsets: Array, step: float) -> tuple[Array, Array, Array]:
    """The distinct offsets; and as (terms, 1), the number of each term's own, and its weight there."""
    found, numbers = np.unique(np.rint(offsets / step), return_inverse=True)
    return found * step, numbers[:, None], np.ones((len(offsets), 1), np.float32)


def _spread(offsets: Array, step: float) -> tuple[Array, Array, Array]:
    """As `_matched`, with several even offsets for each term."""
    near = np.floor(offsets / step)[:, None] + np.arange(1 - _TAPS // 2, 1 + _TAPS // 2)
    found = np.unique(np.unique(near[:, 0])[:, None] + np.arange(_TAPS))
    numbers = np.searchsorted(found, near[:, 0])[:, None] + np.arange(_TAPS)
    return found * step, numbers, _kernel((near - offsets[:, None] / step).astype(np.float32))


def _kernel(steps: Array) -> Array:
    return np.exp(_SHARPNESS * (np.sqrt(np.maximum(1 - (2 / _TAPS * steps) ** 2, 0)) - 1))


def _kernel_transform(radians: Array) -> Array:
    steps = np.linspace(-_TAPS / 2, _TAPS / 2, 65)
    known = np.linspace(0, np.pi / _OVERSAMPLING, 200)
    values = np.trapezoid(np.cos(np.outer(known, steps)) * _kernel(steps), steps)
    return np.interp(np.abs(radians), known, values).astype(np.float32)


def _shares(terms: Terms, stations: Stations) -> tuple[Array, Array, Array]:
    """Linear interpolation: a term, a station within its reach, and the term's weight there."""
    places = (terms.positions - stations.first) / stations.spacing
    reach = terms.reach / stations.spacing
    width = min(2 * math.ceil(reach.max()), stations.number)
    near = np.maximum(np.floor(places - reach).astype(np.int64) + 1, 0)[:, None] + np.arange(width)
    shares = 1 - np.abs(near - places[:, None]) / reach[:, None]
    term, tap = np.nonzero((shares > 1e-6) & (near < stations.number))
    return term, near[term, tap], (shares[term, tap] * terms.weights[term]).astype(np.float32)
