"""Straight lines over the ground, and evenly spaced traces along them. Points are (n, 2) arrays of x and y."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.block import Block

SOURCE, RECEIVER, CENTRE = ("SrPtXC", "SrPtYC"), ("RcPtXC", "RcPtYC"), ("CDPBCX", "CDPBCY")
_ROUND_SPACINGS = (1, 0.5, 0.25, 0.125, 0.1, 0.01)


class Line(NamedTuple):
    """`direction` is a unit vector. Positions are distances along it from `origin`."""

    origin: Array
    direction: Array

    @classmethod
    def through(cls, points: Array) -> "Line":
        """The best straight line. It runs toward higher x, or toward higher y where it lies along the y axis."""
        centre = points.mean(axis=0)
        direction = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, -1]
        return cls(centre, direction * np.sign(direction[0] if abs(direction[0]) > 0.01 else direction[1]))

    def along(self, points: Array) -> Array:
        return (points - self.origin) @ self.direction

    def across(self, points: Array) -> Array:
        return (points - self.origin) @ np.array([-self.direction[1], self.direction[0]])

    def points(self, positions: Array) -> Array:
        return self.origin + positions[:, None] * self.direction


class Stations(NamedTuple):
    """Evenly spaced positions. `line` puts them on the map, and is None for data without coordinates."""

    first: float
    spacing: float
    number: int
    line: Line | None = None

    @property
    def positions(self) -> Array:
        return self.first + self.spacing * np.arange(self.number)

    @property
    def last(self) -> float:
        return self.first + self.spacing * (self.number - 1)


def points_of(block: Block, words: tuple[str, str]) -> Array:
    return np.stack([block.word(name) for name in words], axis=1).astype(np.float64)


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


def even_stations(positions: Array, spacing: float, line: Line | None) -> Stations:
    """The stations that fit ascending positions best. A `spacing` of 0 is measured."""
    steps = np.arange(len(positions))
    spacing = spacing or round_spacing(float(np.polyfit(steps, positions, 1)[0]), len(steps))
    return Stations(float((positions - spacing * steps).mean()), spacing, len(steps), line)


def section_stations(block: Block, spacing: float) -> Stations:
    """Of one record. Positions rise with the trace number; the spacing is 0 if nothing gives it."""
    if (points := trace_points(block)) is None:
        return Stations(0, spacing, block.size)
    line = Line.through(points)
    if line.along(points[-1]) < line.along(points[0]):
        line = line._replace(direction=-line.direction)
    return even_stations(line.along(points), spacing, line)


def spacing_of(points: Array | None) -> float:
    return 0 if points is None else even_stations(np.hypot(*(points - points[0]).T), 0, None).spacing
