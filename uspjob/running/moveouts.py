"""The moveout that a velocity table gives to a source, with the checks that the two belong together."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from uspjob import report
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings import geography
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.line import LineHeader
from uspjob.running import operations
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.signals.sampling import TimeAxis
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, offsets_of, points_of
from uspjob.seismic.velocities.moveout import Moveout, StretchLimits
from uspjob.seismic.velocities.placing import check_speeds
from uspjob.seismic.velocities.table_titles import Units
from uspjob.seismic.velocities.velocity_cards import place_of
from uspjob.seismic.velocities.velocity_table import VelocityTable

# An offset word disagrees with its distance if it misses by more than this share of it.
_DIFFERING_SHARE = 0.5
# It must miss by this much more, in the line's unit, since all may be rounded.
_ROUNDING = 2


def table_for(origin: str | Sequence[Any], source: Source, units: Units | None = None) -> VelocityTable:
    last_time = 0 if source.line.is_depth else TimeAxis.of(source).last
    table = VelocityTable.of(origin, units, last_time, source.length_unit)
    check_speeds(table.name, np.concatenate(table.picks, axis=1)[1], source.length_unit)
    if cause := misfit(table, source.name, source.line):
        report.warn(f"{cause}; they are used")
    return table


def misfit(table: VelocityTable, name: str, line: LineHeader) -> str:
    """Why the table seems to belong to other data, if it does."""
    grid = BinGrid.of(line)
    if grid and table.grid and not table.grid.is_like(grid):
        return (
            f"{table.name}: its picks were made on bins of {table.grid.dx:g} from X {table.grid.x:.0f}, Y "
            f"{table.grid.y:.0f}, but {name} has bins of {grid.dx:g} from X {grid.x:.0f}, Y {grid.y:.0f}, or on "
            "another bearing"
        )
    for node, first, last in _outside(table, line):
        return f"{table.name}: it has picks at {place_of(*node)}, but {name} has only {first} to {last}"
    return ""


def outside_nodes(table: VelocityTable, line: LineHeader) -> list[list[int]]:
    return [node for node, _, _ in _outside(table, line)]


def _outside(table: VelocityTable, line: LineHeader) -> Iterator[tuple[list[int], int, int]]:
    """The nodes that lie past the line header's limits, each with those."""
    for words, axis in ((("MnDpIn", "MxDpIn"), 1), (("MnLnIn", "MxLnIn"), 0)):
        first, last = map(line.get, words)
        known = table.nodes[:, axis]
        for node in table.nodes[(known < first) | (known > last)].tolist() if last and np.ptp(known) else ():
            yield node, first, last


def with_moveout(
    origin: str | Sequence[Any], stretch: StretchLimits, source: Source, reader: Reader, units: Units | None = None
) -> tuple[Source, Moveout]:
    axis = TimeAxis.required(source)
    table = table_for(origin, source, units)
    if axis.last < 0:
        raise DataError(f"{source.name}: its traces end at {axis.last:g} ms, before the shot; give --start-time")
    if cause := table.imaginary():
        report.warn(cause)
    source = reader.with_bins(source) if len(table.nodes) > 1 else source
    return watching_offsets(source, reader, table), Moveout(table.stacking(axis.times), axis, stretch)


def watching_offsets(source: Source, reader: Reader, table: VelocityTable | None = None) -> Source:
    """Once the source has been read, speaks of offsets and bins that cannot be right."""
    tally = f"offsets {len(reader.at_end)}"
    cmps = (int(table.nodes[:, 1].min()), int(table.nodes[:, 1].max())) if table and len(table.nodes) > 1 else None
    reader.at_end.append(functools.partial(_conclude, tally, source.name, table.name if table else "", cmps))
    return operations.on_headers(source, functools.partial(_count, tally, cmps or (0, 0)))


def _count(tally: str, cmps: tuple[int, int], block: Block, counted: bool) -> Block:
    if counted:
        offsets = offsets_of(block)
        bins = block.integers("DphInd")
        ends = [points_of(block, end) for end in (SOURCE, RECEIVER)]
        distances = np.hypot(*(ends[0] - ends[1]).T) * (
            ends[0].any() and ends[1].any() and not geography.units_of(block)
        )
        differs = (distances > 0) & (np.abs(distances - offsets) > _DIFFERING_SHARE * distances + _ROUNDING)
        tests = [np.ones(block.size, bool), offsets > 0, differs, bins != 0, bins >= cmps[0], bins <= cmps[1]]
        report.tally(tally, np.count_nonzero(np.array(tests) & block.live(), axis=1))
    return block


def _conclude(tally: str, name: str, table: str, cmps: tuple[int, int] | None) -> None:
    live, with_offset, differing, binned, after_first, before_last = report.take_tally(tally) + np.zeros(6, int)
    if live and not with_offset and differing:
        raise DataError(f"{name}: all its offsets (DstSgn) are zero; cmpbin makes them from the coordinates")
    if live and not with_offset:
        report.warn(f"{name}: all its offsets (DstSgn) are zero; if they lie elsewhere, give --header DstSgn=BYTE")
    elif differing > live / 2:
        report.warn(f"{name}: its offsets (DstSgn) are used, but disagree with its coordinates; cmpbin compares them")
    if cmps and live and not binned:
        raise DataError(f"{name}: it has no bin numbers (DphInd), which {table} needs; run cmpbin first")
    if cmps and live and not (after_first and before_last):
        report.warn(f"{table}: its CMPs, {cmps[0]} to {cmps[1]}, all lie beyond those of {name}; the nearest is used")
