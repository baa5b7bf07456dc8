"""Where the ground roll lies, in frequency and slowness, and by how much it stands out.

In each band, the log of the envelope is taken to be

    level(trace, time) = gain(trace) + decay(time) + excess

Gain and decay are low quantiles, which ground roll does not raise. A sample's slowness is its time over its offset.
Ground roll has an excess at one slowness on most traces. A reflection crosses the slownesses, and so has none.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.programs.shotroll.bands import Bands
from uspjob.seismic.refraction.picks import medians
from uspjob.seismic.signals import mutes
from uspjob.seismic.signals.levelling import peak_sizes
from uspjob.seismic.signals.tapers import ramp

# Gain and decay are this quantile of the levels. Ground roll may cover all but this share of a trace, or of a time.
_QUIET_SHARE = 0.3
# The decay is smoothed with a sigma of one in so many parts of the trace.
_DECAY_PARTS = 20
# In octaves: the width of a class of slowness.
_CLASS_WIDTH = 1 / 4
# The classes, from the least slowness that may be ground roll on.
_CLASSES = 20
# A class is judged if this share of the traces pass through it. On fewer, a reflection could fill it.
_LEAST_TRACES = 0.1
# There is ground roll if some class is usually this many times as strong as the background. Empirical.
_PLAIN_EXCESS = 2.5
# It is then taken to lie wherever that is more than this.
_FAINT_EXCESS = 1.6
# In classes: how much farther it is followed, since its velocity changes along the line.
_SPARE_CLASSES = 2
# In times the background: what is weaker is left. Lower digs into the reflections, whose own level varies. Empirical.
_KEPT_EXCESS = 2.5


class Slowness(NamedTuple):
    """Of each sample. `classes` is its slowness, in classes with a fraction; below 0 it is too fast for ground roll.
    It `is_heard` after the first arrival, and outside any mute."""

    classes: Array
    is_heard: Array

    @classmethod
    def of(cls, values: Array, times: Array, arrivals: Array, starts: Array) -> "Slowness":
        """`times` are those of recording. On each trace, ground roll `starts` no earlier than its time there."""
        muted = mutes.find(values)
        is_heard = times >= arrivals[:, None]
        ratios = times / np.maximum(starts, 1e-9).astype(np.float32)[:, None]
        classes = np.log2(ratios.clip(0.5)) / np.float32(_CLASS_WIDTH)
        return cls(classes, is_heard if muted is None else is_heard & ~muted)


class Cone(NamedTuple):
    """`decays` is (bands, samples). `excess` is (bands, classes): the usual one, as a factor; or NaN if not known."""

    bands: Bands
    decays: Array
    excess: Array

    @classmethod
    def measured(cls, bands: Bands, values: Array, slowness: Slowness) -> "Cone":
        is_used = slowness.is_heard & (slowness.classes >= 0) & (slowness.classes < _CLASSES)
        classes = slowness.classes[is_used].astype(np.int64)
        # Each trace has one say in a class, however many of its samples lie there.
        cells, cell_of, sizes = np.unique(
            np.nonzero(is_used)[0] * _CLASSES + classes, return_inverse=True, return_counts=True
        )
        is_judged = np.bincount(cells % _CLASSES, minlength=_CLASSES) >= _LEAST_TRACES * len(values)
        decays = []
        excess = []
        for _, levels in bands.of(values / peak_sizes(values), np.arange(len(bands.centres))):
            decays.append(_decay(levels, slowness.is_heard))
            own = _excess(levels, decays[-1], slowness.is_heard)[is_used]
            excess.append(medians(cells % _CLASSES, np.bincount(cell_of, own) / sizes, _CLASSES))
        return cls(bands, np.array(decays), np.where(is_judged, np.exp(excess), np.nan))

    @property
    def edges(self) -> Array:
        """Of the classes, in times the least slowness."""
        return 2 ** (_CLASS_WIDTH * np.arange(_CLASSES + 1))

    @property
    def is_roll(self) -> Array:
        """(bands, classes): the faint excess that joins a plain one. What only falls off from the fastest class on is
        the tail of the first arrivals."""
        is_plain = self.excess > np.fmax(self.excess[:, :1], _PLAIN_EXCESS)
        return ndimage.binary_propagation(is_plain, np.ones((3, 3), bool), self.excess > _FAINT_EXCESS)

    def ground_roll(self, values: Array, slowness: Slowness) -> Array:
        """What each trace has too much there. Nothing of one trace gets into another."""
        zones = ndimage.maximum_filter1d(self.is_roll, 2 * _SPARE_CLASSES + 1, axis=1)
        numbers = np.flatnonzero(zones.any(axis=1))
        classes = slowness.classes.clip(0, _CLASSES - 1).astype(np.intp)
        start = ramp(slowness.classes) * slowness.is_heard
        peaks = peak_sizes(values)
        found = np.zeros_like(values)
        for number, band in zip(numbers, self.bands.of(values / peaks, numbers), strict=True):
            # As in Wiener's filter, what is kept is the background's share of the power.
            kept = _KEPT_EXCESS**2 * np.exp(-2 * _excess(band.levels, self.decays[number], slowness.is_heard))
            found += band.values * (1 - kept).clip(0) * zones[number][classes]
        return found * start * peaks


def _quiet(levels: Array, is_heard: Array) -> Array:
    """Along the rows; infinite for one that has nothing to hear."""
    ordered = np.sort(np.where(is_heard, levels, np.inf), axis=1)
    ranks = (_QUIET_SHARE * np.count_nonzero(is_heard, axis=1)).astype(np.intp)
    return np.take_along_axis(ordered, ranks[:, None], axis=1)


def _decay(levels: Array, is_heard: Array) -> Array:
    quiet = _quiet((levels - _quiet(levels, is_heard)).T, is_heard.T)[:, 0]
    if not len(known := np.flatnonzero(np.isfinite(quiet))):
        return np.zeros(len(quiet), np.float32)
    filled = np.interp(np.arange(len(quiet)), known, quiet[known])
    return ndimage.gaussian_filter1d(filled, len(quiet) / _DECAY_PARTS, mode="nearest").astype(np.float32)


def _excess(levels: Array, decay: Array, is_heard: Array) -> Array:
    """In the log, and no less than 0."""
    flattened = levels - decay
    return (flattened - _quiet(flattened, is_heard)).clip(0)
