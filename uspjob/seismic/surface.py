"""Values over the ground, from those at the stations: a smooth surface, or one that passes through them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.geometry import Track

_CELLS_A_SIGMA, _MOST_CELLS = 5, 250_000
# Across a 2D line the slope is not known, and this draws it to zero.
_LEVELLING = 0.01


class Surface(NamedTuple):
    """A plane fitted under a Gaussian window, which keeps a slope up to the edges, as for a floating datum.
    `elevations` lie on square cells, along the track and to its left, from `first`."""

    track: Track
    first: Array
    cell: float
    elevations: Array

    @classmethod
    def through(cls, points: Array, elevations: Array, sigma: float) -> "Surface":
        track = Track.through(points)
        positions = np.stack(track.locate(points))
        sides = np.ptp(positions, axis=1)
        cell = max(sigma / _CELLS_A_SIGMA, np.sqrt(sides.prod() / _MOST_CELLS), sides.max() / _MOST_CELLS)
        first = positions.min(axis=1, keepdims=True)
        x, y = (positions - first) / cell
        shape = (round(x.max()) + 2, round(y.max()) + 2)
        cells = np.rint(x).astype(np.int64) * shape[1] + np.rint(y).astype(np.int64)
        # Each cell counts once, however many traces stand in it.
        weights, width = 1 / np.bincount(cells)[cells], max(sigma / cell, 1)

        def summed(values: Array | float) -> Array:
            totals = np.bincount(cells, values * weights, shape[0] * shape[1]).reshape(shape)
            return ndimage.gaussian_filter(totals, width, mode="constant", truncate=6)

        count = summed(1.0)
        mx, my, mz, xx, xy, yy, xz, yz = (
            summed(each) / np.maximum(count, 1e-300)
            for each in (x, y, elevations, x * x, x * y, y * y, x * elevations, y * elevations)
        )
        xx, yy = xx - mx**2 + _LEVELLING**2 * width**2, yy - my**2 + _LEVELLING * width**2
        xy, xz, yz = xy - mx * my, xz - mx * mz, yz - my * mz
        at_x, at_y = np.indices(shape)
        rise = ((yy * xz - xy * yz) * (at_x - mx) + (xx * yz - xy * xz) * (at_y - my)) / (xx * yy - xy**2)
        nearest = ndimage.distance_transform_edt(count == 0, return_distances=False, return_indices=True)
        return cls(track, first, cell, (mz + rise)[tuple(nearest)].clip(elevations.min(), elevations.max()))

    def at(self, points: Array) -> Array:
        places = (np.stack(self.track.locate(points)) - self.first) / self.cell
        return ndimage.map_coordinates(self.elevations, places, order=1, mode="nearest")


class Scattered(NamedTuple):
    """A value at each of some distinct points."""

    points: Array
    values: Array

    @classmethod
    def of(cls, points: Array, values: Array) -> "Scattered":
        places, rows = np.unique(points @ (1, 1j), return_inverse=True)
        return cls(np.stack([places.real, places.imag], axis=1), np.bincount(rows, values) / np.bincount(rows))

    def at(self, points: Array) -> Array:
        """From the two nearest, by the inverse of their distances. Between neighbours on a line that is linear."""
        from scipy.spatial import KDTree

        distances, nearest = KDTree(self.points).query(points, [1, min(2, len(self.points))])
        weights = np.asarray(distances)[:, ::-1] + 1e-30
        return np.vecdot(self.values[nearest], weights) / weights.sum(axis=1)
