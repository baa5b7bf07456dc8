"""Iteratively reweighted least squares, with Cauchy's weights: a datum counts by 1 / (1 + (miss / scale)²)."""

from collections.abc import Callable

import numpy as np

from uspjob.arrays import Array

# Where no scale is given, it is this many times the median miss. A smaller one doubts more of the data. Empirical.
_MEDIAN_MISSES = 2

# From the trust in each datum, which multiplies its squared miss, to the best solution and each datum's miss.
Fit = Callable[[Array], tuple[Array, Array]]


def robust_solution(fit: Fit, count: int, turns: int, scale: float | None = None) -> Array:
    """Of `count` data. The first turn trusts them all; a miss of `scale` halves a datum's trust in the next."""
    solution, misses = fit(np.ones(count))
    for _ in range(turns - 1):
        halving = scale or _MEDIAN_MISSES * np.median(np.abs(misses)) + 1e-9
        solution, misses = fit(1 / (1 + (misses / halving) ** 2))
    return solution
