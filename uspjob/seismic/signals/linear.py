"""Linear interpolation, of sections and of profiles."""

import numpy as np

from uspjob.arrays import Array

# A profile goes on beyond its end with the slope over this many of its last steps. More is steadier, and less local.
_TREND_STEPS = 8


def linearly(values: Array, given: Array, wanted: Array, axis: int) -> Array:
    """Along one axis of a section, holding the edge values."""
    places = np.interp(wanted, given, np.arange(len(given)))
    before = places.astype(np.int64)
    share = np.expand_dims((places - before).astype(values.dtype), 1 - axis)
    low = values.take(before, axis)
    high = values.take(np.minimum(before + 1, len(given) - 1), axis)
    return low + (high - low) * share


def extended(wanted: Array, given: Array, values: Array) -> Array:
    """Between the given places, and beyond them along the trend of the last few."""
    if len(given) < 2:
        return np.interp(wanted, given, values)
    steps = min(_TREND_STEPS, len(given) - 1)
    first_slope = (values[steps] - values[0]) / (given[steps] - given[0])
    last_slope = (values[-1 - steps] - values[-1]) / (given[-1 - steps] - given[-1])
    beyond = first_slope * np.minimum(wanted - given[0], 0) + last_slope * np.maximum(wanted - given[-1], 0)
    return np.interp(wanted, given, values) + beyond
