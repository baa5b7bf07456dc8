"""The slow ground at the top of a model, which statics replace.

Its delay is the time down through it, less the time that the replacement velocity would take: ∫ (1/v - 1/V) dz, down to
where v first reaches V. There the integrand is 0, so the depth of that base hardly matters.
"""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# The ground has turned fast at a depth if twice that depth is no faster than by this factor. Empirical.
_LEVELLED = 1.12
# That is looked for only below where the usual velocity has made this share of its whole rise, in its log.
_RISEN_SHARE = 0.5
# In those depths: the slow ground ends here at the latest, where a patch never gets fast.
_DEEPEST_BASE = 3


class Subsurface(NamedTuple):
    """`speeds` is (traces, steps): the velocities in the middle of each step of `dz`, from the ground down."""

    speeds: Array
    dz: float

    @classmethod
    def below(cls, values: Array, tops: Array, dz: float) -> "Subsurface":
        """Of a model whose ground lies at the samples `tops`."""
        samples = np.arange(values.shape[1])
        middles = 0.5 + np.arange(max(int(len(samples) - np.median(tops)), 2))
        slowness = [np.interp(top + middles, samples, 1 / trace) for top, trace in zip(tops, values, strict=True)]
        return cls(1 / np.array(slowness), dz)

    @property
    def usual(self) -> Array:
        return np.median(self.speeds, axis=0)

    def replacement_velocity(self, longest: float) -> float:
        """The usual one where the ground turns fast, or else at the `longest` time down from the surface, in ms."""
        usual = self.usual
        deepest = int(np.searchsorted(np.cumsum(1000 * self.dz / usual), longest))
        return float(f"{usual[min(_turn(usual), deepest)]:.3g}")

    def base(self, velocity: float) -> int:
        """The step at which the ground usually reaches that velocity."""
        usual = self.usual
        return int(np.argmax(usual >= velocity)) if usual.max() >= velocity else _turn(usual)

    def excess_slowness(self, velocity: float) -> Array:
        """1/v - 1/V in the slow ground, and 0 below it. It has only the first steps."""
        excess = 1 / self.speeds[:, : _DEEPEST_BASE * self.base(velocity) + 1] - 1 / velocity
        return excess * np.logical_and.accumulate(excess > 0, axis=1)

    def delays(self, velocity: float) -> Array:
        """In ms, from the top of each step on. The last is 0."""
        below = np.cumsum(self.excess_slowness(velocity)[:, ::-1], axis=1)[:, ::-1]
        return 1000 * self.dz * np.pad(below, ((0, 0), (0, 1)))


def _turn(usual: Array) -> int:
    """The step of depth at which this velocity has turned fast."""
    steps = np.arange(len(usual))
    is_level = usual.take(2 * steps + 1, mode="clip") < _LEVELLED * usual
    has_risen = np.log(usual / usual[0]) >= _RISEN_SHARE * np.log(usual.max() / usual[0])
    return int(np.argmax(is_level & has_risen))
