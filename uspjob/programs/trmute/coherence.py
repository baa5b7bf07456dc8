"""A soft mute that the data itself gives: one weight for each offset and time, for the whole survey.

A stack is best when each sample is weighted by its signal over the power of its noise. The signal is measured as the
part of a corrected trace that the other traces of its bin predict. Ground roll and refractions have none.

Traces are (traces, samples), levelled and corrected for moveout. Weights are (classes of offset, samples).
"""

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from uspjob.arrays import Array

# In classes of offset: the sigma of the smoothing across them.
_SMOOTHED_CLASSES = 1
# About how many samples of a trace are independent within the smoothing. More trusts a correlation sooner. Empirical.
_INDEPENDENT = 20
# A correlation's doubt is this many standard errors.
_ERRORS = 2
# The weight where nothing is known.
_EVEN = 0.5


def pilot_sums(values: Array, bins: Array, classes: Array, weights: Array) -> Array:
    """(4, classes, samples): the sums of trace·pilot, trace², pilot² and the samples that are not muted. A trace's
    pilot is the weighted stack of its bin without the trace itself, with which even noise would correlate."""
    traces = np.arange(len(values))
    ones = np.ones(len(values), np.float32)
    is_live = values != 0
    weighted = values * weights[classes]
    stacks = csr_array((ones, (bins, traces))) @ weighted
    pilots = (stacks[bins] - weighted) * is_live
    by_class = csr_array((ones, (classes, traces)), (len(weights), len(values)))
    return np.array([by_class @ each for each in (values * pilots, values**2, pilots**2, is_live)], np.float64)


def weights_from(sums: Array, sigma: float) -> Array:
    """Each class's correlation with its pilots, as a share of the best at that time. Where that best is small beside
    its doubt, the weights are drawn to be even. `sigma` is that of the smoothing in time, in samples."""
    cross, own, pilot, count = ndimage.gaussian_filter(sums, (0, _SMOOTHED_CLASSES, sigma))
    correlation = (cross / np.sqrt(own * pilot + 1e-30)).clip(0)
    doubt = _ERRORS / np.sqrt(_INDEPENDENT * count + 1)
    usual = np.average(correlation, 0, count + 1e-30)
    # The largest of many is too large by chance, and so is doubted twice.
    best = np.maximum((correlation - 2 * doubt).max(axis=0), usual)
    share_of_best = (correlation / (best + 1e-30)).clip(max=1)
    known = best**2 / (best**2 + doubt**2)
    return (known * share_of_best + (1 - known) * _EVEN).astype(np.float32)
