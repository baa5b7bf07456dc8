"""The roughness of a field on a grid, as a sparse matrix R: the field m, flattened, costs mᵀ·R·m."""

import math

import numpy as np
from scipy import sparse

from uspjob.arrays import Array

# In cells: a place on the last one is moved up by this much, so that it still lies between two.
_INSIDE = 0.001


def roughness(shape: tuple[int, ...], axis: int, order: int, costs: Array | float = 1) -> sparse.csr_array:
    """Dᵀ·diag(costs)·D, where D takes differences along one axis: slopes at an `order` of 1, and bends at 2.
    There is one cost for all, or one for each difference along that axis."""
    differences = np.diff(np.eye(shape[axis]), order, axis=0)
    on_the_axis = sparse.csr_array((differences.T * costs) @ differences)
    before = sparse.eye_array(math.prod(shape[:axis]))
    after = sparse.eye_array(math.prod(shape[axis + 1 :]))
    return sparse.csr_array(sparse.kron(sparse.kron(before, on_the_axis), after))


def roughness_along(slopes: Array) -> sparse.csr_array:
    """Of the slopes along the layers of a section, (columns, cells). Each cell is compared with the point of the next
    column that lies `slopes` cells lower, which is interpolated linearly."""
    height = slopes.shape[1]
    index = np.arange(slopes.size).reshape(slopes.shape)
    places = (np.arange(height) + slopes[:-1]).clip(0, height - 1 - _INSIDE)
    above = (index[1:, :1] + places.astype(np.int64)).ravel()
    share = (places % 1).ravel()
    count = len(above)
    values = np.concatenate([-np.ones(count), 1 - share, share])
    columns = np.concatenate([index[:-1].ravel(), above, above + 1])
    differences = sparse.csr_array((values, (np.tile(np.arange(count), 3), columns)), (count, slopes.size))
    return sparse.csr_array(differences.T @ differences)
