"""cmpbin's work: a sample of the headers gives the grid's shape, all of them its extent, and then each gets its bin."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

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
from uspjob.running import operations
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.survey import blows, shots, spread, station_lines
from uspjob.seismic.survey import ground as grounds
from uspjob.seismic.survey.ground import Ground
from uspjob.seismic.survey.track import Track

# Bins under this many units long need centres with fractions.
_FINE_BINS = 5


class _Binning(NamedTuple):
    """A trace's point lies this `share` of the way from source to receiver. Positions are along the track and to its
    left; `first` is that of the first bin. A 2D line has a `size` across of infinity."""

    ground: Ground
    share: float
    track: Track
    first: Array
    size: Array
    counts: Array
    is_given: bool = False

    def places(self, source: Array, receiver: Array) -> Array:
        """(traces, 2), from 0. A point on the edge between two bins goes to the later."""
        positions = np.stack(self.track.locate(source + self.share * (receiver - source)), axis=1)
        return np.floor((positions - self.first) / self.size + 0.5 + 1e-6)

    def extent(self, block: Block) -> tuple[Array, Array, Array]:
        """The lowest and the highest place; how many live traces have one, and lie off the grid; and those without."""
        source, receiver, is_placed = self.ground.ends(block)
        places = self.places(source, receiver)[is_placed & block.live()]
        ends = np.array([places.min(axis=0, initial=np.inf), places.max(axis=0, initial=-np.inf)])
        counts = np.array([len(places), np.count_nonzero(((places < 0) | (places >= self.counts)).any(axis=1))])
        return ends, counts, block.positions[block.live() & ~is_placed]

    def centres(self, places: Array) -> Array:
        points = self.track.points(self.first[0] + places[:, 0] * self.size[0])
        return (
            points
            if np.isinf(self.size[1])
            else points + np.outer(self.first[1] + places[:, 1] * self.size[1], self.track.left)
        )

    def apply(self, block: Block, _counted: bool) -> Block:
        source, receiver, is_placed = self.ground.ends(block)
        places = self.places(source, receiver)
        inside = places.clip(0, self.counts - 1).astype(np.int64)
        distances = np.hypot(*(receiver - source).T) * is_placed
        is_behind = self.track.along(receiver) < self.track.along(source) - 1e-6 * distances
        words = {"DphInd": inside[:, 0] + 1, "LinInd": inside[:, 1] + 1, "DstUsg": distances}
        words |= dict(zip(CENTRE, self.centres(inside).round(3).T, strict=True))
        words["DstSgn"] = np.where(is_behind, -distances, distances)
        if self.ground.converts:
            words |= dict(zip(COORDINATES, np.hstack([source, receiver]).round(3).T, strict=True))
        # A fitted grid holds every trace, although the rounding of its origin may move one over the edge.
        is_inside = (places == inside).all(axis=1) | (not self.is_given)
        if (is_lost := block.live() & ~(is_placed & is_inside)).any():
            block = block.with_dead(is_lost | ~block.live())
        return block.edited(**words)._replace(layout=self.layout_for(block.layout))

    def layout_for(self, layout: Layout) -> Layout:
        """The new words go to their usual places, wherever the old ones were."""
        moved = {name: word for name, word in layout.moved.items() if name not in BIN_INDICES + CENTRE}
        moved |= {"LinInd": GRID_LINE} if layout.format == "su" else {}
        units = "length" if self.ground.units else layout.coordinate_units
        return dataclasses.replace(layout, moved=moved, bins_found=True, bin_conflict="", coordinate_units=units)


def operate(parameters: Cmpbin, source: Source, reader: Reader, output: Output) -> Source:
    tell = output.printout(parameters.printout)
    source = reader.rereadable(source)
    ground, facts = grounds.checked(source, *grounds.read_facts(source, reader), parameters.coordinate_scale, tell)
    grounds.refuse_stack(source, facts)
    blows.warn_of_opposites(source, facts)
    share = parameters.vp_vs / (1 + parameters.vp_vs)
    if parameters.listed:
        binning = _from_card(ground, share, parameters.listed[0])
    else:
        binning = _fitted(source.name, parameters, ground, facts, share)
    ends, counts, unplaced = zip(*reader.map_blocks(source, binning.extent), strict=True)
    grounds.warn_of_unplaced(source, np.concatenate(unplaced), "marked dead")
    placed, off_grid = np.sum(counts, axis=0)
    if not parameters.listed:
        low = np.min(ends, axis=0)[0]
        high = np.max(ends, axis=0)[1]
        binning = _cut_to(source.name, binning, low, (high - low + 1).astype(np.int64))
    elif off_grid == placed:
        raise DataError(
            f"{source.name}: none of its {placed} live traces lies on the grid; without a GRID card, one is fitted"
        )
    elif off_grid:
        report.warn(f"{source.name}: {off_grid} of its {placed} live traces lie off the grid, and are marked dead")
    grid = _described(binning, placed - off_grid * bool(parameters.listed), tell)
    line = grid.in_line(ground.in_line(source.line))
    if binning.size.min() < _FINE_BINS:
        source = operations.with_hundredths(source, COORDINATE_SCALAR)
    binned = operations.on_headers(source, binning.apply, line, binning.layout_for(source.layout))
    return _sorted(reader.stored(binned), reader) if parameters.sort else binned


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


def _on_bearing(origin: Array, bearing: float) -> Track:
    return Track(origin, np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))]))


def _from_card(ground: Ground, share: float, card: Any) -> _Binning:
    track = _on_bearing(np.array([card.x, card.y]), card.bearing)
    return _Binning(ground, share, track, np.zeros(2), np.array([card.dx, card.dy]), np.array([card.nx, card.ny]), True)


def _fitted(name: str, parameters: Cmpbin, ground: Ground, facts: Array, share: float) -> _Binning:
    track = spread.course_of(facts, ground.reach)
    shot_of = spread.shots_in(facts, ground.reach)
    tolerance = shots.tolerance_for(ground.reach)
    dx = parameters.dx
    dy = math.inf
    if parameters.dy or (not parameters.as_line and spread.is_area(facts, shot_of, track)):
        direction, spacing = station_lines.receiver_lines(facts, shot_of, tolerance) or (track.direction, 0)
        track = _on_bearing(track.origin, round(Track(track.origin, direction).bearing, 3))
        dx = dx or round(spacing * share, 3)
        dy = parameters.dy or (dx and station_lines.line_spacing(facts, track.left, share, dx))
    elif not dx and len(steps := spread.receiver_steps(along := track.along(facts["receiver"]), shot_of, tolerance)):
        dx = round(spread.usual_step(steps, float(np.ptp(along))) * share, 3)
    if not dx:
        raise DataError(f"{name}: no shot has two receivers, so nothing gives the size of a bin; give --dx")
    positions = track.locate(facts["source"] + share * (facts["receiver"] - facts["source"]))
    first = [
        spread.phase_of(each, size)[0] if size < math.inf else 0 for each, size in zip(positions, (dx, dy), strict=True)
    ]
    return _Binning(ground, share, track, np.array(first), np.array([dx, dy]), np.ones(2))


def _cut_to(name: str, binning: _Binning, low: Array, counts: Array) -> _Binning:
    """An area's origin is rounded as its card will show it, so that the card gives the same bins."""
    is_line = np.isinf(binning.size[1])
    if cause := too_large(*counts) if not is_line else f"{counts[0]} bins are too many" * bool(counts[0] > MOST_BINS):
        raise DataError(
            f"{name}: {cause}; check the coordinates, or give larger bins with --dx{' and --dy' * (not is_line)}"
        )
    if is_line:
        return binning._replace(first=binning.first + (low[0] * binning.size[0], 0), counts=counts)
    origin = binning.centres(low[None])[0].round(1)
    return binning._replace(track=binning.track._replace(origin=origin), first=np.zeros(2), counts=counts)


def _described(binning: _Binning, traces: int, tell: Callable[[str], None]) -> BinGrid:
    x, y = binning.centres(np.zeros((1, 2)))[0].round(3).tolist()
    dx, dy = binning.size.tolist()
    nx, ny = binning.counts.tolist()
    bearing = round(binning.track.bearing, 6)
    fold = f"the mean fold is {traces / nx / ny:.3g}"
    if dy < math.inf:
        tell(f"a 3D survey, in which {fold}, on this grid:\n{written([Grid(x, y, bearing, dx, dy, nx, ny)]).rstrip()}")
        return BinGrid(x, y, bearing, dx, dy, nx, ny)
    course = "straight" if binning.track.knots is None else "bending"
    tell(f"a {course} 2D line on a bearing of {bearing:.1f} degrees, with {nx} bins of {dx:g}; {fold}")
    return BinGrid(x, y, bearing, dx, 0, nx, 1)
