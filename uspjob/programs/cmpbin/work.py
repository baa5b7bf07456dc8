"""cmpbin's work: a sample of the headers gives the grid's shape, all of them its extent, and then each gets its bin."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cards.writer import written
from uspjob import report
from uspjob.arrays import Array, pair_keys, run_starts
from uspjob.engine.outputs import Output
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.records import PaddedSource, Records
from uspjob.formats.reading.selection import SelectedSource
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES, COORDINATES
from uspjob.formats.traces.layout import Layout
from uspjob.formats.words.tables import COORDINATE_SCALAR, GRID_LINE
from uspjob.programs.cmpbin import MOST_BINS, Cmpbin, Grid, too_large
from uspjob.programs.cmpbin.binning import Binning, conversion_share
from uspjob.running import operations
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.survey import blows, station_lines
from uspjob.seismic.survey.checked import Survey, read_survey
from uspjob.seismic.survey.coordinates import distances_between, signed_offsets
from uspjob.seismic.survey.ground import Ground, warn_of_unplaced
from uspjob.seismic.survey.track import Track

# Bins under this many units long need centres with fractions.
_FINE_BINS = 5


class _Extent(NamedTuple):
    """Of the live traces that have a place: the lowest and the highest, their number, and how many lie off the grid.
    `unplaced` has the positions of the others."""

    low: Array
    high: Array
    placed: int
    off_grid: int
    unplaced: Array

    def joined(self, other: "_Extent") -> "_Extent":
        return _Extent(
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.placed + other.placed,
            self.off_grid + other.off_grid,
            np.append(self.unplaced, other.unplaced),
        )


def operate(parameters: Cmpbin, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source = reader.rereadable(source)
    survey = read_survey(source, reader, parameters.coordinate_scale, tell)
    survey.require_coordinates()
    survey.refuse_stack()
    blows.warn_of_opposites(survey)
    share = conversion_share(parameters.vp_vs)
    is_given = bool(parameters.listed)
    binning = Binning.of_card(share, parameters.listed[0]) if is_given else _fitted(parameters, survey, share)
    extents = reader.map_blocks(source, functools.partial(_extent, survey.ground, binning))
    extent = functools.reduce(_Extent.joined, extents)
    warn_of_unplaced(source, extent.unplaced, "marked dead")
    if is_given:
        _tell_of_off_grid(source.name, extent)
    else:
        binning = _cut_to(source.name, binning, extent)
    grid = _described(binning, extent.placed - (extent.off_grid if is_given else 0), tell)
    line = grid.in_line(survey.ground.in_line(source.line))
    if binning.size.min() < _FINE_BINS:
        source = operations.with_hundredths(source, COORDINATE_SCALAR)
    change = functools.partial(_binned, survey.ground, binning, is_given)
    binned = operations.on_headers(source, change, line, _layout_for(survey.ground, source.layout))
    return _sorted(reader.stored(binned), reader) if parameters.sort else binned


def _extent(ground: Ground, binning: Binning, block: Block) -> _Extent:
    sources, receivers, is_placed = ground.ends(block)
    places = binning.places(sources, receivers)[is_placed & block.live()]
    return _Extent(
        places.min(axis=0, initial=np.inf),
        places.max(axis=0, initial=-np.inf),
        len(places),
        int(np.count_nonzero(((places < 0) | (places >= binning.counts)).any(axis=1))),
        block.positions[block.live() & ~is_placed],
    )


def _binned(ground: Ground, binning: Binning, is_given: bool, block: Block, _counted: bool) -> Block:
    sources, receivers, is_placed = ground.ends(block)
    places = binning.places(sources, receivers)
    inside = places.clip(0, binning.counts - 1).astype(np.int64)
    distances = distances_between(sources, receivers) * is_placed
    words = {"DphInd": inside[:, 0] + 1, "LinInd": inside[:, 1] + 1, "DstUsg": distances}
    words |= dict(zip(CENTRE, binning.centres(inside).round(3).T, strict=True))
    words["DstSgn"] = signed_offsets(distances, binning.track.along(receivers) - binning.track.along(sources))
    if ground.converts:
        words |= dict(zip(COORDINATES, np.hstack([sources, receivers]).round(3).T, strict=True))
    # A fitted grid holds every trace, although the rounding of its origin may move one over the edge.
    is_inside = (places == inside).all(axis=1) | (not is_given)
    if (is_lost := block.live() & ~(is_placed & is_inside)).any():
        block = block.with_dead(is_lost | ~block.live())
    return block.edited(**words)._replace(layout=_layout_for(ground, block.layout))


def _layout_for(ground: Ground, layout: Layout) -> Layout:
    """The new words go to their usual places, wherever the old ones were."""
    moved = {name: word for name, word in layout.moved.items() if name not in BIN_INDICES + CENTRE}
    moved |= {"LinInd": GRID_LINE} if layout.format == "su" else {}
    units = "length" if ground.units else layout.coordinate_units
    return dataclasses.replace(layout, moved=moved, bins_found=True, bin_conflict="", coordinate_units=units)


def _keys_in(block: Block) -> Array:
    return pair_keys(*map(block.integers, BIN_INDICES))


def _sorted(source: Source, reader: Reader) -> Source:
    """Each bin is a record. USP's are all of one length, and so are padded."""
    keys = np.concatenate(list(reader.map_blocks(source, _keys_in)))
    order = np.argsort(keys, kind="stable")
    ordered = SelectedSource(source, order, source.line.set(NumTrc=0, NumRec=0))
    if source.layout.format != "usp":
        return ordered
    starts = np.append(run_starts(keys[order]), len(keys))
    records = Records((), starts, int(np.diff(starts).max()))
    return PaddedSource(ordered, records, source.line.set(NumTrc=records.length, NumRec=records.number))


