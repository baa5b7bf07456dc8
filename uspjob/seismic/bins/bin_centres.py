"""Where the bins of a 2D line lie, from the traces in them."""

import numpy as np

from uspjob.arrays import Array
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of


def centres_in(block: Block) -> Array:
    """Of each trace: its bin centre, or where the format has none, its midpoint."""
    centres = points_of(block, CENTRE)
    midpoints = (points_of(block, SOURCE) + points_of(block, RECEIVER)) / 2
    return np.where(centres.any(axis=1, keepdims=True), centres, midpoints)
