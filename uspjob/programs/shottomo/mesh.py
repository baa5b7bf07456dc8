"""Layers of nodes that follow the ground. They lie farther apart with depth, as what a ray can resolve does."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uspjob.arrays import Array


def layer_depths(first_step: float, growth: float, deepest: float) -> Array:
    """From 0. Each step is longer than the one above by the share `growth`."""
    count = max(math.ceil(math.log1p(growth * deepest / first_step) / math.log1p(growth)), 2)
    return first_step * ((1 + growth) ** np.arange(count + 1) - 1) / growth


class Layers(NamedTuple):
    """A layer lies at each of the `depths` below the ground, and has so many nodes, evenly from `first` to `last` along
    the line. They are numbered layer by layer."""

    first: float
    last: float
    depths: Array
    counts: Array

    @classmethod
    def spaced(cls, first: float, last: float, depths: Array, spacings: Array) -> "Layers":
        return cls(first, last, depths, 1 + np.rint((last - first) / spacings).clip(1).astype(np.int64))

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def spacings(self) -> Array:
        return (self.last - self.first) / (self.counts - 1)

    @property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    @property
    def layer_of(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def nodes(self) -> tuple[Array, Array]:
        """Their positions and their depths."""
        layers = self.layer_of
        return self.first + (np.arange(self.size) - self.starts[layers]) * self.spacings[layers], self.depths[layers]

    def corners(self, positions: Array, depths: Array) -> tuple[Array, Array]:
        """The four nodes around each point, and their shares in a linear interpolation, along a new last axis.
        Outside the layers, the nearest value holds."""
        places = np.interp(depths, self.depths, np.arange(len(self.depths)))
        upper = places.astype(np.int64).clip(max=len(self.depths) - 2)
        along = ((positions - self.first) / (self.last - self.first)).clip(0, 1)
        nodes = []
        shares = []
        for layer, share in ((upper, 1 + upper - places), (upper + 1, places - upper)):
            steps = self.counts[layer] - 1
            left = np.minimum((along * steps).astype(np.int64), steps - 1)
            onward = along * steps - left
            nodes += [self.starts[layer] + left, self.starts[layer] + left + 1]
            shares += [share * (1 - onward), share * onward]
        return np.stack(nodes, axis=-1), np.stack(shares, axis=-1)

    def values_at(self, values: Array, positions: Array, depths: Array) -> Array:
        nodes, shares = self.corners(positions, depths)
        return np.vecdot(values[nodes], shares)

    def sums(self, positions: Array, depths: Array, weights: Array) -> sparse.csr_array:
        """From values at the nodes to a weighted sum of them for each row of points. All three are (rows, points)."""
        nodes, shares = self.corners(positions, depths)
        entries = (shares * weights[..., None]).astype(np.float32).ravel()
        starts = np.arange(len(nodes) + 1, dtype=np.int32) * 4 * nodes.shape[1]
        matrix = sparse.csr_array((entries, nodes.astype(np.int32).ravel(), starts), (len(nodes), self.size))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Along the ground, and downward. Each row is times the root of the area that it stands for, so the squares
        of the result sum to the integral of the squared slope, whatever the line's size and unit."""
        positions, depths = self.nodes
        layers = self.layer_of
        widths = self.spacings[layers]
        thicknesses = np.gradient(self.depths)[layers]
        steps = np.diff(self.depths, append=self.depths[-1])[layers]

        def differences(is_used: Array, onward: Array, down: Array, factors: Array) -> sparse.csr_array:
            along = np.stack([positions, positions + onward], axis=1)
            below = np.stack([depths, depths + down], axis=1)
            return self.sums(along[is_used], below[is_used], factors[is_used, None] * (-1, 1))

        has_next = np.append(np.diff(layers) == 0, False)
        along = differences(has_next, widths, 0 * steps, np.sqrt(thicknesses / widths))
        return along, differences(steps > 0, 0 * widths, steps, np.sqrt(widths / np.where(steps, steps, 1)))
