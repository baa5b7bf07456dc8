"""What both ways of migrating start from: the stack on its grid, its band, and the axis of the result."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.running.operations import require_finite
from uspjob.seismic.bins.lattice import Lattice
from uspjob.seismic.signals.fourier import fast_length, power_of
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.tapers import end_taper, ramp
from uspjob.seismic.velocities.overburden import Overburden

# The transform in time is this many times as long as the traces. What is steep reaches into the rest, and fades there.
_TIME_PADDING = 1.5
# And longer by at least this many periods, in which a wavelet dies away.
_SPARE_PERIODS = 4
# The band ends where this share of the stack's energy lies above it. Less costs time, for what cannot be seen.
_LEFT_OUT = 1e-5
# The same with --quick, which so loses 3% of the amplitude.
_LEFT_OUT_QUICKLY = 1e-3
# The frequencies at the top that together have this share of the energy need not keep their steepest dips.
_WEAK_SHARE = 0.01
# The gain falls from 1 to 0 over this share of the band's end, above it. A shorter fall rings.
_FALL = 0.1
# One in this many parts is tapered at each end of a trace, for its spectrum, since a cut end has every frequency.
_TAPERED_PARTS = 32


class StackBand(NamedTuple):
    """`power` is that of all traces together, at these `frequencies` in Hz."""

    frequencies: Array
    power: Array

    @classmethod
    def of(cls, source: Source, reader: Reader) -> "StackBand":
        length = fast_length(source.layout.samples)
        power = sum(reader.map_blocks(source, functools.partial(_power_in, length), 1))
        return cls(TimeAxis.of(source).frequencies(length), np.asarray(power))

    def _with_share_above(self, share: float) -> float:
        above = self.power[::-1].cumsum()[::-1]
        return float(self.frequencies[max(int(np.count_nonzero(above >= share * above[0])) - 1, 1)])

    @property
    def highest(self) -> float:
        return self._with_share_above(_LEFT_OUT)

    @property
    def highest_seen(self) -> float:
        return self._with_share_above(_LEFT_OUT_QUICKLY)

    @property
    def highest_strong(self) -> float:
        return self._with_share_above(_WEAK_SHARE)

    @property
    def period(self) -> float:
        """In ms, of the mean frequency."""
        return 1000 / max(np.average(self.frequencies, weights=self.power + 1e-300), self.frequencies[1])

    def share_above(self, frequency: float) -> float:
        return float(self.power[self.frequencies > frequency].sum() / (self.power.sum() or 1))


def _power_in(length: int, block: Block) -> Array:
    rows = np.flatnonzero(block.live())
    values = block.floats(rows)
    require_finite(values, block.layout.name, block.start + rows)
    peak = float(np.abs(values).max(initial=0)) or 1
    values *= end_taper(values.shape[1], _TAPERED_PARTS) / np.float32(peak)
    return power_of(scipy.fft.rfft(values, length)).sum(axis=0, dtype=np.float64) * peak**2


class Plan(NamedTuple):
    """The work is on `axis`, which has the stack's samples from time 0 on. `highest` is in Hz, and the periods in ms.
    `depths` is the result's axis, unless that is in time."""

    source: Source
    lattice: Lattice
    overburden: Overburden
    axis: TimeAxis
    highest: float
    period: float
    shortest_period: float
    depths: TimeAxis | None

    @property
    def traces(self) -> int:
        return len(self.lattice.cells)

    @property
    def length(self) -> int:
        """Of the transform in time."""
        spare = min(_SPARE_PERIODS * self.period / self.axis.interval, self.axis.size)
        return fast_length(max(_TIME_PADDING * self.axis.size, self.axis.size + spare))

    def gains(self) -> tuple[Array, Array]:
        """The band's angular frequencies, in radians a ms; and each one's weight in the inverse transform."""
        frequencies = self.axis.frequencies(self.length)
        gains = 2 / self.length * ramp((1 + _FALL - frequencies / self.highest) / _FALL)
        gains[[0, -1] if self.length % 2 == 0 else 0] /= 2
        return 2 * np.pi * frequencies[gains > 0] / 1000, gains[gains > 0]


def from_time_zero(axis: TimeAxis) -> TimeAxis:
    earlier = math.floor(axis.origin / axis.interval + 1e-6)
    return TimeAxis(max(axis.origin - earlier * axis.interval, 0), axis.interval, axis.size + earlier)


def moved(values: Array, given: TimeAxis, wanted: TimeAxis, out: Array | None = None) -> Array:
    """To an axis with the same samples, which starts earlier or later and ends with it. What it lacks stays as in
    `out`, or is zero."""
    out = np.zeros((len(values), wanted.size), np.float32) if out is None else out
    shared = min(given.size, wanted.size)
    out[:, -shared:] = values[:, -shared:]
    return out


class Padding(NamedTuple):
    """The lattice within a larger plane, whose `shape` suits a transform. `cells` gives each trace's flat place there,
    and -1 for a dead one."""

    shape: tuple[int, int]
    cells: Callable[[], Array]

    @staticmethod
    def shape_around(lattice: Lattice, width: float) -> tuple[int, int]:
        """With at least that length added to each axis that has more than one bin."""
        rows, columns = (
            fast_length(min(size + width / spacing, 2**31)) if size > 1 else 1
            for size, spacing in zip(lattice.shape, (lattice.dy, lattice.dx), strict=True)
        )
        return rows, columns

    @classmethod
    def of(cls, lattice: Lattice, shape: tuple[int, int], share: Callable[[Array], Callable[[], Array]]) -> "Padding":
        row, column = np.divmod(lattice.cells, lattice.shape[1])
        return cls(shape, share(np.where(lattice.cells < 0, -1, row * shape[1] + column)))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def planes(self, slices: Array) -> Array:
        """From (slices, traces) to (slices, *shape), with zeros in the holes."""
        planes = np.zeros((len(slices), self.size + 1), slices.dtype)
        planes[:, self.cells()] = slices
        return planes[:, :-1].reshape(-1, *self.shape)

    def slices(self, planes: Array) -> Array:
        """The other way. What a dead trace gets means nothing."""
        return planes.reshape(len(planes), -1).take(self.cells(), axis=1)


def wavenumbers(shape: tuple[int, int], dx: float, dy: float, is_half: bool = False) -> Array:
    """|k| over a plane's transform, or over the half that a real one gives."""
    across = scipy.fft.fftfreq(shape[0], dy or 1)[:, None]
    along = (scipy.fft.rfftfreq if is_half else scipy.fft.fftfreq)(shape[1], dx)
    return 2 * np.pi * np.hypot(across, along)
