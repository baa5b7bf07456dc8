"""Whether data sets and velocity tables are of one survey."""

from collections.abc import Sequence

import numpy as np

from uspjob import report
from uspjob.errors import DataError
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.parameters.shared import InputFlags
from uspjob.running.moveouts import misfit
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.survey.coordinates import distances_between, points_of
from uspjob.seismic.velocities.velocity_table import VelocityTable
from uspjob.tools.tool import opened


def require_same_bins(data_sets: Sequence[str], tables: Sequence[str]) -> None:
    """As the first data set has. One that states no bins, such as a user's own model, is left to its program."""
    # Those programs will say what else there is to say of these files.
    with report.Report().active():
        lines = {name: _line_of(name) for name in data_sets}
        found = [VelocityTable.of(name) for name in tables]
    for first, line in list(lines.items())[:1]:
        grid = BinGrid.of(line)
        for name, other in lines.items():
            if grid and (own := BinGrid.of(other)) and not own.is_like(grid):
                raise DataError(f"{name} has other bins than {first}, so it belongs to other data")
        for table in found:
            if cause := misfit(table, first, line):
                advice = "; to use it all the same, delete its comment" * bool(table.grid)
                raise DataError(f"{cause}, so it belongs to other data{advice}")


def _line_of(name: str) -> LineHeader:
    with opened("begin", name, InputFlags()) as (source, _):
        return source.line


def lies_on_bins(model_name: str, bins_name: str) -> bool:
    """With their CMP numbers, within half a bin of their centres, and within a step of depth of their datum. Both
    move a little when traces are killed."""
    (model, line), (bins, _) = _section(model_name), _section(bins_name)
    if not np.array_equal(model.integers("DphInd"), bins.integers("DphInd")):
        return False
    aside = distances_between(points_of(model, CENTRE), points_of(bins, CENTRE))
    above = np.abs(model.word("RfSrEl") - bins.word("RfSrEl"))
    return bool(aside.max() <= line.get("Dx1000") / 2000 and above.max() <= line.interval)


def _section(name: str) -> tuple[Block, LineHeader]:
    with report.Report().active(), opened("summary", name, InputFlags()) as (source, reader):
        source = reader.rereadable(source)
        return source.read(0, source.count or 0).without_samples(), source.line
