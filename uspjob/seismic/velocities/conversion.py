"""Between two-way vertical time and depth, under each trace."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.signals.interpolation import interpolated
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.signals.resampling import Resampler
from uspjob.seismic.signals.sampling import TimeAxis

# Traces are made this much finer before they are interpolated, which is exact only in the lower part of a band.
_REFINEMENT = 2


class Conversion(NamedTuple):
    """Times in ms and their depths, each (traces, knots), or with one row for all. Both rise. The velocity is constant
    from knot to knot, and the first and the last are held."""

    times: Array
    depths: Array

    @classmethod
    def of_model(cls, velocities: Array, first_depth: float, dz: float) -> "Conversion":
        """t = 2 ∫ dz / v from a depth of 0, by the trapezoid rule. `velocities` are (traces, samples)."""
        slowness = np.pad(2000 / velocities.astype(np.float64), ((0, 0), (1, 1)), "edge")
        steps = np.pad(slowness[:, 1:] + slowness[:, :-1], ((0, 0), (1, 0))) * dz / 2
        found = cls(steps.cumsum(axis=1), first_depth + dz * np.arange(-1.0, velocities.shape[1] + 1)[None])
        return found._replace(times=found.times - found.times_at(np.zeros(1)))

    @property
    def velocities(self) -> Array:
        """Between the knots."""
        return 2000 * np.diff(self.depths) / np.diff(self.times)

    def depths_at(self, times: Array) -> Array:
        return _mapped(times, self.times, self.depths)

    def times_at(self, depths: Array) -> Array:
        return _mapped(depths, self.depths, self.times)

    def under_a_layer(self, thickness: Array, velocity: float) -> "Conversion":
        """As seen from a datum that lies so much higher at each trace. All above the old one has that velocity."""
        is_below = (self.times > 0).all(axis=0) & (self.depths > 0).all(axis=0)
        lifts = thickness[:, None]
        times, depths = (
            np.concatenate([np.tile([-step, 0], (len(knots), 1)), knots[:, is_below]], axis=1) + step * lifts
            for knots, step in ((self.times, 2000 / velocity), (self.depths, 1.0))
        )
        return Conversion(times, depths)


def _mapped(wanted: Array, given: Array, values: Array) -> Array:
    """(rows, wanted): each row's piecewise linear function, which goes on beyond its ends."""
    inside = wanted.clip(given[:, :1], given[:, -1:])
    if len(given) == 1:
        result = linearly(values, given[0], wanted, 1)
    else:
        # One call serves all rows, if each is moved past the one before it.
        shifts = (np.ptp(given) + 1) * np.arange(len(given))[:, None]
        result = np.interp(inside + shifts, (given + shifts).ravel(), np.broadcast_to(values, given.shape).ravel())
    top, bottom = (np.diff(values[:, ends]) / np.diff(given[:, ends]) for ends in ([0, 1], [-2, -1]))
    beyond = wanted - inside
    return result + beyond * np.where(beyond < 0, top, bottom) if beyond.any() else result


class Stretch(NamedTuple):
    """From traces on the `old` axis to the `new` one, in the other domain. A stretch squeezes some of a trace into a
    higher band, so it is made on an axis that is `oversampling` times as fine, and then filtered to the new step."""

    old: TimeAxis
    new: TimeAxis
    to_depth: bool
    oversampling: int

    @classmethod
    def between(cls, old: TimeAxis, new: TimeAxis, to_depth: bool, slowest: float, fastest: float) -> "Stretch":
        finest = old.interval * (slowest / 2000 if to_depth else 2000 / fastest)
        return cls(old, new, to_depth, math.ceil(new.interval / finest - 1e-6))

    def applied(self, values: Array, conversion: Conversion) -> Array:
        refiner = Resampler(slice(0, self.old.size), Fraction(1, _REFINEMENT))
        size = (self.new.size - 1) * self.oversampling + 1
        fine = TimeAxis(self.new.origin, self.new.interval / self.oversampling, size)
        origins = conversion.times_at(fine.times) if self.to_depth else conversion.depths_at(fine.times)
        # Rounding must not put the first sample before the trace.
        places = refiner.axis(self.old).places(origins).round(4)
        places = np.array(np.broadcast_to(places, (len(values), size)), order="C")
        stretched = interpolated(refiner.apply(values, self.old), places)
        return Resampler(slice(0, size), Fraction(self.oversampling)).apply(stretched, fine)
