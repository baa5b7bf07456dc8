"""The coarse mesh over the bins, on which the products are summed and the signal is measured."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.agreement.measure import SIGMA_PERIODS, LocalWindow
from uspjob.seismic.agreement.parts import TimeCells
from uspjob.seismic.bins.index_grid import IndexGrid

# In bins: the sigma of the window along a line. A wider one finds weaker signal, and spreads it farther. Empirical.
_LINE_SIGMA = 6
# The same along both axes of an area, whose bins mostly have a lower fold.
_AREA_SIGMA = 2.5
# The bins along each side of a patch, whose products are added.
_PATCH_BINS = 2
# Patches grow until there are no more cells than this, which bounds the memory.
_MOST_CELLS = 2**21


class SignalMesh(NamedTuple):
    """Patches of `side` by `side` bins, with `cells` in time."""

    grid: IndexGrid
    side: int
    cells: TimeCells

    @classmethod
    def over(cls, grid: IndexGrid, cells: TimeCells) -> "SignalMesh":
        mesh = cls(grid, _PATCH_BINS, cells)
        while math.prod(mesh.shape) > _MOST_CELLS and mesh.side < max(grid.shape):
            mesh = mesh._replace(side=mesh.side + 1)
        return mesh

    @property
    def shape(self) -> tuple[int, int, int]:
        lines, cmps = (math.ceil(axis.size / self.side) for axis in (self.grid.lines, self.grid.crosslines))
        return lines, cmps, len(self.cells.starts)

    def window(self, period: float) -> LocalWindow:
        sigma = (_AREA_SIGMA if min(self.grid.shape) > 1 else _LINE_SIGMA) / self.side
        along = [sigma * (size > 1) for size in self.shape[:2]]
        return LocalWindow(np.array([*along, SIGMA_PERIODS * period / self.cells.axis.interval / self.cells.size]))

    def patches_of(self, lines: Array, cmps: Array) -> Array:
        rows = self.grid.lines.place(lines) // self.side
        return rows * self.shape[1] + self.grid.crosslines.place(cmps) // self.side

    def at(self, field: Array, lines: Array, cmps: Array) -> Array:
        """(bins, samples), linearly between the middles of the patches."""
        values = np.zeros((len(lines), self.shape[2]), np.float32)
        for rows, row_shares in self._neighbours(self.grid.lines.place(lines), self.shape[0]):
            for columns, column_shares in self._neighbours(self.grid.crosslines.place(cmps), self.shape[1]):
                values += field[rows, columns] * (row_shares * column_shares)[:, None]
        return self.cells.smoothly(values)

    def _neighbours(self, places: Array, size: int) -> list[tuple[Array, Array]]:
        among_patches = ((places + 0.5) / self.side - 0.5).clip(0, size - 1)
        before = among_patches.astype(np.int64)
        share = among_patches - before
        return [(before, 1 - share), (np.minimum(before + 1, size - 1), share)]