def _fitted(parameters: Cmpbin, survey: Survey, share: float) -> Binning:
    if parameters.dy or (not parameters.as_line and survey.is_area):
        lines, spacing = survey.receiver_lines
        track = Track.on_bearing(lines.origin, round(lines.bearing, 3))
        dx = parameters.dx or round(spacing * share, 3)
        across = survey.sources @ track.left, survey.receivers @ track.left
        dy = parameters.dy or (dx and station_lines.line_spacing(*across, share, dx))
    else:
        track = survey.track
        dx = parameters.dx or round(survey.receiver_spacing * share, 3)
        dy = math.inf
    if not dx:
        raise DataError(
            f"{survey.source.name}: no shot has two receivers, so nothing gives the size of a bin; give --dx"
        )
    return Binning.through(survey.sources, survey.receivers, share, track, dx, dy)


def _tell_of_off_grid(name: str, extent: _Extent) -> None:
    traces = f"of its {extent.placed} live traces"
    if extent.off_grid == extent.placed:
        raise DataError(f"{name}: none {traces} lies on the grid; without a GRID card, one is fitted")
    if extent.off_grid:
        report.warn(f"{name}: {extent.off_grid} {traces} lie off the grid, and are marked dead")


def _cut_to(name: str, binning: Binning, extent: _Extent) -> Binning:
    counts = (extent.high - extent.low + 1).astype(np.int64)
    advice = "check the coordinates, or give larger bins with --dx"
    if binning.is_line and counts[0] > MOST_BINS:
        raise DataError(f"{name}: {counts[0]} bins are too many; {advice}")
    if not binning.is_line and (cause := too_large(*counts)):
        raise DataError(f"{name}: {cause}; {advice} and --dy")
    return binning.cut_to(extent.low, counts)


def _described(binning: Binning, traces: int, tell: Callable[[str], None]) -> BinGrid:
    x, y = binning.centres(np.zeros((1, 2)))[0].round(3).tolist()
    dx, dy = binning.size.tolist()
    nx, ny = binning.counts.tolist()
    bearing = round(binning.track.bearing, 6)
    fold = f"the mean fold is {traces / nx / ny:.3g}"
    if not binning.is_line:
        tell(f"a 3D survey, in which {fold}, on this grid:\n{written([Grid(x, y, bearing, dx, dy, nx, ny)]).rstrip()}")
        return BinGrid(x, y, bearing, dx, dy, nx, ny)
    course = "straight" if binning.track.knots is None else "bending"
    tell(f"a {course} 2D line on a bearing of {bearing:.1f} degrees, with {nx} bins of {dx:g}; {fold}")
    return BinGrid(x, y, bearing, dx, 0, nx, 1)
