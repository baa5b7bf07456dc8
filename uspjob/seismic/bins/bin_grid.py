"""The grid of bins on the ground, as it travels in the line header."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.traces.line import LineHeader

# In bins: how far apart two grids may put one bin, as when a few traces more were binned, and still be alike.
_SAME_BINS = 3


class BinGrid(NamedTuple):
    """(`x`, `y`) is the centre of the first bin. DphInd rises by 1 every `dx` along the `bearing`, which is in degrees
    clockwise from +Y, and LinInd every `dy` to the left of that. Both count from 1. A 2D line has a `dy` of 0."""

    x: float
    y: float
    bearing: float
    dx: float
    dy: float
    crosslines: int
    lines: int

    @classmethod
    def of(cls, line: LineHeader) -> "BinGrid | None":
        words = ("GridX", "GridY", "GridAz", "ILClIn", "CLClIn", "MxDpIn", "MxLnIn")
        return cls(*map(line.get, words)) if line.get("BinDim") and line.get("ILClIn") > 0 else None

    @property
    def axes(self) -> Array:
        east = np.sin(np.radians(self.bearing))
        north = np.cos(np.radians(self.bearing))
        return np.array([[east, north], [-north, east]])

    def centres(self, lines: Array, crosslines: Array) -> Array:
        return (self.x, self.y) + np.stack([(crosslines - 1) * self.dx, (lines - 1) * self.dy], axis=1) @ self.axes

    def is_like(self, other: "BinGrid") -> bool:
        """Whether its bin numbers mean nearly the same places on the other grid."""
        lines = np.array([1, 1, self.lines])
        crosslines = np.array([1, self.crosslines, 1])
        misses = np.hypot(*(self.centres(lines, crosslines) - other.centres(lines, crosslines)).T)
        return bool(misses.max() <= _SAME_BINS * max(self.dx, self.dy))

    def in_line(self, line: LineHeader) -> LineHeader:
        words = {"BinDim": 3 if self.dy else 2, "GridX": self.x, "GridY": self.y, "GridAz": self.bearing}
        words |= {"ILClIn": self.dx, "CLClIn": self.dy, "Dx1000": round(1000 * self.dx)}
        return line.set(**words, MnLnIn=1, MxLnIn=self.lines, MnDpIn=1, MxDpIn=self.crosslines)
