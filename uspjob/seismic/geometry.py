"""Lines over the ground, and evenly spaced traces along them. Points are (n, 2) arrays of x and y."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.block import Block
from uspjob.formats.centre_fit import CENTRE

SOURCE, RECEIVER = ("SrPtXC", "SrPtYC"), ("RcPtXC", "RcPtYC")
_FARTHEST_OFFSET = 100_000
_ROUND_SPACINGS = (1, 0.5, 0.25, 0.125, 0.1, 0.01)
# A line whose direction changes by less than this, in radians, is as long as its chord to half a percent.
_STRAIGHT_SLOPE, _MOST_KNOTS, _FAR = 0.1, 4000, 1e7


class Track(NamedTuple):
    """The course of a 2D line. Positions are distances along it.

    `origin` and the unit vector `direction` give a straight frame. If the line bends, `knots` is (3, n): distances
    along that frame, distances across it, and positions. `datum` is (2, n): positions, and the datum's elevations.
    """

    origin: Array
    direction: Array
    knots: Array | None = None
    datum: Array | None = None

    @classmethod
    def through(cls, points: Array) -> "Track":
        """The best straight line. It runs toward higher x, or toward higher y where it lies along the y axis."""
        centre = points.mean(axis=0)
        direction = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, -1]
        return cls(centre, direction * np.sign(direction[0] if abs(direction[0]) > 0.01 else direction[1]))

    def bent_to(self, points: Array, smoothing: float) -> "Track":
        """This straight line, made to follow the points as a Gaussian window of that length sees them."""
        forward, aside = self._in_frame(points)
        if not smoothing or np.ptp(forward) < 2 * smoothing:
            return self
        knots = np.linspace(forward.min(), forward.max(), min(int(4 * np.ptp(forward) / smoothing), _MOST_KNOTS))
        course = smooth_profile(forward, aside, knots, smoothing)
        if np.abs(slopes := np.diff(course) / np.diff(knots)).max() < _STRAIGHT_SLOPE:
            return self
        knots = np.r_[knots[0] - _FAR, knots, knots[-1] + _FAR]
        course = np.r_[course[0] - _FAR * slopes[0], course, course[-1] + _FAR * slopes[-1]]
        lengths = np.append(0, np.hypot(np.diff(knots), np.diff(course)).cumsum())
        return self._replace(knots=np.stack([knots, course, lengths - np.interp(0, knots, lengths)]))

    def _in_frame(self, points: Array) -> tuple[Array, Array]:
        steps = points - self.origin
        return steps @ self.direction, steps @ self.left

    @property
    def left(self) -> Array:
        return np.array([-self.direction[1], self.direction[0]])

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The position of the nearest point of the line, and the distance to the left of it."""
        forward, aside = self._in_frame(points)
        if self.knots is None:
            return forward, aside
        knots, course, positions = self.knots
        slopes, foot = np.gradient(course, knots), forward
        for _ in range(4):
            slope, miss = np.interp(foot, knots, slopes), aside - np.interp(foot, knots, course)
            foot = foot + (forward - foot + miss * slope) / (1 + slope**2)
        return np.interp(foot, knots, positions), (miss - (forward - foot) * slope) / np.hypot(1, slope)

    def along(self, points: Array) -> Array:
        return self.locate(points)[0]

    def across(self, points: Array) -> Array:
        return self.locate(points)[1]

    def points(self, positions: Array) -> Array:
        if self.knots is None:
            return self.origin + positions[:, None] * self.direction
        forward, aside = (np.interp(positions, self.knots[2], row)[:, None] for row in self.knots[:2])
        return self.origin + forward * self.direction + aside * self.left

    @property
    def bearing(self) -> float:
        """In degrees clockwise from +Y."""
        return float(np.degrees(np.arctan2(*self.direction)) % 360)


