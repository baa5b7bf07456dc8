"""Gauss-Newton steps on m, the log of the slowness, and on a shift for each shot that may be mistimed. Each lowers

    Σ c²·log(1 + (miss / c)²) + smoothing · ∫ (∂m/∂x)² + (a·∂m/∂z)²

where c is a few usual misses, so that a bad pick has no say. The smoothing is lowered for as long as generalized
cross-validation says that the model would foretell another pick better, and the misses exceed the uncertainties.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from uspjob.arrays import Array, golden_places
from uspjob.programs.shottomo.mesh import Layers
from uspjob.seismic.refraction.picks import medians

# In median misses: that which halves a pick's weight. A smaller one doubts more of the picks. Empirical.
_HALVING_MISSES = 6
# As a share of the usual time: no miss is taken to be smaller, since the paths through a network are no truer.
_LEAST_MISS = 1e-3
# Nor than this share of the picks' uncertainty, which is their median error if that is a standard deviation.
_CERTAIN_SHARE = 0.67
# A slope downward costs as much as this share of it along the ground, since ground is layered. Empirical.
_VERTICAL_SHARE = 0.4
# The smoothing of the first step. It leaves little more than a function of depth.
_FIRST_SMOOTHING = 3
# From step to step it falls by this factor. A larger one takes fewer steps, which more often go astray.
_COOLING = 3
# It falls until the cross-validated misfit is over this share of the one before. Empirical.
_PAYING_SHARE = 0.97
# It falls for at least so many steps, in which the rays find their ways.
_FEWEST_COOLINGS = 3
# And for at most so many, after which the misfit of exact times is that of the network.
_MOST_COOLINGS = 8
# The steps after that.
_LAST_STEPS = 4
# A smoothing of 1 makes a unit of roughness cost as much as a miss of this share of the usual time, at all picks of one
# station.
_UNIT_MISS = 0.1
# Marquardt's damping, as a share of each cell's own sensitivity. More keeps a step nearer to the rays that it knows.
_DAMPING = 0.05
# The shares of a step that are tried, until one lowers the cost.
_STEP_SHARES = (1, 0.5, 0.2)
# The most that a step changes the log of a cell's slowness.
_LARGEST_CHANGE = 1.5
# The conjugate gradients stop at this share of their first residual.
_TOLERANCE = 3e-3
# Or after so many turns.
_MOST_TURNS = 100
# A shot is mistimed if its picks are all late or all early by this many median misses. Empirical.
_MISTIMED_MISSES = 5
# And by this many times what is usual among the shots, which is large while the model is smooth. Empirical.
_MISTIMED_SHIFTS = 8
# What speaks against its shift must be under this share of it. Empirical.
_DOUBT_SHARE = 0.3
# With fewer picks, a shot cannot be told from some bad picks.
_FEWEST_IN_A_SHOT = 5


class Arrivals(NamedTuple):
    """Times are in ms. `uncertainty` is their usual one, or 0, and `weights` multiply their squared misses. `shot_of`
    and `station_of` number the shots and the receivers from 0. `is_near` marks the picks next to their sources, which
    no deep ground delays."""

    times: Array
    uncertainty: float
    weights: Array
    shot_of: Array
    station_of: Array
    is_near: Array


class Fit(NamedTuple):
    """`paths` are the rays through this slowness. `misses` are the picks, less the model's times and their shot's
    entry in `shifts`."""

    log_slowness: Array
    paths: sparse.csr_array
    shifts: Array
    misses: Array
    smoothing: float = 0

    @property
    def times(self) -> Array:
        return _product(self.paths, np.exp(self.log_slowness))


def _product(paths: sparse.csr_array | sparse.csc_array, values: Array) -> Array:
    """In single precision, since scipy would otherwise copy the whole matrix into double."""
    return (paths @ values.astype(np.float32)).astype(float)


class Inversion:
    def __init__(self, arrivals: Arrivals, cells: Layers, paths_in: Callable[[Array], sparse.csr_array]) -> None:
        self.arrivals = arrivals
        self.paths_in = paths_in
        self.along, self.downward = cells.slopes()
        self.usual_time = float(np.median(np.abs(arrivals.times)))
        self.least_miss = max(_LEAST_MISS * self.usual_time, _CERTAIN_SHARE * arrivals.uncertainty)
        self.unit = (
            (_UNIT_MISS * self.usual_time) ** 2
            * len(arrivals.times)
            / (arrivals.station_of.max() + arrivals.shot_of.max() + 2)
        )

    def fit_of(self, log_slowness: Array, shifts: Array | None = None) -> Fit:
        shifts = np.zeros(self.arrivals.shot_of.max() + 1) if shifts is None else shifts
        slowness = np.exp(log_slowness)
        paths = self.paths_in(slowness)
        misses = self.arrivals.times - _product(paths, slowness) - shifts[self.arrivals.shot_of]
        return Fit(log_slowness, paths, shifts, misses)

    def steps(self, fit: Fit, count: int | None, smoothing: float | None) -> Iterator[Fit]:
        """So many, or until more would not pay."""
        weight = smoothing or _FIRST_SMOOTHING
        settled_at = _FEWEST_COOLINGS if smoothing else None
        foretold = np.inf
        for step in range(count) if count is not None else itertools.count():
            if count is None and settled_at is not None and step > settled_at + _LAST_STEPS:
                return
            system = _System(self, self._with_shifts(fit), weight)
            fit = system.improved()
            yield fit
            if settled_at is None:
                earlier, foretold = foretold, system.foretold_miss(fit)
                pays = foretold < _PAYING_SHARE * earlier and self.usual_miss(fit.misses) > self.least_miss
                if step >= _MOST_COOLINGS or (step >= _FEWEST_COOLINGS and not pays):
                    settled_at = step
                else:
                    weight /= _COOLING

    def usual_miss(self, misses: Array) -> float:
        return max(float(np.median(np.abs(misses))), self.least_miss)

    def _with_shifts(self, fit: Fit) -> Fit:
        """Only a shot that stands out has one, if the picks next to it share that and the other shots' picks there
        do not."""
        shot_of = self.arrivals.shot_of
        unshifted = fit.misses + fit.shifts[shot_of]
        shifts = medians(shot_of, unshifted, len(fit.shifts))
        rest = unshifted - shifts[shot_of]
        own_misses = medians(shot_of, np.abs(rest), len(shifts)).clip(self.usual_miss(rest))
        least = np.maximum(_MISTIMED_MISSES * own_misses, _MISTIMED_SHIFTS * np.median(np.abs(shifts)))
        is_near = self.arrivals.is_near
        station_of = self.arrivals.station_of
        of_ground = medians(station_of, rest, station_of.max() + 1)[station_of]
        doubts = (np.abs(medians(shot_of[is_near], each[is_near], len(shifts))) for each in (rest, of_ground))
        is_borne_out = np.maximum(*doubts) < _DOUBT_SHARE * np.abs(shifts)
        is_judged = (np.bincount(shot_of, is_near) > 0) & (np.bincount(shot_of) >= _FEWEST_IN_A_SHOT)
        shifts *= is_judged & is_borne_out & (np.abs(shifts) > least)
        return fit._replace(shifts=shifts, misses=unshifted - shifts[shot_of])


class _System:
    """The normal equations of one step."""

    def __init__(self, inversion: Inversion, fit: Fit, smoothing: float) -> None:
        self.inversion = inversion
        self.fit = fit._replace(smoothing=smoothing)
        self.halving = _HALVING_MISSES * inversion.usual_miss(fit.misses)
        self.weights = inversion.arrivals.weights / (1 + (fit.misses / self.halving) ** 2)
        # A steep slope costs less than its square, so that a refractor may be sharp.
        slopes = inversion.downward @ fit.log_slowness
        costs = 1 / np.hypot(1, slopes / (np.abs(slopes).mean() + 1e-9))
        downward = inversion.downward.T @ (inversion.downward * (costs / costs.mean())[:, None])
        roughness = inversion.along.T @ inversion.along + _VERTICAL_SHARE**2 * downward
        self.roughness = sparse.csr_array(smoothing * inversion.unit * roughness)
        self.slowness = np.exp(fit.log_slowness)
        squares = sparse.csr_array((np.square(fit.paths.data), fit.paths.indices, fit.paths.indptr), fit.paths.shape)
        self.sensitivities = self.slowness**2 * _product(squares.T, self.weights)

    def _pull(self, misses: Array) -> Array:
        """Jᵀ·misses, where the Jacobian J is the paths, with each cell's times its slowness."""
        return self.slowness * _product(self.fit.paths.T, misses)

    def _solved(self, pull: Array, damping: float) -> Array:
        def times(change: Array) -> Array:
            of_picks = self._pull(self.weights * _product(self.fit.paths, self.slowness * change))
            return of_picks + self.roughness @ change + damping * self.sensitivities * change

        scaling = sparse.diags_array(1 / ((1 + damping) * self.sensitivities + self.roughness.diagonal()))
        matrix = LinearOperator(self.roughness.shape, times, dtype=float)
        return cg(matrix, pull, rtol=_TOLERANCE, maxiter=_MOST_TURNS, M=scaling)[0]

    def _cost(self, fit: Fit) -> float:
        of_picks = self.halving**2 * self.inversion.arrivals.weights @ np.log1p((fit.misses / self.halving) ** 2)
        return float(of_picks + fit.log_slowness @ (self.roughness @ fit.log_slowness))

    def improved(self) -> Fit:
        fit = self.fit
        pull = self._pull(self.weights * fit.misses) - self.roughness @ fit.log_slowness
        change = self._solved(pull, _DAMPING).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
        trials = (self.inversion.fit_of(fit.log_slowness + share * change, fit.shifts) for share in _STEP_SHARES)
        better = (trial._replace(smoothing=fit.smoothing) for trial in trials if self._cost(trial) < self._cost(fit))
        return next(better, fit)

    def foretold_miss(self, fit: Fit) -> float:
        """The mean miss, over the share of the picks that the model has not used up. How many it has is the trace of
        the influence matrix, by Hutchinson's estimate from one vector of signs."""
        count = len(fit.misses)
        signs = np.sign(golden_places(np.arange(1, count + 1) ** 2 % 2**31) - 0.5)
        pull = self._pull(np.sqrt(self.weights) * signs)
        unused = 1 - pull @ self._solved(pull, 0) / count
        return float(np.abs(fit.misses).clip(max=self.halving).mean() / max(unused, 1e-9))
