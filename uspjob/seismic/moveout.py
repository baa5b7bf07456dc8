"""Normal moveout, t² = t0² + (offset / velocity)², and the interpolation that it needs."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, split_keys
from uspjob.formats.block import Block
from uspjob.seismic import mutes
from uspjob.seismic.geometry import RECEIVER, SOURCE, points_of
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
    """Each trace at its own float32 places, counted in samples, which the result overwrites. Beyond its ends, and
    in its mutes, lie zeros."""
    step = max(_TILE_SAMPLES // max(values.shape[1], places.shape[1]), 1)
    for first in range(0, len(values), step):
        _interpolate(values[first : first + step], places[first : first + step])
    return places


def _interpolate(values: Array, places: Array) -> None:
    (traces, size), lead = values.shape, _TAPS // 2 - 1
    runs = size // _RUN + 1
    padded = np.empty((traces, runs * _RUN + _TAPS - 1), np.float32)
    padded[:, lead : lead + size] = values
    # The end samples are held, since a step down to zero would ring.
    padded[:, :lead], padded[:, lead + size :] = values[:, :1], values[:, -1:]
    windows = np.lib.stride_tricks.sliding_window_view(padded, _RUN + _TAPS - 1, axis=1)[:, ::_RUN]
    windows = windows.reshape(traces * runs, -1)
    is_inside = (places >= 0) & (places <= size - 1 + 1e-3)
    if (muted := mutes.carried(mutes.find(values), places)) is not None:
        is_inside &= ~muted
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
    """Unsigned. Old USP data may have DstUsg alone. Where the word is the distance between the coordinates, rounded or
    cut to whole units, that distance is taken."""
    signed = block.word("DstSgn")
    words = np.abs(np.where(signed, signed, block.word("DstUsg")))
    distances = np.hypot(*(points_of(block, RECEIVER) - points_of(block, SOURCE)).T)
    lost = distances - words
    is_rounded = (words % 1 == 0) & (lost >= -0.5001) & (lost < 0.9999)
    return np.where(is_rounded, distances, words).astype(np.float32)


class Stretch(NamedTuple):
    """The limits, in percent, of t / t0 and of the true lengthening of a wavelet, dt0 / dt. 0 is no limit. The two are
    the same in one velocity, but where it rises with time the second is the larger."""

    nominal: float
    wavelet: float = 0


class Moveout(NamedTuple):
    """`velocities` are on the `axis`."""

    velocities: Field
    axis: TimeAxis
    stretch: Stretch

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
        """1, or 0 in the mute, with a short taper."""
        kept = self._kept_by_ratio(arrivals) if self.stretch.nominal else np.ones_like(arrivals)
        tops = self._first_in_order(arrivals)
        if depth := int(tops.max(initial=0)):
            samples = np.arange(min(depth + _TAPERED_SAMPLES, self.axis.size), dtype=np.float32)
            tapers = ((samples + 1 - tops[:, None]) / _TAPERED_SAMPLES).clip(0, 1)
            kept[:, : len(samples)] *= np.where(tops[:, None] > 0, tapers, 1)
        return kept

    def _kept_by_ratio(self, arrivals: Array) -> Array:
        ratio = 1 + self.stretch.nominal / 100
        spare = np.subtract(self.zero_offset * np.float32(ratio), arrivals)
        spare *= np.float32(1 / (_TAPERED_SAMPLES * max(ratio - 1 / ratio, 1e-9)))
        # At zero offset nothing is stretched.
        spare[arrivals[:, 0] == abs(self.zero_offset[0])] = 1
        return np.clip(spare, 0, 1, out=spare)

    def _first_in_order(self, arrivals: Array) -> Array:
        """For each trace, the sample from which on the arrivals rise, and fast enough for the limit on a wavelet.

        Where the velocity rises fast, hyperbolas cross, and one time of the trace would land on several. A mute of only
        those would cut a wavelet in two, so all above them goes too.
        """
        least = np.float32(1 / (1 + self.stretch.wavelet / 100) if self.stretch.wavelet else 0)
        is_wrong = np.diff(arrivals, axis=1) < least
        if not is_wrong.any():
            return np.zeros(len(arrivals), np.int64)
        is_wrong &= arrivals[:, 1:] <= self.zero_offset[-1]
        return (is_wrong.shape[1] - is_wrong[:, ::-1].argmax(axis=1)) * is_wrong.any(axis=1)

    def corrected(self, values: Array, block: Block) -> Array:
        arrivals = self.arrivals(block)
        kept = self._kept(arrivals)
        kept[:, self.zero_offset < 0] = 0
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
        is_kept = arrivals <= self.zero_offset * np.float32(1 + self.stretch.nominal / 100)
        is_kept &= np.arange(self.axis.size) >= self._first_in_order(arrivals)[:, None]
        first = arrivals[np.arange(len(arrivals)), is_kept.argmax(axis=1)] * self.axis.interval
        return np.where(is_kept.any(axis=1), first, np.inf)
