"""The time of the first arrival against distance, under level layers: it starts at 0, rises, and bends ever flatter."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# The shares of the distances at which the curve may bend. They lie closer where it bends most.
_KNOT_SHARES = np.r_[0, 0.01, 0.02, 0.04, 0.07, np.linspace(0.1, 1, 10)]
# The turns of reweighting.
_TURNS = 20
# As a share of the usual time: misses below this count as squares, which keeps the weights finite.
_SMALL_MISS = 0.02


class Curve(NamedTuple):
    """t = Σ slope·min(distance, knot), with no slope below 0. Past the last knot it goes straight on."""

    knots: Array
    slopes: Array

    @classmethod
    def through(cls, distances: Array, times: Array, weights: Array, share: float) -> "Curve":
        """By quantile regression: that `share` of the times lie before it. Some distance must be above 0."""
        from scipy.optimize import nnls

        knots = np.unique(np.quantile(distances[distances > 0], _KNOT_SHARES))
        knots[-1] = np.inf
        terms = np.minimum(distances[:, None], knots)
        small = _SMALL_MISS * np.median(np.abs(times)) + 1e-9
        trust = weights
        for _ in range(_TURNS):
            roots = np.sqrt(trust)
            slopes = nnls(terms * roots[:, None], times * roots, maxiter=100 * len(knots))[0]
            misses = times - terms @ slopes
            trust = weights * np.where(misses > 0, share, 1 - share) / (np.abs(misses) + small)
        return cls(knots, slopes)

    def at(self, distances: Array) -> Array:
        return sum((slope * np.minimum(distances, knot) for knot, slope in zip(*self, strict=True)), 0 * distances)
