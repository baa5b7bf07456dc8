"""The change of the model that would flatten the gathers, by rays and least squares.

An image point's depth changes with the time along two rays: the plane wave's, and its reflection's about the local
dip. Only the differences between the angles are known, so their weighted mean is taken from both sides. The unknown is
the log of velocity, m = S·u, where S smooths a rough field u along the layers. LSQR minimizes

    |W·C·(G·S·u + errors)|² + damping²·|u|²

for the sensitivities G, the centring C and the weights W. The tuning numbers are all empirical.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from uspjob.arrays import Array
from uspjob.programs.pwtomo.gathers import WIDEST_SINE
from uspjob.programs.pwtomo.moveout import GROUP, DepthErrors
from uspjob.seismic.fitting.reweighting import robust_solution
from uspjob.seismic.fitting.roughness import roughness, roughness_along

# In radians from the vertical: the widest angle at which a reflection may leave its reflector.
_WIDEST_REFLECTION = 1.2
# The sine at which a ray is held on its way up, where it would turn.
_FLATTEST_SINE = 0.95
# The rays that are traced at once, which bounds their memory.
_RAYS_AT_ONCE = 20_000
# A measurement is used if it has this share of a high weight. Lower lets more noise in.
_LEAST_WEIGHT = 0.05
# A high weight is one that this share of all stay below.
_HIGH_SHARE = 0.99
# The fewest such measurements at an image point, among which there is any moveout to see.
_FEWEST_ANGLES = 3
# As a share of the model's depth: what is added to a point's depth, by whose root its weight is divided.
_SHALLOW_SHARE = 0.1
# The damping, as a share of the rms response to an even change. Higher takes shorter steps.
_DAMPING = 0.03
# The steps of LSQR. More fit finer detail, and noise.
_ITERATIONS = 30
# The fits that are made. The second trusts the measurements less that the first has missed.
_TURNS = 2
# In the log of velocity: the largest change of one update, beyond which rays would no longer hold.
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
    """G: a row for each ray, with the change of its image's depth with the log of each cell's velocity.

    A cell that is faster by a share ε shortens the time of a path of length L by ε·L/v. The image moves down until that
    time is regained, at (cos θ1 + cos θ2) / v for each unit of depth. Each ray keeps its horizontal slowness.
    """
    width, height = cells.velocity.shape
    speeds = cells.velocity[columns, layers]
    incoming = np.arcsin((rays * speeds).clip(-WIDEST_SINE, WIDEST_SINE))
    # Both are angles of a ray going up, from the vertical toward higher x. A dip is positive if it deepens that way.
    upward = np.stack([-incoming, (incoming + 2 * dips).clip(-_WIDEST_REFLECTION, _WIDEST_REFLECTION)])
    depths_a_second = speeds / np.cos(upward).sum(axis=0)
    slowness = np.sin(upward) / speeds
    x = np.tile(columns.astype(float), (2, 1))
    entries = []
    for layer in range(int(layers.max()), -1, -1):
        rows = np.flatnonzero(layers >= layer)
        # An image point lies in the middle of its layer.
        rise = cells.thickness * cells.dz * np.where(layers[rows] == layer, 0.5, 1)
        local = cells.velocity[np.rint(x[:, rows]).clip(0, width - 1).astype(np.int64), layer]
        sines = (slowness[:, rows] * local).clip(-_FLATTEST_SINE, _FLATTEST_SINE)
        lengths = rise / np.sqrt(1 - sines**2)
        aside = lengths * sines / cells.dx
        crossed = np.rint(x[:, rows] + aside / 2).clip(0, width - 1).astype(np.int32) * height + layer
        x[:, rows] += aside
        changes = (depths_a_second[rows] * lengths / local).astype(np.float32)
        entries.append((changes.ravel(), np.tile(rows, 2).astype(np.int32), crossed.ravel()))
    changes, rows, crossed = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((changes, (rows, crossed)), (len(rays), width * height))


def smoother(slopes: Array, along: float, down: float) -> linalg.SuperLU:
    """S = (I + along²·R along the layers + down²·R down)⁻¹, for the roughness R and lengths in cells. It is symmetric,
    and so its own adjoint."""
    penalty = sparse.eye_array(slopes.size) + along**2 * roughness_along(slopes)
    return linalg.splu((penalty + down**2 * roughness(slopes.shape, 1, 1)).tocsc())


def operator(
    matrix: sparse.csr_array, points: Array, weights: Array, is_free: Array, smooth: linalg.SuperLU
) -> linalg.LinearOperator:
    """W·C·G·S. `points` has the image point of each row."""

    def forward(field: Array) -> Array:
        return _centred(matrix @ (is_free * smooth.solve(field)).astype(np.float32), points, weights)

    def adjoint(depths: Array) -> Array:
        shares = weights**2 / np.bincount(points, weights**2)[points]
        rays = weights * depths - shares * np.bincount(points, weights * depths)[points]
        return smooth.solve(is_free * (matrix.T @ rays.astype(np.float32)).astype(float))

    return linalg.LinearOperator(matrix.shape, matvec=forward, rmatvec=adjoint, dtype=np.float64)


def _centred(depths: Array, points: Array, weights: Array) -> Array:
    """W·C: each depth less the weighted mean of its image point, times its weight."""
    means = np.bincount(points, weights**2 * depths) / np.bincount(points, weights**2)
    return weights * (depths - means[points])


def update(cells: Cells, found: DepthErrors, rays: Array, along: float, down: float, wave: float) -> Array:
    """Of the log of velocity, on the cells. `along` and `down` are the lengths of the smoothing."""
    middles = cells.middles.clip(max=found.shifts.shape[2] - 1)
    slopes = found.slopes[:, middles]
    weights = found.weights[..., middles] * cells.is_free
    columns, layers, angles = _chosen(weights, max(round(wave / cells.thickness), 1))
    if not len(angles):
        return np.zeros(slopes.shape)
    points = np.unique(columns * len(middles) + layers, return_inverse=True)[1]
    dips = np.arctan(slopes * cells.dz * GROUP / cells.dx)[columns, layers]
    parts = (slice(first, first + _RAYS_AT_ONCE) for first in range(0, len(angles), _RAYS_AT_ONCE))
    matrices = [sensitivities(cells, columns[part], layers[part], rays[angles[part]], dips[part]) for part in parts]
    matrix = sparse.vstack(matrices, "csr")
    del matrices
    errors = cells.dz * found.shifts[angles, columns, middles[layers]]
    # A deep point has long rays, and must not outweigh a shallow one for that.
    weights = weights[angles, columns, layers] / np.sqrt(layers + _SHALLOW_SHARE * len(middles))
    smooth = smoother(slopes * GROUP / cells.thickness, along / cells.dx, down / (cells.thickness * cells.dz))
    is_free = cells.is_free.ravel()

    def fit(trust: Array) -> tuple[Array, Array]:
        trusted = weights * np.sqrt(trust)
        linear = operator(matrix, points, trusted, is_free, smooth)
        damping = _DAMPING * np.linalg.norm(linear.matvec(np.ones(is_free.size))) / np.sqrt(is_free.size)
        rough = linalg.lsqr(linear, -_centred(errors, points, trusted), float(damping), iter_lim=_ITERATIONS)[0]
        change = is_free * smooth.solve(rough)
        return change, _centred(matrix @ change.astype(np.float32) + errors, points, trusted) / trusted

    return robust_solution(fit, len(weights), _TURNS).reshape(slopes.shape).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)


def _chosen(weights: Array, layers_a_wave: int) -> tuple[Array, ...]:
    """The column, layer and angle of each measurement that is used. Image points lie about a wavelength apart."""
    is_on_lattice = np.indices(weights.shape[1:]).sum(axis=0) % layers_a_wave == 0
    is_used = (weights > _LEAST_WEIGHT * np.quantile(weights, _HIGH_SHARE)) & is_on_lattice
    is_used &= is_used.sum(axis=0) >= _FEWEST_ANGLES
    return np.nonzero(is_used.transpose(1, 2, 0))
