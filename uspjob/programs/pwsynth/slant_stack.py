"""The sum over shots, out(a, x, t) = Σ d(s, x, t + p·(x - s)), as phase shifts in frequency.

The shift depends only on the angle and the offset. So for each frequency, the sum is the product of a matrix of
phases, (angles, offsets), with a matrix of traces, (offsets, stations).

Field positions scatter, so that no two traces have one offset. Those are spread onto even offsets with a short kernel,
whose transform is divided out afterwards, as in a nonuniform FFT. Lower frequencies need fewer such offsets.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.words.tables import MAX_SAMPLES
from uspjob.programs.pwsynth.terms import Terms
from uspjob.seismic.signals.fourier import even_phasors, phasor
from uspjob.seismic.survey.sections import Stations

# Offsets whose shifts differ by less than this share of a sample share their phases.
_SAME_SHIFT = 0.005
# The most entries in the matrix of traces at once, which bounds its memory.
_MATRIX_CELLS = 2**20
# That of the phases may have this many times as many.
_PHASES_A_CELL = 4
# The samples of room in time for the tail of the filter.
_FILTER_SAMPLES = 48
# The even offsets onto which a trace is spread. With the next two numbers, the error is about a thousandth.
_TAPS = 4
# β of the kernel exp(β·(√(1 - u²) - 1)), where u runs from -1 to 1 over the taps. Higher is narrower.
_SHARPNESS = 8.6
# How many times finer than Nyquist the even offsets are. Finer is more exact, and slower.
_OVERSAMPLING = 1.8
# The parts of the band, each with even offsets of its own. More save products, and cost more spreading.
_BANDS = 4
# The points over the kernel from which its transform is summed.
_KERNEL_POINTS = 65
# The wavenumbers at which that is done. Others are interpolated.
_KERNEL_WAVENUMBERS = 200
# One in so many traces goes into the power spectrum, which serves only a warning.
_POWER_ONE_IN = 8
# In samples: a delay that rounding has made this much longer needs no further sample.
_ROUNDING = 1e-3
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
            math.ceil(max(delay, 0) / interval - _ROUNDING) for delay in (terms.delays.max(), -terms.delays.min())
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
        even_offsets = _TAPS + np.ptp(terms.offsets) * _OVERSAMPLING * np.abs(rays).max() / interval
        is_scattered = len(np.unique(np.rint(terms.offsets / step))) > even_offsets
        return cls(rays, interval, samples + late, length, order, step, is_scattered)

    @property
    def frequencies(self) -> Array:
        return scipy.fft.rfftfreq(self.length, self.interval)

    def sections(self, terms: Terms, stations: Stations, load: Callable[[Array], Array]) -> tuple[Array, Array]:
        """(angles, stations, samples), and the power of the traces at each frequency.
        `load` gives the samples of the traces with the ascending numbers that it is given."""
        omega = (2 * np.pi * self.frequencies).astype(np.float32)
        total = np.zeros((len(omega), len(self.rays), stations.number), np.complex64)
        power = np.zeros(len(omega))
        bands = self._bands(omega)
        _, finest_step = bands[-1]
        for part in self._parts(terms, finest_step or self.offset_step, stations.number):
            traces, firsts, trace_of = np.unique(part.traces, return_index=True, return_inverse=True)
            spectra = scipy.fft.rfft(load(traces), self.length)
            power += np.square(np.abs(spectra[::_POWER_ONE_IN]), dtype=np.float64).sum(axis=0)
            if (delays := part.delays[firsts]).any():
                spectra *= phasor(-delays[:, None] * omega)
            shares = _shares(part, stations)
            for band, step in bands:
                classes = _spread(part.offsets, step) if step else _matched(part.offsets, self.offset_step)
                binned = _binned(spectra[:, band], trace_of, classes, shares, stations.number)
                phases = even_phasors(omega[band], np.outer(self.rays, classes.offsets).astype(np.float32))
                total[band] += phases @ binned
        for band, step in bands if self.is_scattered else ():
            total[band] /= _kernel_transform(np.outer(omega[band], self.rays) * step)[..., None]
        total *= ((1j * omega) ** self.order).astype(np.complex64)[:, None, None]
        return scipy.fft.irfft(total.transpose(1, 2, 0), self.length)[..., : self.samples], power

    def _bands(self, omega: Array) -> list[tuple[slice, float]]:
        """Each with the step of its even offsets, or 0 if the traces keep their own."""
        edges = np.linspace(0, len(omega), 1 + (_BANDS if self.is_scattered else 1)).astype(int)
        bands = [slice(low, high) for low, high in itertools.pairwise(edges) if high > low]
        return [(band, self._even_step(omega[band][-1])) for band in bands]

    def _parts(self, terms: Terms, step: float, stations: int) -> Iterator[Terms]:
        """A few offsets at a time."""
        classes = np.unique(np.rint(terms.offsets / step), return_inverse=True)[1]
        size = max(1, _MATRIX_CELLS // (len(self.frequencies) * max(stations, len(self.rays) // _PHASES_A_CELL)))
        for first in range(0, classes.max(initial=-1) + 1, size):
            yield terms.select(np.flatnonzero((classes >= first) & (classes < first + size)))

    def _even_step(self, omega: float) -> float:
        return np.pi / _OVERSAMPLING / max(float(omega * np.abs(self.rays).max()), 1e-9) if self.is_scattered else 0


class _Classes(NamedTuple):
    """Distinct `offsets`. The other two are (terms, taps): the number of each that a term goes to, and its weight."""

    offsets: Array
    numbers: Array
    weights: Array


class _Shares(NamedTuple):
    """An entry for each term and each station that it goes to."""

    terms: Array
    stations: Array
    weights: Array


def _binned(spectra: Array, trace_of: Array, classes: _Classes, shares: _Shares, stations: int) -> Array:
    """From (traces, frequencies) to (frequencies, offsets, stations)."""
    cells = classes.numbers[shares.terms] * stations + shares.stations[:, None]
    traces = np.broadcast_to(trace_of[shares.terms, None], cells.shape)
    weights = classes.weights[shares.terms] * shares.weights[:, None]
    shape = (len(classes.offsets) * stations, len(spectra))
    binning = csr_array((weights.ravel(), (cells.ravel(), traces.ravel())), shape)
    binned = np.ascontiguousarray((binning @ spectra.view(np.float32)).view(np.complex64).T)
    return binned.reshape(len(binned), -1, stations)


def _matched(offsets: Array, step: float) -> _Classes:
    """Each term goes to its own offset."""
    found, numbers = np.unique(np.rint(offsets / step), return_inverse=True)
    return _Classes(found * step, numbers[:, None], np.ones((len(offsets), 1), np.float32))


def _spread(offsets: Array, step: float) -> _Classes:
    """Each term goes to the even offsets around it."""
    near = np.floor(offsets / step)[:, None] + np.arange(1 - _TAPS // 2, 1 + _TAPS // 2)
    found = np.unique(np.unique(near[:, 0])[:, None] + np.arange(_TAPS))
    numbers = np.searchsorted(found, near[:, 0])[:, None] + np.arange(_TAPS)
    return _Classes(found * step, numbers, _kernel((near - offsets[:, None] / step).astype(np.float32)))


def _kernel(steps: Array) -> Array:
    """The exponential of a semicircle."""
    return np.exp(_SHARPNESS * (np.sqrt(np.maximum(1 - (2 / _TAPS * steps) ** 2, 0)) - 1))


def _kernel_transform(radians: Array) -> Array:
    steps = np.linspace(-_TAPS / 2, _TAPS / 2, _KERNEL_POINTS)
    known = np.linspace(0, np.pi / _OVERSAMPLING, _KERNEL_WAVENUMBERS)
    values = np.trapezoid(np.cos(np.outer(known, steps)) * _kernel(steps), steps)
    return np.interp(np.abs(radians), known, values).astype(np.float32)


def _shares(terms: Terms, stations: Stations) -> _Shares:
    """Linear interpolation: a triangle of each term's width."""
    places = (terms.positions - stations.first) / stations.spacing
    widths = terms.widths / stations.spacing
    taps = min(2 * math.ceil(widths.max()), stations.number)
    near = np.maximum(np.floor(places - widths).astype(np.int64) + 1, 0)[:, None] + np.arange(taps)
    shares = 1 - np.abs(near - places[:, None]) / widths[:, None]
    term, tap = np.nonzero((shares > 1e-6) & (near < stations.number))
    return _Shares(term, near[term, tap], (shares[term, tap] * terms.weights[term]).astype(np.float32))
