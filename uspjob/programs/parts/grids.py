"""The bin of each trace, and the grid that stack3d writes."""

from typing import NamedTuple

from uspjob import report
from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.formats import translate
from uspjob.formats.block import Block
from uspjob.formats.headers import BIN_INDICES
from uspjob.formats.line import LineHeader
from uspjob.formats.sources import Source
from uspjob.kernels.bins import Grid, Range, Survey, pair_keys, run_starts

_LIMIT_WORDS = {"LinInd": ("MnLnIn", "MxLnIn"), "DphInd": ("MnDpIn", "MxDpIn")}
# A grid past both of these comes from header words that are no indices.
_FREE_BINS, _MOST_BINS_A_GATHER = 2**22, 1000


class Binning(NamedTuple):
    """`limits` are the line header's, for each index that has them."""

    limits: dict[str, Range]
    to_usp: bool

    @classmethod
    def of(cls, source: Source, to_usp: bool) -> "Binning":
        limits = {}
        for index, words in _LIMIT_WORDS.items():
            first, last = map(source.line.get, words)
            if first > last:
                report.warn(f"{source.name}: {words[0]} {first} is above {words[1]} {last}, so both are ignored")
            elif (first or last) and index in source.layout.words:
                limits[index] = Range(first, last, 1)
        return cls(limits, to_usp)

    def indices(self, block: Block) -> tuple[Array, Array]:
        line, crossline = (
            translate.without_junk(name, block.layout, block.integers(name)) if self.to_usp else block.integers(name)
            for name in BIN_INDICES
        )
        return line, crossline

    def keys(self, block: Block) -> Array:
        return pair_keys(*self.indices(block))

    def gathers_in(self, block: Block) -> Array:
        """The key of each run of live traces."""
        keys = self.keys(block)[block.live()]
        return keys[run_starts(keys)]

    def check(self, block: Block) -> None:
        """Refuse the first live trace that lies outside the line header's limits."""
        for name, values in zip(BIN_INDICES, self.indices(block), strict=True) if self.limits else ():
            limits = self.limits.get(name)
            if limits and (outside := block.live() & ((values < limits.first) | (values > limits.last))).any():
                row, (low, high) = int(outside.argmax()), _LIMIT_WORDS[name]
                raise DataError(
                    f"{block.layout.name}: trace {block.start + row + 1}: {name} {values[row]} lies outside "
                    f"the line header's {low} {limits.first} to {high} {limits.last}"
                )

    def holds(self, survey: Survey) -> bool:
        return all(
            name not in self.limits or self.limits[name].first <= found.first <= found.last <= self.limits[name].last
            for name, found in zip(BIN_INDICES, survey.ranges or (), strict=False)
        )

    def grid(self, survey: Survey, name: str) -> Grid:
        found = survey.ranges or (Range(0, 0, 0),) * 2
        lines, crosslines = (self.limits.get(index, own) for index, own in zip(BIN_INDICES, found, strict=True))
        grid = Grid(lines, crosslines, survey.by_crossline())
        if grid.size > max(_FREE_BINS, _MOST_BINS_A_GATHER * survey.gathers):
            raise DataError(
                f"{name}: LinInd {lines.first} to {lines.last} and DphInd {crosslines.first} to {crosslines.last} "
                f"make a grid of {grid.size} bins for {survey.gathers} gathers; "
                "if a word is not an index, move it or drop it with --header WORD=BYTE or WORD=none"
            )
        return grid


def describing(line: LineHeader, grid: Grid) -> LineHeader:
    """Limits are written only where they would give this grid again: they are 16 bits wide and imply a step of 1."""
    words = {"NumRec": grid.shape[0], "NumTrc": grid.shape[1]}
    for (low, high), axis in zip(_LIMIT_WORDS.values(), (grid.lines, grid.crosslines), strict=True):
        fits = axis.step <= 1 and axis.first >= -(2**15) and axis.last < 2**15
        words |= {low: axis.first * fits, high: axis.last * fits}
    return line.set(**words)
