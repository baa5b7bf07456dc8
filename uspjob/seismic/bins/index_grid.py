"""Bin indices: their order in the input, and the grid that they lie on."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, Range, repeats, run_starts, split_keys


class IndexGrid(NamedTuple):
    """One record for each line, or for each cross-line if `by_crossline`. Cross-lines count from `base`.
    Without `has_indices`, the bins are only the input's records."""

    lines: Range
    crosslines: Range
    by_crossline: bool
    base: int = 0
    has_indices: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        sizes = self.lines.size, self.crosslines.size
        return (sizes[1], sizes[0]) if self.by_crossline else sizes

    @property
    def size(self) -> int:
        return self.lines.size * self.crosslines.size

    def position(self, line: Array, crossline: Array) -> Array:
        line = self.lines.place(line)
        crossline = self.crosslines.place(crossline)
        return crossline * self.lines.size + line if self.by_crossline else line * self.crosslines.size + crossline

    def indices(self, positions: Array) -> tuple[Array, Array]:
        record, trace = np.divmod(positions, self.shape[1])
        line, crossline = (trace, record) if self.by_crossline else (record, trace)
        return self.lines.value(line), self.crosslines.value(crossline)


class GridFinder:
    """Learns the grid from the bins of the live traces, given in input order."""

    def __init__(self) -> None:
        self.ranges: tuple[Range, Range] | None = None
        # The sequence of gathers, kept only while it could be that of a sort by cross-line.
        self._gathers: list[Array] | None = []
        self._last_key: int | None = None
        self.gathers = 0
        self._crosslines_done: set[int] = set()

    def add(self, keys: Array) -> None:
        """`keys` are `pair_keys(line, crossline)`; equal neighbours may be left out."""
        keys = keys[run_starts(keys)]
        if not len(keys):
            return
        line, crossline = split_keys(keys)
        ranges = Range.of(line), Range.of(crossline)
        if self.ranges is not None:
            ranges = Range.joining((self.ranges[0], ranges[0])), Range.joining((self.ranges[1], ranges[1]))
        self.ranges = ranges
        begun = keys[1:] if keys[0] == self._last_key else keys
        if self._gathers is not None:
            self._follow_order(self._gathers, begun)
        self._last_key = int(keys[-1])
        self.gathers += len(begun)

    @property
    def has_indices(self) -> bool:
        return any(axis.first or axis.last for axis in self.ranges or ())

    def _follow_order(self, gathers: list[Array], keys: Array) -> None:
        if not len(keys):
            return
        crossline = split_keys(keys)[1]
        entered = crossline[run_starts(crossline)].tolist()
        if gathers and split_keys(gathers[-1][-1:])[1][0] == entered[0]:
            del entered[0]
        known = len(self._crosslines_done)
        self._crosslines_done.update(entered)
        gathers.append(keys)
        if len(self._crosslines_done) < known + len(entered) or repeats(keys):
            self._gathers = None

    def by_crossline(self) -> bool:
        """Whether the input is sorted by bin, with the cross-line index changing the more slowly."""
        if not self._gathers:
            return False
        keys = np.concatenate(self._gathers)
        return not repeats(keys) and len(self._crosslines_done) < len(run_starts(split_keys(keys)[0]))
