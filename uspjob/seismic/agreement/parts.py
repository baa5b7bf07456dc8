"""Stacks of independent parts of each gather, and the products of those, summed over short cells of time.

A gather is cut in two twice: into alternate shots, and into the nearer and the farther offsets. The second cut moves
with time, so that each side has half of the amplitude that the mutes and weights have left there.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import analytic
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.windows import running_mean

# The cells of time in a period of the data.
_CELLS_A_PERIOD = 2
# The cells on each side over which a trace's amplitude is measured. Fewer let the cut follow single wavelets.
_AMPLITUDE_CELLS = 4
# In periods: lags at which a wavelet has died away, and ringing has not. Evenly spaced beds pass for it at one alone.
_RINGING_LAGS = (1.4, 2.2)
# In standard deviations from the mean offset: where each straight line has the hyperbola's slope. Each costs time.
_TOUCHED = (0, 1)
# Weights hide the offsets at which a line and a hyperbola part. Those over this share of the mean are undone.
_LEVELLED_TO = 0.3
# A ring that is alone has its middle at a half, which rounding must not put on either side.
_ROUNDING = 1e-4


class TimeCells(NamedTuple):
    """Runs of `size` samples along an axis."""

    axis: TimeAxis
    size: int

    @classmethod
    def of(cls, axis: TimeAxis, period: float) -> "TimeCells":
        return cls(axis, max(axis.samples_in(period / _CELLS_A_PERIOD), 1))

    @property
    def starts(self) -> Array:
        return np.arange(0, self.axis.size, self.size)

    @property
    def middles(self) -> Array:
        """In samples."""
        return self.starts + (self.size - 1) / 2

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1)

    def held(self, values: Array) -> Array:
        return values.repeat(self.size, axis=1)[:, : self.axis.size]

    def smoothly(self, values: Array) -> Array:
        return linearly(values, self.middles, np.arange(self.axis.size), 1)


class GatherTraces(NamedTuple):
    """Traces in order of gather, and then of offset. `recorded` and `corrected` are (traces, samples), before and after
    moveout. `numbers` count the gathers from 0, and `rings` the runs of one offset. `velocities` is (gathers,
    samples)."""

    recorded: Array
    corrected: Array
    offsets: Array
    numbers: Array
    rings: Array
    is_odd: Array
    velocities: Array


class Products(NamedTuple):
    """Each is (..., cells). They add up over gathers. A pair of stacks a and b has (a·b, a², b²) on its first axis.

    `shots` and `offsets` are such pairs. `noise` is one of the odd less the even shots of each range of offsets, which
    have no signal in common; the first is turned by 90 degrees, against what signal an uneven fold leaves in them.
    `shapes` has odd · even along the hyperbola, and along each straight line. `lagged` has the real and then the
    imaginary parts of near · conj(far), as analytic traces: of the noise, with no lag, and with each lag each way.
    `slopes` has the sum of amplitude · sine of the angle of emergence, and that of the amplitude.
    """

    shots: Array
    offsets: Array
    noise: Array
    shapes: Array
    lagged: Array
    slopes: Array


def products_of(gathers: GatherTraces, cells: TimeCells, period: float) -> Products:
    """Each is (n, gathers, cells)."""
    count = len(gathers.numbers)
    ones = np.ones(count, np.float32)
    adder = csr_array((ones, (gathers.numbers, np.arange(count))))
    by_parity = csr_array((ones, (2 * gathers.numbers + gathers.is_odd, np.arange(count))), (2 * adder.shape[0], count))

    def even_and_odd(values: Array) -> tuple[Array, Array]:
        stacks = by_parity @ values
        return stacks[::2], stacks[1::2]

    power = cells.sums(np.square(gathers.corrected))
    amplitudes = np.sqrt(running_mean(power, _AMPLITUDE_CELLS)) * (power > 0)
    totals = adder @ amplitudes
    shares = amplitudes / (totals + np.float32(1e-30))[gathers.numbers]
    even, odd = even_and_odd(gathers.corrected)
    near_even, near_odd = even_and_odd(gathers.corrected * cells.held(_is_near(shares, gathers)))
    near = near_even + near_odd
    far = even + odd - near
    near_noise = analytic(near_odd - near_even)
    far_noise = analytic(odd - even) - near_noise

    along_lines, sines = _along_lines(gathers, cells, shares, adder)
    usual = totals / np.maximum(adder @ (power > 0).astype(np.float32), 1)
    gains = cells.held(usual[gathers.numbers] / np.maximum(amplitudes, _LEVELLED_TO * usual[gathers.numbers] + 1e-30))
    shapes = [np.multiply(*even_and_odd(each * gains)) for each in (gathers.corrected, *along_lines)]

    def pair(first: Array, second: Array) -> Array:
        return cells.sums(np.array([first * second, first**2, second**2]))

    half_lags = [cells.axis.samples_in(lag * period / 2) for lag in _RINGING_LAGS]
    lagged = cells.sums(_lagged(analytic(near), analytic(far), near_noise * far_noise.conj(), half_lags))
    return Products(
        shots=pair(even, odd),
        offsets=pair(near, far),
        noise=pair(near_noise.imag, far_noise.real),
        shapes=cells.sums(np.array(shapes)),
        lagged=np.concatenate([lagged.real, lagged.imag]),
        slopes=np.array([totals * sines, totals]),
    )


def _is_near(shares: Array, gathers: GatherTraces) -> Array:
    """Whether the middle of each ring's share lies in the first half of its gather's. A ring is not cut, since the two
    sides of a split spread agree on a refraction too."""
    passed = np.pad(shares, ((1, 0), (0, 0))).cumsum(axis=0, dtype=float)
    before = passed[np.searchsorted(gathers.numbers, gathers.numbers)]
    first, last = (passed[np.searchsorted(gathers.rings, gathers.rings, side)] for side in ("left", "right"))
    return (first + last) / 2 - before < 1 / 2 - _ROUNDING


def _along_lines(gathers: GatherTraces, cells: TimeCells, shares: Array, adder: csr_array) -> tuple[list[Array], Array]:
    """The traces, with straight moveouts in place of each hyperbola t(x). Each has the hyperbola's mean time, and its
    slope p = x / (V²·t(x)) at one offset. Also V·p at the mean offset, the sine of the angle of emergence:
    (gathers, cells)."""
    axis = cells.axis
    numbers = gathers.numbers
    offsets = gathers.offsets[:, None].astype(np.float32)
    starts = (cells.middles + axis.origin / axis.interval).clip(1).astype(np.float32)
    speeds = linearly(gathers.velocities, np.arange(axis.size), cells.middles, 1) * np.float32(axis.interval / 1000)
    mean_offsets = adder @ (shares * offsets)
    deviations = np.sqrt(adder @ (shares * np.square(offsets - mean_offsets[numbers])))
    mean_moveouts = adder @ (shares * (np.hypot(starts, offsets / speeds[numbers]) - starts))
    is_live = gathers.corrected != 0

    def sines_at(touched: Array) -> Array:
        return touched / np.hypot(starts * speeds, touched)

    def along(slopes: Array) -> Array:
        intercepts = cells.smoothly(mean_moveouts - slopes * mean_offsets) + np.arange(axis.size, dtype=np.float32)
        return interpolated(gathers.recorded, cells.smoothly(slopes)[numbers] * offsets + intercepts[numbers]) * is_live

    lines = [along(sines_at(mean_offsets + each * deviations) / speeds) for each in _TOUCHED]
    return lines, sines_at(mean_offsets)


def _lagged(near: Array, far: Array, of_noise: Array, half_lags: list[int]) -> Array:
    """All are complex, (gathers, samples). At the ends, which not every lag reaches, all products are 0."""
    size = near.shape[1]
    edge = min(max(half_lags), size // 2)
    found = np.zeros((2 + 2 * len(half_lags), *near.shape), np.complex64)
    if edge == max(half_lags):
        found[0, :, edge : size - edge] = of_noise[:, edge : size - edge]
        for product, lag in zip(found[1:], [0, *half_lags, *np.negative(half_lags)], strict=True):
            later = near[:, edge + lag : size - edge + lag]
            product[:, edge : size - edge] = later * far[:, edge - lag : size - edge - lag].conj()
    return found
