"""Where bins lie, from the traces in them."""

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.meanings import geography
from uspjob.formats.meanings.centre_fit import CENTRE
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import RECEIVER, SOURCE, points_of

# The pairs of words whose mean is the place of a trace.
PointWords = tuple[tuple[str, str], ...]


def point_words(source: Source, reader: Reader) -> PointWords:
    """By its first traces: the bin centre, or else the ends that it has. Longitudes and latitudes do not count."""
    return point_words_of(reader.preview(source))


def point_words_of(block: Block) -> PointWords:
    if geography.units_of(block):
        return ()
    if points_of(block, CENTRE).any():
        return (CENTRE,)
    return tuple(end for end in (SOURCE, RECEIVER) if points_of(block, end).any())


def points_by(words: PointWords, block: Block) -> Array:
    """Zeros if there are no words."""
    return np.mean([points_of(block, each) for each in words], axis=0) if words else np.zeros((block.size, 2))


def centres_in(block: Block) -> Array:
    """Of each trace: its bin centre, or where the format has none, its midpoint."""
    centres = points_of(block, CENTRE)
    midpoints = (points_of(block, SOURCE) + points_of(block, RECEIVER)) / 2
    return np.where(centres.any(axis=1, keepdims=True), centres, midpoints)
