"""The course of a 2D line over the ground. Points are (n, 2) arrays of x and y."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# A line whose direction has less than this share along x is taken to lie along the y axis.
_ALONG_Y = 0.01
# A line whose direction changes by less than this, in radians, is as long as its chord to half a percent.
_STRAIGHT_SLOPE = 0.1
# The knots in each length of smoothing. More follow a bend more closely.
_KNOTS_A_SIGMA = 4
# The most knots on a line, which bounds the cost of finding a point on it.
_MOST_KNOTS = 4000
# In the line's unit: a line that bends goes straight on for this far beyond its ends.
_FAR = 1e7
# The steps toward the nearest point of a line that bends. Each shrinks the error by distance / radius of the bend.
_PROJECTIONS = 4
# In knots on each side: where the Gaussian window of a profile is cut off.
_WINDOW_KNOTS = 16


class Track(NamedTuple):
    """Positions are distances along it.

    `origin` and the unit vector `direction` give a straight frame. If the line bends, `knots` is (3, n): distances
    along that frame, distances across it, and positions. `datum` is (2, n): positions, and the datum's elevations.
    `ground` is the same for the true surface, where the traces hang from a flat datum above that.
    """

    origin: Array
    direction: Array
    knots: Array | None = None
    datum: Array | None = None
    ground: Array | None = None

    @classmethod
    def through(cls, points: Array) -> "Track":
        """The best straight line, which is the points' principal axis. It runs toward higher x, or toward higher y
        where it lies along the y axis."""
        centre = points.mean(axis=0)
        scatter = (points - centre).T @ (points - centre)
        straight = cls(centre, np.linalg.eigh(scatter)[1][:, -1])
        return straight._replace(direction=straight.direction * np.sign(straight.direction[straight.main_axis]))

    @classmethod
    def on_bearing(cls, origin: Array, bearing: float) -> "Track":
        return cls(origin, np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]))

    @property
    def main_axis(self) -> int:
        """0 for x; or 1 for y, where x says nothing of a position."""
        return int(abs(self.direction[0]) <= _ALONG_Y)

    @property
    def left(self) -> Array:
        return np.array([-self.direction[1], self.direction[0]])

    @property
    def bearing(self) -> float:
        """In degrees clockwise from +Y."""
        return float(np.degrees(np.arctan2(*self.direction)) % 360)

    def bent_to(self, points: Array, smoothing: float) -> "Track":
        """This straight line, made to follow the points as a Gaussian window of that sigma sees them."""
        forward, aside = self._in_frame(points)
        if not smoothing or np.ptp(forward) < 2 * smoothing:
            return self
        count = min(int(_KNOTS_A_SIGMA * np.ptp(forward) / smoothing), _MOST_KNOTS)
        knots = np.linspace(forward.min(), forward.max(), count)
        course = smooth_profile(forward, aside, knots, smoothing)
        slopes = np.diff(course) / np.diff(knots)
        if np.abs(slopes).max() < _STRAIGHT_SLOPE:
            return self
        knots = np.r_[knots[0] - _FAR, knots, knots[-1] + _FAR]
        course = np.r_[course[0] - _FAR * slopes[0], course, course[-1] + _FAR * slopes[-1]]
        lengths = np.append(0, np.hypot(np.diff(knots), np.diff(course)).cumsum())
        return self._replace(knots=np.stack([knots, course, lengths - np.interp(0, knots, lengths)]))

    def _in_frame(self, points: Array) -> tuple[Array, Array]:
        steps = points - self.origin
        return steps @ self.direction, steps @ self.left

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The position of the nearest point of the line, and the distance to the left of it. Where the line bends, the
        point is projected onto the tangent at its foot, again and again."""
        forward, aside = self._in_frame(points)
        if self.knots is None:
            return forward, aside
        knots, course, positions = self.knots
        slopes = np.gradient(course, knots)
        foot = forward
        for _ in range(_PROJECTIONS):
            slope = np.interp(foot, knots, slopes)
            miss = aside - np.interp(foot, knots, course)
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


def smooth_profile(x: Array, y: Array, knots: Array, smoothing: float) -> Array:
    """y at the even knots, by local linear regression: a straight line is fitted under a Gaussian window of that sigma,
    which keeps a slope up to the ends. Each knot's points count together as one."""
    cells = np.rint((x - knots[0]) / (knots[1] - knots[0])).astype(np.int64)
    counts = np.bincount(cells, minlength=len(knots))
    x, y = (np.bincount(cells, each, len(knots))[counts > 0] / counts[counts > 0] for each in (x, y))
    window = np.arange(-_WINDOW_KNOTS, _WINDOW_KNOTS + 1) + np.arange(len(x))[:, None]
    near = window.clip(0, len(x) - 1)
    steps = (x[near] - x[:, None]) / smoothing
    weights = np.exp(-(steps**2) / 2) * (near == window)
    mean_step = np.average(steps, 1, weights)
    steps -= mean_step[:, None]
    slope = np.average(steps * y[near], 1, weights) / (np.average(steps**2, 1, weights) + 1e-6)
    level = np.average(y[near], 1, weights) - slope * mean_step
    beyond = np.minimum(knots - x[0], 0) * slope[0] + np.maximum(knots - x[-1], 0) * slope[-1]
    return np.interp(knots, x, level) + beyond / smoothing
