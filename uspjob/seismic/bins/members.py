"""The live traces of each bin, with the offsets that moveout takes."""

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.seismic.survey.coordinates import offsets_of

BINNED = np.dtype([("trace", "i8"), ("line", "i4"), ("cmp", "i4"), ("offset", "f4")])


def read_binned(source: Source, reader: Reader) -> Array:
    return np.concatenate(list(reader.map_blocks(source, _binned_in)))


def _binned_in(block: Block) -> Array:
    found = np.empty(block.size, BINNED)
    found["trace"] = block.positions
    found["line"] = block.integers("LinInd")
    found["cmp"] = block.integers("DphInd")
    found["offset"] = offsets_of(block)
    return found[block.live()]
