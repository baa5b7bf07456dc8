"""The sum over shots, out(a, x, t) = Σ d(s, x, t + p·(x - s)), as phase shifts in frequency.

The shift depends only on the angle and the offset. So for each frequency, the sum is the product of a matrix of
phases, (angles, offsets), with a matrix of traces, (offsets, stations).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats.tables import MAX_SAMPLES
from uspjob.programs.pwsynth.survey import Terms
from uspjob.seismic.geometry import Stations
from uspjob.seismic.plane_waves import phasor

# Offsets whose shifts differ by less than this share of a sample share their phases.
_SAME_SHIFT = 0.005
_MATRIX_CELLS = 2**20
# Room in time for the tail of the filter.
_FILTER_SAMPLES = 48


class SlantStack(NamedTuple):
    """`samples` is the length of the output, which starts at time 0. `length` is that of the transform.
    `order` is the power of iω: 1/2 for point sources, and 1 for line sources."""

    rays: Array
    interval: float
    samples: int
    length: int
    order: float
    offset_step: float

    @classmethod
    def planned(
        cls, name: str, terms: Terms, rays: Array, slowest: float, interval: float, samples: int, order: float
    ) -> "SlantStack":
        """`samples` is the input's length, and `slowest` the reference velocity."""
        late, early = (
            math.ceil(max(delay, 0) / interval - 1e-3) for delay in (terms.delays.max(), -terms.delays.min())
        )
        shift = math.ceil(np.abs(rays).max() * np.abs(terms.offsets).max() / interval)
        if (needed := samples + late + early + shift + _FILTER_SAMPLES) > MAX_SAMPLES:
            raise DataError(
                f"{name}: its offsets and delays shift traces over {needed} samples, where the limit is {MAX_SAMPLES}; "
                "check the coordinates and the sample interval, or give --max-offset"
            )
        length = scipy.fft.next_fast_len(needed, real=True)
        # A power of two leaves round offsets as they are.
        step = 2.0 ** math.floor(math.log2(2 * _SAME_SHIFT * interval * slowest))
        return cls(rays, interval, samples + late, length, order, step)

    @property
    def frequencies(self) -> Array:
        return scipy.fft.rfftfreq(self.length, self.interval)

    def sections(self, terms: Terms, stations: Stations, load: Callable[[Array], Array]) -> tuple[Array, Array]:
        """(angles, stations, samples), and the power of the traces at each frequency.
        `load` gives the samples of the traces with the ascending numbers that it is given."""
        omega = (2 * np.pi * self.frequencies).astype(np.float32)
        offsets, offset_of = np.unique(np.rint(terms.offsets / self.offset_step), return_inverse=True)
        total, power = np.zeros((len(omega), len(self.rays), stations.number), np.complex64), np.zeros(len(omega))
        size = max(1, _MATRIX_CELLS // (len(omega) * max(stations.number, len(self.rays))))
        for first in range(0, len(offsets), size):
            rows = np.flatnonzero((offset_of >= first) & (offset_of < first + size))
            shifts = np.outer(self.rays, offsets[first : first + size] * self.offset_step).astype(np.float32)
            traces, where, trace_of = np.unique(terms.traces[rows], return_index=True, return_inverse=True)
            spectra = scipy.fft.rfft(load(traces), self.length)
            power += np.square(np.abs(spectra[::8]), dtype=np.float64).sum(axis=0)
            if (delays := terms.delays[rows[where]]).any():
                spectra *= phasor(-delays[:, None] * omega)
            term, station, weights = _shares(terms.select(rows), stations)
            cells = (offset_of[rows[term]] - first) * stations.number + station
            binning = csr_array((weights, (cells, trace_of[term])), (shifts.shape[1] * stations.number, len(traces)))
            binned = np.ascontiguousarray((binning @ spectra.view(np.float32)).view(np.complex64).T)
            total += phasor(omega[:, None, None] * shifts) @ binned.reshape(len(omega), -1, stations.number)
        total *= ((1j * omega) ** self.order).astype(np.complex64)[:, None, None]
        return scipy.fft.irfft(total.transpose(1, 2, 0), self.length)[..., : self.samples], power


def _shares(terms: Terms, stations: Stations) -> tuple[Array, Array, Array]:
    """Linear interpolation: a term, a station within its reach, and the term's weight there."""
    places, reach = (terms.positions - stations.first) / stations.spacing, terms.reach / stations.spacing
    width = min(2 * math.ceil(reach.max()), stations.number)
    near = np.maximum(np.floor(places - reach).astype(np.int64) + 1, 0)[:, None] + np.arange(width)
    shares = 1 - np.abs(near - places[:, None]) / reach[:, None]
    term, tap = np.nonzero((shares > 1e-6) & (near < stations.number))
    return term, near[term, tap], (shares[term, tap] * terms.weights[term]).astype(np.float32)