def smooth_profile(x: Array, y: Array, knots: Array, smoothing: float) -> Array:
    """y at the even knots, from a straight line fitted under a Gaussian window, which keeps a slope up to the ends.
    Each knot's points count together as one."""
    cells = np.rint((x - knots[0]) / (knots[1] - knots[0])).astype(np.int64)
    counts = np.bincount(cells, minlength=len(knots))
    x, y = (np.bincount(cells, each, len(knots))[counts > 0] / counts[counts > 0] for each in (x, y))
    reach = np.arange(-16, 17) + np.arange(len(x))[:, None]
    near = reach.clip(0, len(x) - 1)
    steps = (x[near] - x[:, None]) / smoothing
    weights = np.exp(-(steps**2) / 2) * (near == reach)
    mean_step, mean = (np.average(each, 1, weights) for each in (steps, y[near]))
    steps -= mean_step[:, None]
    slope = np.average(steps * y[near], 1, weights) / (np.average(steps**2, 1, weights) + 1e-6)
    level = mean - slope * mean_step
    beyond = np.minimum(knots - x[0], 0) * slope[0] + np.maximum(knots - x[-1], 0) * slope[-1]
    return np.interp(knots, x, level) + beyond / smoothing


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


def points_of(block: Block, words: tuple[str, str]) -> Array:
    return np.stack([block.word(name) for name in words], axis=1).astype(np.float64)


def is_located(block: Block) -> Array:
    """False where both ends are at (0, 0), or one is while the other lies farther off than any offset."""
    near, far = np.sort([np.abs(points_of(block, end)).max(axis=1) for end in (SOURCE, RECEIVER)], axis=0)
    return (far > 0) & ((near > 0) | (far < _FARTHEST_OFFSET))


def trace_points(block: Block) -> Array | None:
    """Where the traces of a section or a model stand: bin centres, else midpoints, else whichever end moves."""
    centres, sources, receivers = (points_of(block, words) for words in (CENTRE, SOURCE, RECEIVER))
    if _moves(centres):
        return centres
    ends = [points for points in (sources, receivers) if _moves(points)]
    return np.mean(ends, axis=0) if ends else None


def _moves(points: Array) -> bool:
    return bool((points != points[0]).any())


def round_spacing(spacing: float, steps: float) -> float:
    """Coordinates are rounded, so take the roundest spacing that strays under a unit, and a tenth of a step, in all."""
    for unit in _ROUND_SPACINGS:
        rounded = round(round(spacing / unit) * unit, 3)
        if abs(rounded - spacing) * max(steps, 1) <= min(1, spacing / 10):
            return rounded
    return max(round(spacing, 3), 0.001)


def even_stations(positions: Array, spacing: float, line: Track | None) -> Stations:
    """The stations that fit ascending positions best. A `spacing` of 0 is measured."""
    steps = np.arange(len(positions))
    spacing = spacing or round_spacing(float(np.polyfit(steps, positions, 1)[0]), len(steps))
    return Stations(float((positions - spacing * steps).mean()), spacing, len(steps), line)


def track_along(points: Array) -> Track:
    """From the first of them to the last."""
    line = Track.through(points)
    if line.along(points[-1]) < line.along(points[0]):
        line = line._replace(direction=-line.direction)
    # Coordinates may be rounded to whole units, which must not pass for bends.
    return line.bent_to(points, max(2 * float(np.ptp(line.along(points))) / len(points), 20))


def section_stations(block: Block, spacing: float) -> Stations:
    """Of one record. Positions rise with the trace number; the spacing is 0 if nothing gives it."""
    if (points := trace_points(block)) is None:
        return Stations(0, spacing, block.size)
    line = track_along(points)
    positions, elevations = line.along(points), block.word("RfSrEl")
    return even_stations(positions, spacing, line._replace(datum=np.stack([positions, elevations])))


def spacing_of(points: Array | None) -> float:
    return 0 if points is None else even_stations(np.hypot(*(points - points[0]).T), 0, None).spacing
