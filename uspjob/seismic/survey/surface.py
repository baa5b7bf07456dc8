"""Values over the ground, from those at the stations: a smooth surface, or one that passes through them."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.survey.track import Track

# The cells in one sigma of the window. More give a smoother surface between them, at a higher cost.
_CELLS_A_SIGMA = 5
# The most cells, which bounds the memory. A larger area gets coarser ones.
_MOST_CELLS = 250_000
# In sigmas: where the window is cut off. Beyond it, the nearest value is held.
_WINDOW_SIGMAS = 6
# As a share of the window's variance, what is added to that of the stations across the track. Across a 2D line the
# slope is not known, and this draws it to zero. Its square does the same along the track, for a lone station.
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
        fitted = _local_planes(x, y, elevations, max(sigma / cell, 1))
        return cls(track, first, cell, fitted.clip(elevations.min(), elevations.max()))

    def at(self, points: Array) -> Array:
        from scipy import ndimage

        places = (np.stack(self.track.locate(points)) - self.first) / self.cell
        return ndimage.map_coordinates(self.elevations, places, order=1, mode="nearest")


def _local_planes(x: Array, y: Array, z: Array, sigma: float) -> Array:
    """Local linear regression, at every cell: z = mean(z) + slopes · (cell - mean(x, y)), where the slopes solve
    cov((x, y), (x, y)) · slopes = cov((x, y), z). All means are under the window. Lengths are in cells."""
    from scipy import ndimage

    shape = (round(x.max()) + 2, round(y.max()) + 2)
    cells = np.rint(x).astype(np.int64) * shape[1] + np.rint(y).astype(np.int64)
    # Each cell counts once, however many traces stand in it.
    weights = 1 / np.bincount(cells)[cells]

    def summed(values: Array | float) -> Array:
        totals = np.bincount(cells, values * weights, shape[0] * shape[1]).reshape(shape)
        return ndimage.gaussian_filter(totals, sigma, mode="constant", truncate=_WINDOW_SIGMAS)

    count = summed(1.0)

    def mean(values: Array) -> Array:
        return summed(values) / np.maximum(count, 1e-300)

    mean_x, mean_y, mean_z = map(mean, (x, y, z))
    xx = mean(x * x) - mean_x**2 + _LEVELLING**2 * sigma**2
    yy = mean(y * y) - mean_y**2 + _LEVELLING * sigma**2
    xy = mean(x * y) - mean_x * mean_y
    xz = mean(x * z) - mean_x * mean_z
    yz = mean(y * z) - mean_y * mean_z
    at_x, at_y = np.indices(shape)
    rise = ((yy * xz - xy * yz) * (at_x - mean_x) + (xx * yz - xy * xz) * (at_y - mean_y)) / (xx * yy - xy**2)
    nearest = ndimage.distance_transform_edt(count == 0, return_distances=False, return_indices=True)
    return (mean_z + rise)[tuple(nearest)]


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
