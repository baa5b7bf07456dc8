"""Moves traces down to hang from a higher datum, on an axis that is long enough to lose nothing at the bottom."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.signals.shifting import shifted

# In samples: a shift that passes a whole number by no more than this needs no further sample.
_ROUNDING = 1e-3


class Lift(NamedTuple):
    """From the axis `given` to `axis`. `fill` is a model's velocity between the datum and the surface, or 0."""

    holds: str
    given: TimeAxis
    axis: TimeAxis
    fill: float

    @classmethod
    def by(cls, shifts: Array, given: TimeAxis, holds: str, fill: float) -> "Lift":
        """A model also keeps what lies above the datum, since migration needs it."""
        below = math.ceil(max(shifts.max(), 0) / given.interval - _ROUNDING)
        # One that starts above its datum has less above a higher one.
        rise = max(-shifts.min(), min(given.origin, 0))
        above = math.ceil(rise / given.interval - _ROUNDING) if holds == "model" else 0
        axis = TimeAxis(given.origin - above * given.interval, given.interval, above + given.size + below)
        return cls(holds, given, axis, fill)

    def applied(self, values: Array, shifts: Array) -> Array:
        """`shifts` are in the axis's unit."""
        if self.axis == self.given and not shifts.any():
            return values
        samples = (shifts + self.given.origin - self.axis.origin) / self.axis.interval
        if self.holds in ("stack", "image"):
            return shifted(np.pad(values, ((0, 0), (0, self.axis.size - self.given.size))), samples)
        places = np.arange(self.axis.size) - samples[:, None]
        last = self.given.size - 1
        within = places.clip(0, last)
        before = within.astype(np.int64)
        earlier = np.take_along_axis(values, before, 1)
        later = np.take_along_axis(values, np.minimum(before + 1, last), 1)
        moved = (earlier + (later - earlier) * (within - before)).astype(np.float32)
        if self.holds == "signal":
            moved[(places < 0) | (places > last)] = 0
        elif self.fill:
            # The sample just above the surface keeps the top velocity, so that the way back finds it unmixed.
            moved[places <= -1] = self.fill
        return moved
