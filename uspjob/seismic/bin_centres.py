"""Where the bins of a 2D line lie, from the traces in them."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.block import Block
from uspjob.formats.centre_fit import CENTRE
from uspjob.seismic.geometry import RECEIVER, SOURCE, points_of


def centres_in(block: Block) -> Array:
    """Of each trace: its bin centre, or where the format has none, its midpoint."""
    centres, midpoints = points_of(block, CENTRE), (points_of(block, SOURCE) + points_of(block, RECEIVER)) / 2
    return np.where(centres.any(axis=1, keepdims=True), centres, midpoints)


def extended(wanted: Array, given: Array, values: Array) -> Array:
    """Linear between the given places, and beyond them along the trend of the last few."""
    if len(given) < 2:
        return np.interp(wanted, given, values)
    last = min(8, len(given) - 1)
    slopes = [(values[far] - values[end]) / (given[far] - given[end]) for end, far in ((0, last), (-1, -1 - last))]
    beyond = slopes[0] * np.minimum(wanted - given[0], 0) + slopes[1] * np.maximum(wanted - given[-1], 0)
    return np.interp(wanted, given, values) + beyond
