"""A soft mute that the data itself gives: one weight for each offset and time, for the whole survey.

A stack is best when each sample is weighted by its signal over the power of its noise. The signal is measured as the
part of a corrected trace that the other traces of its bin predict. Ground roll and refractions have none.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from uspjob.arrays import Array, golden_places, pair_keys, run_starts
from uspjob.engine.reading import Reader
from uspjob.errors import DataError
from uspjob.formats.reading.selection import take_in_order
from uspjob.formats.reading.sources import Source
from uspjob.formats.traces.block import Block
from uspjob.running import components, operations, samples
from uspjob.seismic.signals.levelling import agc
from uspjob.seismic.signals.linear import linearly
from uspjob.seismic.survey.coordinates import offsets_of
from uspjob.seismic.velocities.moveout import Moveout

_MOST_SAMPLES = 2**25
_CLASSES = 64
# The sigma of the smoothing, in periods of the data; and the samples that are independent in that time.
_SMOOTHED_PERIODS = 2.7
_INDEPENDENT = 20
# A correlation counts by how far it stands above this many standard errors.
_ERRORS = 2


class Weights(NamedTuple):
    """`values` is (offsets, samples), at the times of recording."""

    offsets: Array
    values: Array

    def of(self, block: Block) -> Array:
        return linearly(self.values, self.offsets, offsets_of(block), 0)


def _binned(block: Block) -> tuple[Array, ...]:
    columns = block.positions, pair_keys(block.integers("LinInd"), block.integers("DphInd")), offsets_of(block)
    return tuple(column[block.live()] for column in columns)


def measure(source: Source, reader: Reader, moveout: Moveout) -> Weights:
    components.warn_of_mixture(source, reader)
    positions, keys, offsets = map(np.concatenate, zip(*reader.map_blocks(source, _binned), strict=True))
    if not (keys.any() and offsets.any()):
        raise DataError(f"{source.name}: --coherence needs bin numbers and offsets; run cmpbin first")
    bins = np.unique(keys, return_inverse=True)[1]
    axis = moveout.axis
    step = float(np.quantile(offsets, 0.98)) / _CLASSES
    chosen = np.flatnonzero(golden_places(bins) < _MOST_SAMPLES / (len(bins) * axis.size))
    chosen = chosen[np.argsort(bins[chosen], kind="stable")]
    starts = run_starts(bins[chosen])
    pieces = np.split(positions[chosen], starts[run_starts(starts // source.layout.traces_in(0.5))][1:])
    sigma = _SMOOTHED_PERIODS * samples.spectrum_of(source, reader).period / axis.interval
    weights = np.ones((_CLASSES + 1, axis.size), np.float32)
    # The second turn predicts from traces that are weighted already.
    for _ in range(2):
        sums = sum(reader.engine.map(functools.partial(_sums, source, moveout, step, sigma, weights), pieces, 2**25))
        weights = _weights(np.asarray(sums), sigma)
    classes = step * np.arange(_CLASSES + 1)
    speeds = np.median(moveout.velocities.functions, axis=0)
    arrivals = np.hypot(axis.times.clip(0), 1000 * classes[:, None] / speeds)
    arrivals = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
    return Weights(
        classes, np.array([np.interp(axis.times, *each) for each in zip(arrivals, weights, strict=True)], np.float32)
    )


def _sums(source: Source, moveout: Moveout, step: float, sigma: float, weights: Array, positions: Array) -> Array:
    """By class of offset: trace times pilot, the powers of the two, and the samples that are not muted."""
    block = take_in_order(source, positions)
    operations.require_finite(values := block.floats(), source.name, positions)
    values = moveout.corrected(agc(values, round(3 * sigma), 0.01), block)
    classes = np.rint(offsets_of(block) / step).astype(np.int64).clip(max=_CLASSES)
    bins = np.unique(pair_keys(block.integers("LinInd"), block.integers("DphInd")), return_inverse=True)[1]
    rows = np.arange(block.size)
    ones = np.ones(block.size, np.float32)
    weighted = values * weights[classes]
    is_live = values != 0
    pilots = ((csr_array((ones, (bins, rows))) @ weighted)[bins] - weighted) * is_live
    by_class = csr_array((ones, (classes, rows)), (_CLASSES + 1, block.size))
    return np.array([by_class @ each for each in (values * pilots, values**2, pilots**2, is_live)], np.float64)


def _weights(sums: Array, sigma: float) -> Array:
    """From 0 to 1 at each time. Where nothing is coherent, or little is known, they are nearly even."""
    cross, own, pilot, count = ndimage.gaussian_filter(sums, (0, 1, sigma))
    correlation = (cross / np.sqrt(own * pilot + 1e-30)).clip(0)
    doubt = _ERRORS / np.sqrt(_INDEPENDENT * count + 1)
    usual = np.average(correlation, 0, count + 1e-30)
    best = np.maximum((correlation - 2 * doubt).max(axis=0), usual)
    known = best**2 / (best**2 + doubt**2)
    return (known * (correlation / (best + 1e-30)).clip(max=1) + (1 - known) * 0.5).astype(np.float32)
