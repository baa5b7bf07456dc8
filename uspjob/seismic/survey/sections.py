"""Where the evenly spaced traces of a section or a model stand."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, distances_between, points_of
from uspjob.seismic.survey.track import Track

# In the line's unit: the finest spacing that a line header holds.
FINEST_SPACING = 0.001
# In the line's unit, from the roundest on: what a spacing may be a multiple of.
_ROUND_SPACINGS = (1, 0.5, 0.25, 0.125, 0.1, 0.01)
# A round spacing may move the last trace by one unit, and by one in this many parts of a step.
_STRAY_PARTS = 10
# In the line's unit: the shortest smoothing of a course, so that rounded coordinates do not pass for bends.
_LEAST_SMOOTHING = 20


class Stations(NamedTuple):
    """Evenly spaced positions. `line` puts them on the map, and is None for data without coordinates."""

    first: float
    spacing: float
    number: int
    line: Track | None = None

    @property
    def positions(self) -> Array:
        return self.first + self.spacing * np.arange(self.number)

    @property
    def last(self) -> float:
        return self.first + self.spacing * (self.number - 1)

    @property
    def length(self) -> float:
        return self.last - self.first


def trace_points(block: Block) -> Array | None:
    """Bin centres, else midpoints, else whichever end moves."""
    centres, sources, receivers = (points_of(block, words) for words in (CENTRE, SOURCE, RECEIVER))
    if _moves(centres):
        return centres
    ends = [points for points in (sources, receivers) if _moves(points)]
    return np.mean(ends, axis=0) if ends else None


def _moves(points: Array) -> bool:
    return bool((points != points[0]).any())


def round_spacing(spacing: float, steps: float) -> float:
    """Coordinates are rounded, so take the roundest spacing that hardly strays in so many steps."""
    for unit in _ROUND_SPACINGS:
        rounded = round(round(spacing / unit) * unit, 3)
        if abs(rounded - spacing) * max(steps, 1) <= min(1, spacing / _STRAY_PARTS):
            return rounded
    return max(round(spacing, 3), FINEST_SPACING)


def even_stations(positions: Array, spacing: float, line: Track | None) -> Stations:
    """The stations that fit ascending positions best. A `spacing` of 0 is measured."""
    steps = np.arange(len(positions))
    spacing = spacing or round_spacing(float(np.polyfit(steps, positions, 1)[0]), len(steps))
    return Stations(float((positions - spacing * steps).mean()), spacing, len(steps), line)


def track_along(points: Array) -> Track:
    """From the first of them to the last, and smooth over two of their steps."""
    line = Track.through(points)
    if line.along(points[-1]) < line.along(points[0]):
        line = line._replace(direction=-line.direction)
    length = float(np.ptp(line.along(points)))
    return line.bent_to(points, max(2 * length / len(points), _LEAST_SMOOTHING))


def section_stations(block: Block, spacing: float) -> Stations:
    """Of one record. Positions rise with the trace number; the spacing is 0 if nothing gives it."""
    if (points := trace_points(block)) is None:
        return Stations(0, spacing, block.size)
    line = track_along(points)
    positions = line.along(points)
    datum = np.stack([positions, block.word("RfSrEl")])
    return even_stations(positions, spacing, line._replace(datum=datum))


def spacing_of(points: Array | None) -> float:
    return 0 if points is None else even_stations(distances_between(points[0], points), 0, None).spacing
