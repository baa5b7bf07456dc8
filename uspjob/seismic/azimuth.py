"""Source-receiver azimuths, in degrees counterclockwise from +X."""

import math

import numpy as np

from uspjob.arrays import Array

# Far above the rounding of arctan2, and far below the 7e-9 degrees between 32-bit directions at an axis or diagonal.
_TOLERANCE = 1e-11


def azimuths(source_x: Array, source_y: Array, receiver_x: Array, receiver_y: Array) -> Array:
    """The direction from receiver to source, in [0, 360). Coordinates are 64-bit, so differences cannot wrap."""
    degrees = np.degrees(np.arctan2(source_y - receiver_y, source_x - receiver_x))
    return np.where(degrees < 0, degrees + 360, degrees)


def in_sector(degrees: Array, start: float, end: float) -> Array:
    """Counterclockwise from `start` to `end`, both included."""
    width = 360 if end - start >= 360 else (end - start) % 360
    return (degrees - start % 360 + _TOLERANCE) % 360 <= width + 2 * _TOLERANCE


def bin_count(size: float) -> int:
    return math.ceil(360 / size - 1e-9)


def histogram(degrees: Array, size: float) -> Array:
    bins = np.minimum(((degrees + _TOLERANCE) / size).astype(np.int64), bin_count(size) - 1)
    return np.bincount(bins, minlength=bin_count(size))
