"""Source-receiver azimuths, in degrees counterclockwise from +X."""

import math

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings import geography
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import COORDINATES
from uspjob.seismic.survey.coordinates import is_located

# Far above the rounding of arctan2, and far below the 7e-9 degrees between 32-bit directions at an axis or diagonal.
_TOLERANCE = 1e-11


def receiver_to_source(block: Block) -> tuple[Array, Array, Array]:
    """East and north, in any one unit; and whether the trace has coordinates at all."""
    units = geography.units_of(block)
    words = [block.layout.words.get(name) for name in COORDINATES]
    # A scalar that all four share does not turn the direction, and without it the differences are exact.
    scaled = bool(units) or len({word and word.scalar for word in words}) > 1
    points = np.stack([block.word(name, scaled) for name in COORDINATES])
    source = points[:2]
    receiver = points[2:]
    east, north = geography.ground_steps(receiver.T, source.T, units).T if units else source - receiver
    if (is_known := np.asarray(source.any(axis=0) & receiver.any(axis=0))).all():
        return east, north, is_known
    is_known = is_located(block)
    return np.where(is_known, east, 0), np.where(is_known, north, 0), is_known


def azimuths(east: Array, north: Array) -> Array:
    """In [0, 360)."""
    degrees = np.degrees(np.arctan2(north, east))
    return np.where(degrees < 0, degrees + 360, degrees)


def in_sector(degrees: Array, start: float, end: float, open_end: bool = False) -> Array:
    """Counterclockwise from `start` to `end`, which is included unless it is open."""
    width = 360 if end - start >= 360 else (end - start) % 360
    turned = (degrees - start % 360 + _TOLERANCE) % 360
    return turned < width if open_end and width < 360 else turned <= width + 2 * _TOLERANCE


def bin_count(size: float) -> int:
    return math.ceil(360 / size - 1e-9)


def histogram(degrees: Array, size: float) -> Array:
    bins = np.minimum(((degrees + _TOLERANCE) / size).astype(np.int64), bin_count(size) - 1)
    return np.bincount(bins, minlength=bin_count(size))
