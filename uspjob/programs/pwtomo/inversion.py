"""The change of the model that would flatten the gathers, by rays and least squares.

An image point's depth changes with the time along two rays: the plane wave's, and its reflection's about the local
dip. Only the differences between the angles are known, so their weighted mean is taken from both sides. The unknown is
the log of velocity, as a field that is smooth along the layers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from uspjob.arrays import Array
from uspjob.programs.pwtomo.moveout import GROUP, WIDEST, DepthErrors

_RAYS_AT_ONCE = 20_000
_ITERATIONS = 30
_DAMPING = 0.03
_LEAST_WEIGHT = 0.05
_LARGEST_CHANGE = 0.15


class Cells(NamedTuple):
    """The model on the cells of the inversion, (groups, layers). A layer has `thickness` samples of `dz`."""

    velocity: Array
    is_free: Array
    dx: float
    dz: float
    thickness: int

    @property
    def middles(self) -> Array:
        return np.arange(self.velocity.shape[1]) * self.thickness + self.thickness // 2


def sensitivities(cells: Cells, columns: Array, layers: Array, rays: Array, dips: Array) -> sparse.csr_array:
    """A row for each ray: the change of its image's depth with the log of each cell's velocity. Each keeps its
    horizontal slowness on the way up."""
    speed = cells.velocity[columns, layers]
    width, height = cells.velocity.shape
    incoming = np.arcsin((rays * speed).clip(-WIDEST, WIDEST))
    # Both angles are those of the ray going up, from the vertical toward higher x. A dip is positive if it deepens that
    # way.
    upward = np.stack([-incoming, (incoming + 2 * dips).clip(-1.2, 1.2)])
    scale = speed / np.cos(upward).sum(axis=0)
    slowness = np.sin(upward) / speed
    x = np.tile(columns.astype(float), (2, 1))
    entries = []
    for layer in range(int(layers.max()), -1, -1):
        rows = np.flatnonzero(layers >= layer)
        step = cells.thickness * cells.dz * np.where(layers[rows] == layer, 0.5, 1)
        local = cells.velocity[np.rint(x[:, rows]).clip(0, width - 1).astype(np.int64), layer]
        sines = (slowness[:, rows] * local).clip(-0.95, 0.95)
        lengths = step / np.sqrt(1 - sines**2)
        cell = np.rint(x[:, rows] + lengths * sines / cells.dx / 2).clip(0, width - 1).astype(np.int32) * height + layer
        x[:, rows] += lengths * sines / cells.dx
        entries.append(
            (
                (scale[rows] * lengths / local).ravel().astype(np.float32),
                np.tile(rows, 2).astype(np.int32),
                cell.ravel(),
            )
        )
    values, rows, cell = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, cell)), (len(rays), width * height))


def smoother(slopes: Array, along: float, down: float) -> linalg.SuperLU:
    """Solves for the field whose roughness along the layers and down, over those lengths in cells, is small. The
    matrix is symmetric, so this is its own adjoint."""
    width, height = slopes.shape
    index = np.arange(slopes.size).reshape(slopes.shape)
    places = (np.arange(height) + slopes[:-1]).clip(0, height - 1.001)
    beside = (index[1:, :1] + places.astype(np.int64)).ravel()
    share = (places % 1).ravel()
    rows = np.tile(np.arange(len(beside)), 3)
    columns = np.concatenate([index[:-1].ravel(), beside, beside + 1])
    lateral = sparse.csr_array(
        (np.concatenate([-np.ones(len(beside)), 1 - share, share]), (rows, columns)), (len(beside), slopes.size)
    )
    vertical = sparse.kron(sparse.eye_array(width), sparse.csr_array(np.diff(np.eye(height), axis=0)))
    return linalg.splu(
        (sparse.eye_array(slopes.size) + along**2 * lateral.T @ lateral + down**2 * vertical.T @ vertical).tocsc()
    )


def operator(
    matrix: sparse.csr_array, points: Array, weights: Array, is_free: Array, smooth: linalg.SuperLU
) -> linalg.LinearOperator:
    """From the rough field to the weighted depths, each less the mean of its image point."""

    def forward(field: Array) -> Array:
        return _centred(matrix @ (is_free * smooth.solve(field)).astype(np.float32), points, weights)

    def adjoint(depths: Array) -> Array:
        shares = weights**2 / np.bincount(points, weights**2)[points]
        rays = weights * depths - shares * np.bincount(points, weights * depths)[points]
        return smooth.solve(is_free * (matrix.T @ rays.astype(np.float32)).astype(float))

    return linalg.LinearOperator(matrix.shape, matvec=forward, rmatvec=adjoint, dtype=np.float64)


def _centred(depths: Array, points: Array, weights: Array) -> Array:
    return weights * (depths - (np.bincount(points, weights**2 * depths) / np.bincount(points, weights**2))[points])


def update(cells: Cells, found: DepthErrors, rays: Array, along: float, down: float, wave: float) -> Array:
    """Of the log of velocity. `along` and `down` are the lengths of the smoothing."""
    middles = cells.middles.clip(max=found.shifts.shape[2] - 1)
    weights = found.weights[..., middles] * cells.is_free
    slopes = found.slopes[:, middles]
    # Image points lie about a wavelength apart.
    is_used = (weights > _LEAST_WEIGHT * np.quantile(weights, 0.99)) & (
        np.indices(slopes.shape).sum(axis=0) % max(round(wave / cells.thickness), 1) == 0
    )
    columns, layers, angles = np.nonzero((is_used & (is_used.sum(axis=0) > 2)).transpose(1, 2, 0))
    if not len(angles):
        return np.zeros(slopes.shape)
    points = np.unique(columns * len(middles) + layers, return_inverse=True)[1]
    dips = np.arctan(slopes * cells.dz * GROUP / cells.dx)[columns, layers]
    parts = (slice(first, first + _RAYS_AT_ONCE) for first in range(0, len(angles), _RAYS_AT_ONCE))
    matrix = sparse.vstack(
        [sensitivities(cells, columns[part], layers[part], rays[angles[part]], dips[part]) for part in parts], "csr"
    )
    depths = cells.dz * found.shifts[angles, columns, middles[layers]]
    # A deep point has long rays, and must not outweigh a shallow one for that.
    weights = weights[angles, columns, layers] / np.sqrt(layers + 0.1 * len(middles))
    smooth = smoother(slopes * GROUP / cells.thickness, along / cells.dx, down / (cells.thickness * cells.dz))
    is_free = cells.is_free.ravel()
    trust = np.ones(len(weights))
    for _ in range(2):
        linear = operator(matrix, points, weights * trust, is_free, smooth)
        damping = _DAMPING * np.linalg.norm(linear.matvec(np.ones(is_free.size))) / np.sqrt(is_free.size)
        rough = linalg.lsqr(linear, -_centred(depths, points, weights * trust), float(damping), iter_lim=_ITERATIONS)[0]
        change = is_free * smooth.solve(rough)
        misses = _centred(matrix @ change.astype(np.float32) + depths, points, weights * trust) / (weights * trust)
        trust = 1 / np.sqrt(1 + (misses / (2 * np.median(np.abs(misses)) + 1e-9)) ** 2)
    return change.reshape(slopes.shape).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
