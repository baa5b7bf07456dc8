"""Bin centres as a plane over the bin numbers, for the bins that have no trace to take a centre from."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces import headers
from uspjob.formats.traces.block import Block
from uspjob.formats.words.tables import COORDINATE_SCALAR, Word

CENTRE = ("CDPBCX", "CDPBCY")
_SCALAR = Word(COORDINATE_SCALAR, "i2")


def moments(block: Block, points: Array | None = None) -> Array:
    """Of the live traces that have a centre, or one of these points. Those of all blocks add up."""
    points = np.stack([block.word(name) for name in CENTRE], axis=1) if points is None else points
    if not points.any():
        return np.zeros((3, 6))
    scalars = (
        np.ones(block.size) if block.layout.format == "usp" else headers.view(block.layout, block.headers, _SCALAR)
    )
    columns = np.column_stack([np.ones(block.size), *map(block.integers, headers.BIN_INDICES), points, scalars])
    columns = columns[block.live() & points.any(axis=1)]
    return columns[:, :3].T @ columns


class CentreFit(NamedTuple):
    """`plane` takes (1, LinInd, DphInd) to x and y. `scalar` is that of the live traces, if they share one."""

    plane: Array
    scalar: int

    @classmethod
    def of(cls, sums: Array) -> "CentreFit | None":
        if not np.ndim(sums) or not sums[0, 0]:
            return None
        means = sums[0] / sums[0, 0]
        covariance = sums[1:, 1:5] / sums[0, 0] - np.outer(means[1:3], means[1:5])
        if not (sizes := np.diag(covariance) > 1e-4).any():
            return None
        slopes = np.linalg.pinv(covariance[:, :2] * np.outer(sizes, sizes), 1e-9) @ covariance[:, 2:]
        return cls(
            np.vstack([means[3:5] - means[1:3] @ slopes, slopes]),
            int(means[5]) if abs(means[5]) in (1, 10, 100, 1000, 10000) else 1,
        )

    def filling(self, block: Block, points: Array | None = None) -> Block:
        """Dead traces that have no centre get one, from these points or the plane, and the scalar of the others."""
        own = [block.word(name) for name in CENTRE]
        if not (is_empty := ~block.live() & (own[0] == 0) & (own[1] == 0)).any():
            return block
        if points is None:
            points = np.column_stack([np.ones(block.size), *map(block.integers, headers.BIN_INDICES)]) @ self.plane
        if block.layout.format != "usp":
            block = block._replace(headers=block.headers.copy())
            is_blank = is_empty & ~np.any([block.word(name) for name in headers.COORDINATES], axis=0)
            headers.view(block.layout, block.headers, _SCALAR)[is_blank] = self.scalar
        return block.edited(
            **{
                name: np.where(is_empty, new.round(3), old)
                for name, old, new in zip(CENTRE, own, points.T, strict=True)
            }
        )
