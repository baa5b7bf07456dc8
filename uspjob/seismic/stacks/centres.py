"""The centres of the output's bins, the empty ones too. They are gathered while the input's headers are read."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob import report
from uspjob.arrays import Array
from uspjob.formats.meanings.centre_fit import CENTRE, CentreFit, moments
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.signals.linear import extended
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, is_located, points_of

_MOMENTS = "moments of bin centres"
_ALONG_A_LINE = "sums of bin centres"


class Centres(NamedTuple):
    """Those of cmpbin's `grid`, or else a `fit`. A 2D line may bend, so it has a `table`, with a point for each bin."""

    grid: BinGrid | None
    table: Array | None
    fit: CentreFit | None

    @classmethod
    def of(cls, source: Source) -> "Centres":
        """Once the source, as `watching_centres` made it, has been read."""
        grid = BinGrid.of(source.line)
        table = None
        counts, *sums = report.take_tally(_ALONG_A_LINE) + np.zeros((3, grid.crosslines if grid else 0))
        if len(filled := np.flatnonzero(counts)) > 1:
            table = np.stack(
                [extended(np.arange(len(counts)), filled, each[filled] / counts[filled]) for each in sums], 1
            )
        return cls(grid, table, CentreFit.of(report.take_tally(_MOMENTS)))

    def placing(self, block: Block, keeps_own: bool) -> Block:
        if not self.grid:
            return self.fit.filling(block) if self.fit else block
        lines = block.integers("LinInd")
        crosslines = block.integers("DphInd")
        points = (
            self.grid.centres(lines, crosslines)
            if self.table is None
            else self.table.take(crosslines - 1, 0, mode="clip")
        )
        is_own = keeps_own & block.live()
        block = self.fit.filling(block, points) if self.fit else block
        return block.edited(
            **{
                word: np.where(is_own, block.word(word), each.round(3))
                for word, each in zip(CENTRE, points.T, strict=True)
            }
        )


def watching_centres(source: Source, from_midpoints: bool) -> Source:
    grid = BinGrid.of(source.line)
    return source.filtered(
        functools.partial(_tally, grid.crosslines if grid and not grid.dy else 0, from_midpoints or bool(grid))
    )


def _tally(bins: int, from_midpoints: bool, block: Block, counted: bool) -> Block:
    if counted:
        midpoints = (
            (points_of(block, SOURCE) + points_of(block, RECEIVER)) / 2 * is_located(block)[:, None]
            if from_midpoints
            else None
        )
        report.tally(_MOMENTS, moments(block, midpoints))
    if counted and bins:
        places = (block.integers("DphInd") - 1).clip(0, bins - 1)
        live = block.live()
        report.tally(
            _ALONG_A_LINE, np.array([np.bincount(places, each * live, bins) for each in (1, *centres_in(block).T)])
        )
    return block
