"""Normal moveout, t² = t0² + (offset / velocity)², with its stretch mute and its inverse."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, pair_keys, split_keys
from uspjob.formats.traces.block import Block
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.coordinates import offsets_of
from uspjob.seismic.velocities.velocity_table import Field

# The samples over which a trace rises from its stretch mute. With fewer, the edge shows in a stack.
_TAPERED_SAMPLES = 3
# In samples: an arrival that rounding has put this much later still belongs to its sample.
_ROUNDING = 1e-3
# A limit of t / t0 is at most this, which mutes nothing more, and does not overflow.
_LARGEST_RATIO = 1e9


def arrival_times(zero_offset: Array, offsets: Array, velocities: Array) -> Array:
    """In ms, as `zero_offset` is: (offsets, times), for one velocity at each time."""
    return np.hypot(zero_offset, 1000 * offsets[:, None] / velocities)


def never_later(arrivals: Array) -> Array:
    """Each is held down to the earliest that follows it on its trace, so that they can be interpolated."""
    return np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]


class StretchLimits(NamedTuple):
    """The limits, in percent, of t / t0 and of the true lengthening of a wavelet, dt0 / dt. 0 is no limit. The two are
    the same in one velocity, but where it rises with time the second is the larger."""

    nominal: float
    wavelet: float = 0

    @property
    def ratio(self) -> float:
        """The largest t / t0."""
        return min(1 + self.nominal / 100, _LARGEST_RATIO)


class Moveout(NamedTuple):
    """`velocities` are on the `axis`."""

    velocities: Field
    axis: TimeAxis
    stretch: StretchLimits

    @property
    def zero_offset(self) -> Array:
        return (self.axis.times / self.axis.interval).astype(np.float32)

    def arrivals(self, block: Block) -> Array:
        """When each zero-offset time arrives on each trace, in samples since time 0."""
        squares = self._squared_slowness(block) * np.square(offsets_of(block))[:, None]
        squares += np.square(self.zero_offset)
        return np.sqrt(squares, out=squares)

    def _squared_slowness(self, block: Block) -> Array:
        """In samples for each unit of offset: a row for each trace, or one for all."""
        scale = np.float32(1000 / self.axis.interval)
        if len(self.velocities.nodes) == 1:
            return np.square(scale / self.velocities.functions)
        keys, rows = np.unique(pair_keys(block.integers("LinInd"), block.integers("DphInd")), return_inverse=True)
        return np.square(scale / self.velocities.at(*split_keys(keys)))[rows]

    def _kept(self, arrivals: Array) -> Array:
        """1, or 0 in the mute, with a short taper. It has only the first samples, below which all is kept."""
        tops = self._first_in_order(arrivals)
        depth = min(int(tops.max()) + _TAPERED_SAMPLES, self.axis.size) if tops.any() else 0
        if self.stretch.nominal:
            touched = np.flatnonzero(self._kept_by_ratio(arrivals.max(axis=0, keepdims=True)) < 1)
            kept = self._kept_by_ratio(arrivals[:, : max(depth, touched.max(initial=0) + 1)])
        else:
            kept = np.ones_like(arrivals[:, :depth])
        if depth:
            tapers = ((np.arange(1, depth + 1, dtype=np.float32) - tops[:, None]) / _TAPERED_SAMPLES).clip(0, 1)
            kept[:, :depth] *= np.where(tops[:, None] > 0, tapers, 1)
        return kept

    def _kept_by_ratio(self, arrivals: Array) -> Array:
        """A trace is kept where t < ratio·t0. At that edge, ratio·t0 - t grows by ratio - 1/ratio a sample."""
        ratio = self.stretch.ratio
        spare = np.subtract(self.zero_offset[: arrivals.shape[1]] * np.float32(ratio), arrivals)
        spare *= np.float32(1 / (_TAPERED_SAMPLES * max(ratio - 1 / ratio, 1e-9)))
        # At zero offset nothing is stretched.
        spare[arrivals[:, 0] == abs(self.zero_offset[0])] = 1
        return np.clip(spare, 0, 1, out=spare)

    def _first_in_order(self, arrivals: Array) -> Array:
        """For each trace, the sample from which on the arrivals rise, and fast enough for the limit on a wavelet.

        Where the velocity rises fast, hyperbolas cross, and one time of the trace would land on several. A mute of only
        those would cut a wavelet in two, so all above them goes too.
        """
        if self.stretch.wavelet:
            is_wrong = np.diff(arrivals, axis=1) < np.float32(1 / (1 + self.stretch.wavelet / 100))
        else:
            is_wrong = arrivals[:, 1:] < arrivals[:, :-1]
        if not len(samples := np.flatnonzero(is_wrong.any(axis=0))):
            return np.zeros(len(arrivals), np.int64)
        depth = samples[-1] + 1
        is_wrong = is_wrong[:, :depth] & (arrivals[:, 1 : depth + 1] <= self.zero_offset[-1])
        return (depth - is_wrong[:, ::-1].argmax(axis=1)) * is_wrong.any(axis=1)

    def corrected(self, values: Array, block: Block) -> Array:
        arrivals = self.arrivals(block)
        kept = self._kept(arrivals)
        if first := self.zero_offset[0]:
            arrivals -= first
        result = interpolated(values, arrivals)
        result[:, : kept.shape[1]] *= kept
        result[:, : np.count_nonzero(self.zero_offset < 0)] = 0
        return result

    def restored(self, values: Array, block: Block) -> Array:
        """The inverse. Where hyperbolas cross, the later zero-offset time wins."""
        first = self.zero_offset[0]
        size = self.axis.size
        arrivals = np.where(self.zero_offset < 0, self.zero_offset, self.arrivals(block)) - first
        latest = 2 * size
        arrivals = never_later(arrivals).clip(max=latest)
        # The traces are laid end to end, with room between them, so that one interpolation serves all.
        starts = np.arange(len(values))[:, None] * 2.0 * latest
        samples = np.arange(size)
        places = np.interp(starts + samples, (starts + arrivals).ravel(), np.tile(samples, len(values)))
        is_before_all = samples < arrivals[:, :1] - _ROUNDING
        return interpolated(values, np.where(is_before_all, -1, places).astype(np.float32))

    def mute_times(self, block: Block) -> Array:
        """In ms, on each trace before correction: the arrival of the first zero-offset time that is not muted."""
        arrivals = self.arrivals(block)
        is_kept = arrivals <= self.zero_offset * np.float32(self.stretch.ratio)
        is_kept &= np.arange(self.axis.size) >= self._first_in_order(arrivals)[:, None]
        first = arrivals[np.arange(len(arrivals)), is_kept.argmax(axis=1)] * self.axis.interval
        return np.where(is_kept.any(axis=1), first, np.inf)
