"""The times that all the picks together foretell for each trace:

    time = curve(distance) + bend(offset, midpoint) + delay(source) + delay(receiver) + shift(shot)

A source has the delay of the receivers beside it, so a ray takes the same time both ways. What a shot has beyond that
is the fault of its trigger.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree

from uspjob.arrays import Array
from uspjob.seismic.fitting.roughness import roughness
from uspjob.seismic.refraction.picks import PickedSurvey, medians
from uspjob.seismic.survey.stations import mean_points

# The shares of the offsets at which the bend has its knots.
_OFFSET_SHARES = (0, 0.02, 0.05, 0.1, 0.17, 0.26, 0.4, 0.6, 0.8, 1)
# Its knots along the line, in each reach. More follow a change of the ground more closely, and wrong picks too.
_KNOTS_A_REACH = 6
# The most of those, on a line whose offsets are short.
_MOST_KNOTS = 2000
# A delay grows with the offset up to this quantile of them, since the direct wave has none.
_DIRECT_SHARE = 0.1
# These costs are in picks that miss by as much. That of a step in the bend from one place to the next:
_ALONG_COST = 0.5
# From one offset to the next:
_OUTWARD_COST = 0.1
# Of the bend itself:
_BEND_COST = 0.001
# Of a station's delay:
_DELAY_COST = 0.5
# And of a small shift. A larger one costs hardly more.
_SHIFT_COST = 5
# In periods: what is still a small shift.
_SMALL_SHIFT = 1 / 8
# In median misses: that which halves a pick's weight.
_HALVING_MISSES = 3
# In periods: that miss is never taken to be smaller.
_LEAST_HALVING = 1 / 16
# The turns of reweighting.
_TURNS = 6


class Foretold(NamedTuple):
    """`times` has one for each trace, and `shifts` one for each shot. All are in ms."""

    times: Array
    shifts: Array


def _rows(columns: Array, values: Array, width: int) -> sparse.csr_array:
    """With the same number of entries in each."""
    starts = np.arange(len(columns) + 1) * columns[0].size
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(columns), width))


def _between(places: Array, count: int) -> tuple[Array, Array]:
    """The two knots around each place, and their shares."""
    left = places.astype(np.int64).clip(0, count - 2)
    return np.stack([left, left + 1], axis=1), np.stack([1 + left - places, places - left], axis=1)


class Consistency:
    def __init__(self, survey: PickedSurvey, curve: Array, period: float) -> None:
        self.curve = curve
        self.period = period
        self.shot_of = survey.shot_of
        bends, bend_costs = _bends(survey)
        delays = _delays(survey)
        shifts = _rows(self.shot_of[:, None], np.ones(len(self.shot_of)), self.shot_of.max() + 1)
        self.terms = sparse.hstack([bends, delays, shifts], "csr")
        self.costs = [bend_costs, _DELAY_COST * sparse.eye_array(delays.shape[1])]
        self.shots = shifts.shape[1]

    def foretold(self, times: Array, weights: Array, lateness: float = 1) -> Foretold:
        """A late pick's miss counts `lateness` times as much against its weight, and an early one's that much less."""
        rest = times - self.curve
        is_used = weights > 0
        shifts = medians(self.shot_of[is_used], rest[is_used], self.shots)
        misses = rest - shifts[self.shot_of]
        solution = np.zeros(self.terms.shape[1])
        for _ in range(_TURNS if is_used.any() else 0):
            halving = max(_HALVING_MISSES * np.median(np.abs(misses[is_used])), _LEAST_HALVING * self.period)
            trust = weights / (1 + (misses / halving * lateness ** np.sign(misses)) ** 2)
            shift_costs = _SHIFT_COST / (1 + (shifts / (_SMALL_SHIFT * self.period)) ** 4)
            costs = sparse.csr_array(sparse.block_diag([*self.costs, sparse.diags_array(shift_costs)]))
            solution = self._solved(rest, trust, costs, solution)
            misses = rest - self.terms @ solution
            shifts = solution[-self.shots :]
        return Foretold(self.curve + self.terms @ solution, shifts)

    def _solved(self, rest: Array, trust: Array, costs: sparse.csr_array, start: Array) -> Array:
        terms = self.terms
        matrix = LinearOperator(
            costs.shape, lambda each: terms.T @ (trust * (terms @ each)) + costs @ each, dtype=float
        )
        scaling = sparse.diags_array(1 / (terms.power(2).T @ trust + costs.diagonal()))
        return cg(matrix, terms.T @ (trust * rest), start, rtol=1e-4, maxiter=300, M=scaling)[0]


def _bends(survey: PickedSurvey) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The terms of a function that is linear between knots, and its cost."""
    knots = np.quantile(survey.offsets, _OFFSET_SHARES)
    knots = knots[np.append(True, np.diff(knots) > 1e-3 * knots[-1])]
    midpoints = survey.positions.mean(axis=0)
    length = np.ptp(midpoints) or 1
    shape = max(len(knots), 2), min(round(_KNOTS_A_REACH * length / survey.reach) + 2, _MOST_KNOTS)
    rings, ring_shares = _between(np.interp(survey.offsets, knots, np.arange(len(knots))), shape[0])
    places, place_shares = _between((midpoints - midpoints.min()) / length * (shape[1] - 1), shape[1])
    columns = rings[:, :, None] * shape[1] + places[:, None]
    terms = _rows(columns, ring_shares[:, :, None] * place_shares[:, None], shape[0] * shape[1])
    costs = roughness(shape, 1, 1, _ALONG_COST) + roughness(shape, 0, 1, _OUTWARD_COST)
    return terms, costs + _BEND_COST * sparse.eye_array(terms.shape[1])


def _delays(survey: PickedSurvey) -> sparse.csr_array:
    stations = mean_points(survey.station_of, survey.receivers)
    distances, nearest = KDTree(stations).query(survey.sources, [1, min(2, len(stations))])
    shares = np.asarray(distances)[:, ::-1] + 1e-9
    shares = np.column_stack([np.ones(len(shares)), shares / shares.sum(axis=1, keepdims=True)])
    grown = (survey.offsets / (np.quantile(survey.offsets, _DIRECT_SHARE) or survey.reach)).clip(max=1)
    return _rows(np.column_stack([survey.station_of, nearest]), shares * grown[:, None], len(stations))
