"""Reads some bins from all over the survey, for the weights of --coherence."""

import functools
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array, golden_places, pair_keys, run_starts
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.headers import BIN_INDICES
from uspjob.programs.trmute import coherence
from uspjob.running import components, operations, samples
from uspjob.seismic.bins.members import read_binned
from uspjob.seismic.signals.levelling import MEASURING_FLOOR, agc
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.coordinates import offsets_of
from uspjob.seismic.velocities.moveout import Moveout, arrival_times, never_later

# The steps from the first class of offset to the last. More give a sharper mute, and a noisier one.
_CLASSES = 64
# The last class takes all offsets beyond those of this share of the traces.
_CLASSED_SHARE = 0.98
# In periods of the data: the sigma of the smoothing in time. Empirical.
_SMOOTHED_PERIODS = 2.7
# In those sigmas, on each side: the window over which traces are levelled first. Empirical.
_LEVELLED_SIGMAS = 3
# The measurements that are made. Each after the first predicts from traces that are weighted already.
_TURNS = 2
# About the most samples that are read for each. It bounds the time on a large survey.
_MOST_SAMPLES = 2**25
# The blocks of traces in one piece.
_PIECE_BLOCKS = 0.5
# About the bytes that a piece takes while it runs.
_PIECE_BYTES = 2**25


class Weights(NamedTuple):
    """`values` is (offsets, samples), at the times of recording."""

    offsets: Array
    values: Array

    def of(self, block: Block) -> Array:
        return linearly(self.values, self.offsets, offsets_of(block), 0)


def measure(source: Source, reader: Reader, moveout: Moveout) -> Weights | None:
    """None if they do not help."""
    components.warn_of_mixture(source, reader)
    binned = read_binned(source, reader)
    if not ((binned["line"].any() or binned["cmp"].any()) and binned["offset"].any()):
        raise DataError(f"{source.name}: --coherence needs bin numbers and offsets; run cmpbin first")
    pieces = _pieces(source, binned)
    axis = moveout.axis
    step = float(np.quantile(binned["offset"], _CLASSED_SHARE)) / _CLASSES
    period = samples.spectrum_of(source, reader).period / axis.interval
    sigma = _SMOOTHED_PERIODS * period
    weights = np.ones((_CLASSES + 1, axis.size), np.float32)
    for turn in range(_TURNS):
        work = functools.partial(_sums, source, moveout, step, sigma, weights)
        halves = np.asarray(sum(reader.engine.map(work, pieces, _PIECE_BYTES)))
        if turn == 0 and not coherence.weights_help(halves, sigma, period):
            return None
        weights = coherence.weights_from(halves.sum(axis=0), sigma)

    offsets = step * np.arange(_CLASSES + 1)
    speeds = np.median(moveout.velocities.functions, axis=0)
    arrivals = never_later(arrival_times(axis.times.clip(0), offsets, speeds))
    as_recorded = [np.interp(axis.times, *each) for each in zip(arrivals, weights, strict=True)]
    return Weights(offsets, np.array(as_recorded, np.float32))


def _pieces(source: Source, binned: Array) -> list[Array]:
    """The positions of the traces of a few whole bins."""
    bins = np.unique(pair_keys(binned["line"], binned["cmp"]), return_inverse=True)[1]
    chosen = np.flatnonzero(golden_places(bins) < _MOST_SAMPLES / (len(bins) * source.layout.samples))
    chosen = chosen[np.argsort(bins[chosen], kind="stable")]
    starts = run_starts(bins[chosen])
    cuts = starts[run_starts(starts // source.layout.traces_in(_PIECE_BLOCKS))]
    return np.split(binned["trace"][chosen], cuts[1:])


def _sums(source: Source, moveout: Moveout, step: float, sigma: float, weights: Array, positions: Array) -> Array:
    block = take_in_order(source, positions)
    values = block.floats()
    operations.require_finite(values, source.name, positions)
    values = moveout.corrected(agc(values, round(_LEVELLED_SIGMAS * sigma), MEASURING_FLOOR), block)
    classes = np.rint(offsets_of(block) / step).astype(np.int64).clip(max=_CLASSES)
    lines, cmps = map(block.integers, BIN_INDICES)
    bins = np.unique(pair_keys(lines, cmps), return_inverse=True)[1]
    # Not by parity, since neighbouring bins often have different offsets.
    in_second = golden_places(lines + cmps) < 1 / 2
    return coherence.pilot_sums(values, bins, in_second, classes, weights)
