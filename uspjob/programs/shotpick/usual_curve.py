"""The first guide: the time of the break against distance that is usual over the whole survey."""

from functools import partial
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, distinct
from uspjob.programs.shotpick import rises
from uspjob.programs.shotpick.curve import Curve
from uspjob.programs.shotpick.rises import Leeway, Rough
from uspjob.programs.shotpick.shots import ShotReader
from uspjob.programs.shotpick.traces import Filtered

# The shots from all along the survey that give the curve.
_SHOTS = 24
# The most rings of distance in which their traces are averaged.
_RINGS = 50
# Above 1, this makes the inner rings narrower, where the time grows fastest.
_RING_POWER = 1.5
# Distances that differ by this share are in one ring.
_SAME_DISTANCE = 1e-4
# In periods: a ring whose energy rises sooner says nothing, since the start of a trace may rise too.
_SOONEST = 0.5
# A curve is tried with each of these shares of the rings' breaks before it. Where a break is lost in noise, its ring
# has the ground roll instead, so the earliest curve is likeliest to be right.
_RING_SHARES = (0.05, 0.15, 0.5)
# But it must run through this share of the clear rises that the best one does. Empirical.
_LEAST_SUPPORT = 0.2
# And it may be only this many times as fast, as no first arrival is more against its ground roll.
_MOST_FASTER = 12
# Noise gives a curve less support than this. Empirical.
_NOISE_SUPPORT = 0.05
# The turns in which it is improved by rough picks.
_TURNS = 3
# The share of those that lie before it.
_EARLY_SHARE = 0.25
# One that is a period later than this share of the curve's time is on another arrival. Empirical.
_LATEST_SHARE = 1.3
# Their weights are raised to this power, so that a strong late arrival does not outweigh a weak break. Empirical.
_EVENING = 0.3


def usual_curve(shots: ShotReader) -> tuple[Curve, bool]:
    """And whether the energy of many traces rises along it, as that of noise does not."""
    survey = shots.survey
    in_order = survey.shots_in_order
    chosen = in_order[np.linspace(0, len(in_order) - 1, _SHOTS).round().astype(np.int64)]
    rows = np.flatnonzero(np.isin(survey.shot_of, chosen))
    rings = _Rings.of(shots, rows)
    curve = rings.curve()
    for _ in range(_TURNS):
        level = curve.at(survey.distances)
        rough = Rough(*shots.measured(partial(rises.rough_breaks, Leeway.wide(level, shots.period)), level, rows))
        is_near = rough.times < _LATEST_SHARE * level[rows] + shots.period
        curve = Curve.through(survey.distances[rows], rough.times, is_near * rough.weights**_EVENING, _EARLY_SHARE)
    return curve, rings.support(curve) > _NOISE_SUPPORT


class _Rings(NamedTuple):
    """Of each ring of traces: its distance, its mean rises, and how clear those are."""

    distances: Array
    means: Filtered
    clearness: Array
    period: float

    @classmethod
    def of(cls, shots: ShotReader, rows: Array) -> "_Rings":
        distances = shots.survey.distances
        edges = np.quantile(distances[rows], np.linspace(0, 1, _RINGS + 1)[1:-1] ** _RING_POWER, method="nearest")
        ring_of = np.searchsorted(distinct(edges), distances * (1 - _SAME_DISTANCE))
        counts = np.bincount(ring_of[rows])
        sums = np.zeros((len(counts), 1))
        for number in distinct(shots.survey.shot_of[rows]):
            own = rises.rises_from_zero(shots.shot(number, shots.usual))
            sums = np.pad(sums, ((0, 0), (0, max(own.values.shape[1] - sums.shape[1], 0))))
            np.add.at(sums[:, : own.values.shape[1]], ring_of[shots.survey.shot_of == number], own.values)
        used = np.flatnonzero(counts)
        means = Filtered(sums[used] / counts[used, None], np.full(len(used), own.origins[0]), own.step)
        middles = np.bincount(ring_of[rows], distances[rows])[used] / counts[used]
        return cls(middles, means, rises.common_clearness(means, counts[used]), shots.period)

    def support(self, curve: Curve) -> float:
        """The mean clearness along it."""
        times = curve.at(self.distances)[:, None]
        is_near = (np.abs(self.means.times - times) < self.period) & (times > _SOONEST * self.period)
        return float((self.clearness * is_near).max(axis=1).mean())

    def curve(self) -> Curve:
        times, weights = rises.common_breaks(self.means, self.clearness)
        weights *= times > _SOONEST * self.period
        curves = [Curve.through(self.distances, times, weights, share) for share in _RING_SHARES]
        best = max(curves, key=self.support)
        soonest = best.at(self.distances).max() / _MOST_FASTER
        possible = (curve for curve in curves if curve.at(self.distances).max() >= soonest)
        return next(curve for curve in possible if self.support(curve) >= _LEAST_SUPPORT * self.support(best))
