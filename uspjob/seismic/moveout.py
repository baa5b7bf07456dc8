"""Normal moveout, t² = t0² + (offset / velocity)², and the interpolation that it needs."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, split_keys
from uspjob.formats.block import Block
from uspjob.seismic.sampling import TimeAxis
from uspjob.seismic.velocity_table import Field

# The interpolator's samples, how many outputs share one product, and the share of Nyquist that it is designed for.
_TAPS, _RUN, _BAND = 10, 16, 0.68
_TAPERED_SAMPLES = 3
# Interpolation needs ten times the memory of its samples, and that should stay in the cache.
_TILE_SAMPLES = 2**15


@functools.cache
def _cubic_filters() -> Array:
    """Farrow's structure: four filters, which give the cubic in the fraction that is nearest to the band-limited trace
    between one sample and the next. It passes through both. They are laid out for `_RUN` samples at once."""
    fractions, taps = np.linspace(0, 1, 17)[:, None], np.arange(_TAPS) - (_TAPS // 2 - 1)
    omega = np.pi * _BAND * np.linspace(0, 1, 60) ** 1.5
    missing = np.exp(1j * omega * fractions) - (1 - fractions) - fractions * np.exp(1j * omega)
    bends = np.linalg.lstsq(np.hstack([fractions**2 - fractions, fractions**3 - fractions]), missing, rcond=None)[0].T
    # Most energy lies low, so errors count for more there.
    weights = 1 / (omega[:, None] + 0.3)
    waves, bends = np.exp(1j * np.outer(omega, taps)) * weights, bends * weights
    square, cube = np.linalg.lstsq(
        np.vstack([waves.real, waves.imag]), np.vstack([bends.real, bends.imag]), rcond=None
    )[0].T
    filters = np.stack([taps == 0, 1.0 * (taps == 1) - (taps == 0) - square - cube, square, cube])
    laid_out = np.zeros((_RUN + _TAPS - 1, _RUN, 4), np.float32)
    for sample in range(_RUN):
        laid_out[sample : sample + _TAPS, sample] = filters.T
    return laid_out.reshape(-1, 4 * _RUN)


def interpolated(values: Array, places: Array) -> Array:
    """Each trace at its own float32 places, counted in samples, which the result overwrites. Beyond its ends lie
    zeros."""
    step = max(_TILE_SAMPLES // max(values.shape[1], places.shape[1]), 1)
    for first in range(0, len(values), step):
        _interpolate(values[first : first + step], places[first : first + step])
    return places


def _interpolate(values: Array, places: Array) -> None:
    (traces, size), lead = values.shape, _TAPS // 2 - 1
    runs = size // _RUN + 1
    padded = np.zeros((traces, runs * _RUN + _TAPS - 1), np.float32)
    padded[:, lead : lead + size] = values
    windows = np.lib.stride_tricks.sliding_window_view(padded, _RUN + _TAPS - 1, axis=1)[:, ::_RUN]
    windows = windows.reshape(traces * runs, -1)
    is_inside = (places >= 0) & (places <= size - 1 + 1e-3)
    whole = np.floor(np.clip(places, 0, size - 1, out=places))
    places -= whole
    index = whole.astype(np.intp)
    index += np.arange(traces)[:, None] * (runs * _RUN)
    cubics = (windows @ _cubic_filters()).reshape(-1, 4).take(index, axis=0)
    result = cubics[..., 3] * places
    for power in (2, 1):
        result += cubics[..., power]
        result *= places
    result += cubics[..., 0]
    np.multiply(result, is_inside, out=places)


def offsets_of(block: Block) -> Array:
    """Unsigned. Old USP data may have DstUsg alone."""
    signed = block.word("DstSgn")
    return np.abs(np.where(signed, signed, block.word("DstUsg"))).astype(np.float32)


class Moveout(NamedTuple):
    """`velocities` are on the `axis`. Samples that would be stretched by over `stretch` percent are muted."""

    velocities: Field
    axis: TimeAxis
    stretch: float

    @property
    def zero_offset(self) -> Array:
        return (self.axis.times / self.axis.interval).astype(np.float32)

    def arrivals(self, block: Block) -> Array:
        """When each zero-offset time arrives on each trace, in samples since time 0."""
        keys, rows = np.unique(pair_keys(block.integers("LinInd"), block.integers("DphInd")), return_inverse=True)
        slowness = np.square(np.float32(1000 / self.axis.interval) / self.velocities.at(*split_keys(keys)))
        squares = (slowness[rows] if len(slowness) > 1 else slowness) * np.square(offsets_of(block))[:, None]
        squares += np.square(self.zero_offset)
        return np.sqrt(squares, out=squares)

    def _kept(self, arrivals: Array) -> Array:
        """1, or 0 where t / t0 is too large, with a short taper."""
        ratio = 1 + self.stretch / 100
        slope = np.float32(1 / (_TAPERED_SAMPLES * (ratio - 1 / ratio)))
        spare = np.subtract(self.zero_offset * np.float32(ratio), arrivals)
        spare *= slope
        return np.clip(spare, 0, 1, out=spare)

    def corrected(self, values: Array, block: Block) -> Array:
        arrivals = self.arrivals(block)
        kept = self._kept(arrivals) if self.stretch else np.float32(1) * (self.zero_offset >= 0)
        if self.stretch:
            kept[offsets_of(block) == 0] = 1
        arrivals -= self.zero_offset[0]
        result = interpolated(values, arrivals)
        return np.multiply(result, kept, out=result)

    def restored(self, values: Array, block: Block) -> Array:
        """The inverse. Where hyperbolas cross, the later zero-offset time wins."""
        first, size = self.zero_offset[0], self.axis.size
        arrivals = np.where(self.zero_offset < 0, self.zero_offset, self.arrivals(block)) - first
        arrivals = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1].clip(max=2 * size)
        rows, samples = np.arange(len(values))[:, None] * 4.0 * size, np.arange(size)
        places = np.interp(rows + samples, (rows + arrivals).ravel(), np.tile(samples, len(values)))
        return interpolated(values, np.where(samples < arrivals[:, :1] - 1e-3, -1, places).astype(np.float32))

    def mute_times(self, block: Block) -> Array:
        """In ms, on each trace before correction: the arrival of the first zero-offset time that is not muted."""
        arrivals = self.arrivals(block)
        is_kept = arrivals <= self.zero_offset * np.float32(1 + self.stretch / 100)
        first = arrivals[np.arange(len(arrivals)), is_kept.argmax(axis=1)] * self.axis.interval
        return np.where(is_kept.any(axis=1), first, np.inf)
