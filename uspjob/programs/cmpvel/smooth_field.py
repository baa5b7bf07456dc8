"""The smooth field of velocity that fits the picks, by robust least squares with a penalty on roughness.

The field m is the log of velocity at some knots in time, (lines, CMPs, knots). With S interpolating from the knots to
the times of the picks p, it minimizes

    Σ weight · trust · (S·m - p)² + mᵀ·R·m
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from uspjob.arrays import Array
from uspjob.programs.cmpvel.from_ground import GroundVelocities
from uspjob.seismic.fitting.reweighting import robust_solution
from uspjob.seismic.fitting.roughness import roughness

# The times in the table, for each place. More hold thinner layers.
_KNOTS = 24
# They lie at even steps, from this share of 1 on, raised to the next number's power.
_FIRST_KNOT = 0.05
# A higher power crowds them more toward the top, where velocity changes fastest. Empirical.
_KNOT_POWER = 1.4
# The digits in the last knot's time. The others are rounded at the same place, or to whole milliseconds.
_DIGITS = 4

# The cost of a bend in time. All costs are beside a knot's usual weight; higher is smoother, and all are empirical.
_TIME_BENDS = 0.3
# The cost of a slope in time.
_TIME_SLOPES = 0.003
# The cost of a slope from one node to the next.
_LATERAL_SLOPES = 0.3
# The cost of a bend from node to node.
_LATERAL_BENDS = 2
# The cost of a slope in time above the first event and below the last, which holds the velocity there.
_HELD = 30
# The first event is where this share of the picks' squared weights has been passed. Empirical.
_FIRST_EVENT = 0.003
# The weight of what a model of the ground foretells. A higher one lets shallow events correct it less.
_GROUND_WEIGHT = 1

# The fits that are made. Each after the first trusts the picks less that lie far from the one before.
_TURNS = 3
# In the log of velocity: the miss that halves a pick's trust. Empirical.
_DOUBTFUL_MISS = 0.04

# That of the field. The two before it run over the ground.
_TIME_AXIS = 2


def knots_over(times: Array) -> Array:
    decimals = max(_DIGITS - 1 - math.floor(math.log10(times[-1])), 0)
    knots = times[0] + (times[-1] - times[0]) * np.linspace(_FIRST_KNOT, 1, _KNOTS) ** _KNOT_POWER
    return np.unique(knots.round(decimals).clip(10.0**-decimals))


def fitted(
    picks: Array,
    weights: Array,
    times: Array,
    knots: Array,
    last_event: float,
    expected: GroundVelocities | None = None,
) -> Array:
    """`picks` and `weights` are (lines, CMPs, times). What is `expected` counts as further picks."""
    lines, cmps, _ = picks.shape
    shape = (lines, cmps, len(knots))
    to_times = np.array([np.interp(times, knots, one_knot) for one_knot in np.eye(len(knots))]).T
    sampling = sparse.kron(sparse.eye_array(lines * cmps), sparse.csr_array(to_times), "csr")
    picks = picks.ravel()
    weights = weights.ravel() * np.prod(shape) / (weights.sum() + 1e-30) + 1e-9
    is_held = _is_held(weights, times, knots, last_event)
    if expected:
        is_held *= 1 - np.interp(knots[:-1], times, expected.trust.mean(axis=(0, 1)))
        sampling = sparse.vstack([sampling, sampling], "csr")
        picks = np.append(picks, expected.logs)
        weights = np.append(weights, _GROUND_WEIGHT * expected.trust * len(knots) / len(times))
    penalty = _penalty(shape, is_held)

    def fit(trust: Array) -> tuple[Array, Array]:
        weighted = sampling.T @ sparse.diags_array(weights * trust)
        field = spsolve((weighted @ sampling + penalty).tocsc(), weighted @ picks)
        return field, sampling @ field - picks

    return robust_solution(fit, len(picks), _TURNS, _DOUBTFUL_MISS).reshape(shape)


def _is_held(weights: Array, times: Array, knots: Array, last_event: float) -> Array:
    """For each step between knots: 1 above the first event and below the last, and else 0, with a soft upper edge."""
    passed = (weights.reshape(-1, len(times)) ** 2).sum(axis=0).cumsum()
    is_above = np.exp(-np.interp(knots[1:], times, passed) / (_FIRST_EVENT * weights @ weights))
    return is_above + (knots[:-1] >= last_event)


def _penalty(shape: tuple[int, int, int], is_held: Array) -> sparse.csr_array:
    penalty = _TIME_BENDS * roughness(shape, _TIME_AXIS, 2) + _TIME_SLOPES * roughness(shape, _TIME_AXIS, 1)
    for axis in range(_TIME_AXIS):
        penalty += _LATERAL_SLOPES * roughness(shape, axis, 1)
        penalty += _LATERAL_BENDS * roughness(shape, axis, 2)
    return penalty + roughness(shape, _TIME_AXIS, 1, _HELD * is_held)
