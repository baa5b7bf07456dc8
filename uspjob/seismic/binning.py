"""The bin of each trace, and the grid that stack3d writes."""

from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range, pair_keys, run_starts
from uspjob.errors import DataError
from uspjob.formats import translate
from uspjob.formats.block import Block
from uspjob.formats.headers import BIN_INDICES
from uspjob.formats.sources import Source
from uspjob.seismic.bins import Grid, GridFinder

LIMIT_WORDS = {"LinInd": ("MnLnIn", "MxLnIn"), "DphInd": ("MnDpIn", "MxDpIn")}
# A grid past both of these comes from header words that are no indices.
_FREE_BINS, _MOST_BINS_A_GATHER = 2**22, 1000


class Binning(NamedTuple):
    """`limits` are the line header's, for each index that has them. `base` is taken from DphInd, which
    revision 2 lets pass 32 bits."""

    limits: dict[str, Range]
    to_usp: bool
    base: int = 0

    @classmethod
    def of(cls, source: Source, to_usp: bool) -> "Binning":
        limits = {}
        for index, words in LIMIT_WORDS.items():
            first, last = map(source.line.get, words)
            if first > last:
                report.warn(f"{source.name}: {words[0]} {first} is above {words[1]} {last}, so both are ignored")
            elif (first or last) and index in source.layout.words:
                limits[index] = Range(first, last, 1)
        first = int(source.read(0, 1).integers("DphInd")[0]) if source.layout.has_extension else 0
        return cls({}, to_usp, first - 2**30) if abs(first) > 2**30 else cls(limits, to_usp)

    def indices(self, block: Block) -> tuple[Array, Array]:
        line, crossline = (
            translate.without_junk(name, block.layout, block.integers(name)) if self.to_usp else block.integers(name)
            for name in BIN_INDICES
        )
        if block.layout.has_extension and (np.abs(crossline := crossline - self.base)[block.live()] >= 2**31).any():
            raise DataError(f"{block.layout.name}: near trace {block.start + 1}, DphInd spans too much to be an index")
        return line, crossline

    def keys(self, block: Block) -> Array:
        return pair_keys(*self.indices(block))

    def gathers_in(self, block: Block) -> Array:
        """The key of each run of live traces. One that lies outside the line header's limits is refused."""
        self._check(block)
        keys = self.keys(block)[block.live()]
        return keys[run_starts(keys)]

    def _check(self, block: Block) -> None:
        for name, values in zip(BIN_INDICES, self.indices(block), strict=True) if self.limits else ():
            limits = self.limits.get(name)
            if limits and (outside := block.live() & ((values < limits.first) | (values > limits.last))).any():
                row, (low, high) = int(outside.argmax()), LIMIT_WORDS[name]
                raise DataError(
                    f"{block.layout.name}: trace {block.start + row + 1}: {name} {values[row]} lies outside "
                    f"the line header's {low} {limits.first} to {high} {limits.last}"
                )

    def grid(self, finder: GridFinder, name: str) -> Grid:
        found = finder.ranges or (Range(0, 0, 0),) * 2
        lines, crosslines = (self.limits.get(index, own) for index, own in zip(BIN_INDICES, found, strict=True))
        grid = Grid(lines, crosslines, finder.by_crossline(), self.base)
        if grid.size > max(_FREE_BINS, _MOST_BINS_A_GATHER * finder.gathers):
            raise DataError(
                f"{name}: LinInd {lines.first} to {lines.last} and DphInd {crosslines.first} to {crosslines.last} "
                f"make a grid of {grid.size} bins for {finder.gathers} gathers; "
                "if a word is not an index, move it or drop it with --header WORD=BYTE or WORD=none"
            )
        return grid
