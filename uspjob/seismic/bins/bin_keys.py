"""The bin of each trace, and the grid that stack3d writes."""

from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array, Range, pair_keys
from uspjob.errors import DataError
from uspjob.formats.meanings import translate
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.seismic.bins.index_grid import GridFinder, IndexGrid

LIMIT_WORDS = {"LinInd": ("MnLnIn", "MxLnIn"), "DphInd": ("MnDpIn", "MxDpIn")}
# A grid of up to this many bins is always allowed.
_FREE_BINS = 2**22
# A larger one with this many for each gather comes from header words that are no indices.
_MOST_BINS_A_GATHER = 1000


class BinKeys(NamedTuple):
    """`limits` are the line header's, for each index that has them. `base` is taken from DphInd, which
    revision 2 lets pass 32 bits. With a `record_length`, each record is a bin of one line, whatever its headers say.
    On cmpbin's grid, records are always lines."""

    limits: dict[str, Range]
    to_usp: bool
    base: int = 0
    record_length: int = 0
    is_by_line: bool = False

    @classmethod
    def of(cls, source: Source, to_usp: bool) -> "BinKeys":
        limits = {}
        for index, words in LIMIT_WORDS.items():
            first, last = map(source.line.get, words)
            if first > last:
                report.warn(f"{source.name}: {words[0]} {first} is above {words[1]} {last}, so both are ignored")
            elif (first or last) and index in source.layout.words:
                limits[index] = Range(first, last, 1)
        first = int(source.read(0, 1).integers("DphInd")[0]) if source.layout.has_extension else 0
        return (
            cls({}, to_usp, first - 2**30)
            if abs(first) > 2**30
            else cls(limits, to_usp, is_by_line=bool(source.line.get("BinDim")))
        )

    @classmethod
    def by_record(cls, source: Source) -> "BinKeys":
        return cls({"DphInd": Range(0, source.line.get("NumRec") - 1, 1)}, False, 0, source.line.get("NumTrc"))

    def indices(self, block: Block) -> tuple[Array, Array]:
        if self.record_length:
            return np.zeros(block.size, np.int64), (block.start + np.arange(block.size)) // self.record_length
        line, crossline = (
            translate.without_junk(name, block.layout, block.integers(name)) if self.to_usp else block.integers(name)
            for name in BIN_INDICES
        )
        if block.layout.has_extension and (np.abs(crossline := crossline - self.base)[block.live()] >= 2**31).any():
            raise DataError(f"{block.layout.name}: near trace {block.start + 1}, DphInd spans too much to be an index")
        return line, crossline

    def keys(self, block: Block) -> Array:
        return pair_keys(*self.indices(block))

    def live_keys(self, block: Block) -> tuple[Array, Array]:
        """The rows of the live traces, and their keys. One that lies outside the line header's limits is refused."""
        rows = block.live().nonzero()[0]
        indices = [values[rows] for values in self.indices(block)]
        for name, values in zip(BIN_INDICES, indices, strict=True):
            limits = None if self.record_length else self.limits.get(name)
            if limits and (outside := (values < limits.first) | (values > limits.last)).any():
                at = int(outside.argmax())
                low, high = LIMIT_WORDS[name]
                raise DataError(
                    f"{block.layout.name}: trace {block.start + rows[at] + 1}: {name} {values[at]} lies outside "
                    f"the line header's {low} {limits.first} to {high} {limits.last}"
                )
        return rows, pair_keys(*indices)

    def grid(self, finder: GridFinder, name: str) -> IndexGrid:
        found = finder.ranges or (Range(0, 0, 0),) * 2
        lines, crosslines = (self.limits.get(index, own) for index, own in zip(BIN_INDICES, found, strict=True))
        grid = IndexGrid(
            lines, crosslines, not self.is_by_line and finder.by_crossline(), self.base, not self.record_length
        )
        if (
            grid.has_indices
            and not self.is_by_line
            and grid.size > max(_FREE_BINS, _MOST_BINS_A_GATHER * finder.gathers)
        ):
            raise DataError(
                f"{name}: LinInd {lines.first} to {lines.last} and DphInd {crosslines.first} to {crosslines.last} "
                f"make a grid of {grid.size} bins for {finder.gathers} gathers; "
                "if a word is not an index, move it or drop it with --header WORD=BYTE or WORD=none"
            )
        return grid
