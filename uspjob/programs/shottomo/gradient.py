"""The first model: a velocity that rises evenly with depth, v = v0·(1 + 2·k·z), where t = asinh(k·x) / (k·v0)."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# The values of k·x at the longest distance that are tried: from straight rays to a thin, slow skin.
_BENDS = np.geomspace(0.03, 300, 60)


class Gradient(NamedTuple):
    """`slowness` is that at the surface, in ms for a unit of length, and `bend` is k."""

    slowness: float
    bend: float

    @classmethod
    def through(cls, distances: Array, times: Array) -> "Gradient":
        """With the least absolute misses."""
        times = times[distances > 0]
        distances = distances[distances > 0]
        shapes = (cls(1, bend) for bend in _BENDS / distances.max())
        trials = [shape._replace(slowness=float(np.median(times / shape.times(distances)))) for shape in shapes]
        return min(trials, key=lambda trial: np.abs(times - trial.times(distances)).sum())

    def times(self, distances: Array) -> Array:
        return self.slowness * np.arcsinh(self.bend * distances) / self.bend

    def slowness_at(self, depths: Array) -> Array:
        return self.slowness / (1 + 2 * self.bend * depths)
