"""Some traces from all through a source, for a setting that is found from the data.

They are chosen by a hash of what their headers call them, and not by where they lie in the file. So the setting is the
same in whatever order the traces or the files come.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from uspjob.arrays import Array
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES, COORDINATES
from uspjob.running.operations import Traces
from uspjob.seismic.signals.sampling import TimeAxis

if TYPE_CHECKING:
    from uspjob.seismic.signals.spectrum import Spectrum

_CHOSEN = np.dtype([("name", "u8"), ("tie", "u8"), ("trace", "i8")])
# The odd numbers by which SplitMix64 stirs a word.
_STIRS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)
# The traces from which a spectrum is measured. More are steadier, and cost reading.
_USUAL_TRACES = 512


def sample_of(source: Source, reader: Reader, most: int = _USUAL_TRACES) -> Traces:
    """Live traces of a rereadable source."""
    chosen = np.empty(0, _CHOSEN)
    for more in reader.map_blocks(source, functools.partial(_candidates, most)):
        chosen = _first(np.concatenate([chosen, more]), most)
    block = take_in_order(source, chosen["trace"]) if len(chosen) else source.read(0, 0)
    values = block.floats()
    if not len(rows := np.flatnonzero(np.isfinite(values).all(axis=1))):
        raise DataError(f"{source.name}: it has no live trace to find a setting from")
    return Traces(values[rows], block.without_samples().select(rows), TimeAxis.of(source), chosen["trace"][rows])


def spectrum_of(source: Source, reader: Reader) -> "Spectrum":
    from uspjob.seismic.signals.spectrum import Spectrum

    traces = sample_of(source, reader)
    return Spectrum.typical(traces.samples, traces.axis)


def _candidates(most: int, block: Block) -> Array:
    """A record and a channel name a trace in any unit. Where it lacks those, its bin and its places do."""
    record = block.integers("PrRcNm")
    channel = block.integers("PrTrNm")
    words = [record, channel, block.integers("RcComp")]
    if (is_nameless := (record == 0) | (channel == 0)).any():
        words += [np.rint(100 * block.word(name)) * is_nameless for name in (*BIN_INDICES, *COORDINATES, "DstSgn")]
    found = np.empty(block.size, _CHOSEN)
    found["name"] = _hashed(words)
    found["tie"] = _hashed([block.positions])
    found["trace"] = block.positions
    return _first(found[block.live()], most)


def _hashed(words: list[Array]) -> Array:
    """A word of 0 changes nothing."""
    hashes = np.zeros(len(words[0]), np.uint64)
    for number, word in enumerate(words, 1):
        stirred = word.astype(np.int64).view(np.uint64) * np.uint64(2 * number + 1) * _STIRS[1]
        for factor in _STIRS:
            stirred = (stirred ^ (stirred >> np.uint64(31))) * factor
        hashes += stirred
    return (hashes ^ (hashes >> np.uint64(31))) * _STIRS[0]


def _first(found: Array, most: int) -> Array:
    return found[np.lexsort((found["tie"], found["name"]))[:most]]
