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
# Below this share of the full fold it falls, since a stack of so few traces is loud with their noise.
_LOW_FOLD = 0.5
# On bins that they were not fitted to, the weights must raise the correlation by this share. Less is not worth them.
_LEAST_GAIN = 0.02
# And by this many times the standard error of that gain, which noise seldom does.
_STANDARD_ERRORS = 3


def pilot_sums(values: Array, bins: Array, in_second: Array, classes: Array, weights: Array) -> Array:
    """(2, 4, classes, samples): for each half of the bins, the sums of trace·pilot, trace², pilot² and the samples that
    are not muted. `in_second` says which half a trace is in. Its pilot is the weighted stack of its bin without the
    trace itself, with which even noise would correlate."""
    traces = np.arange(len(values))
    ones = np.ones(len(values), np.float32)
    is_live = values != 0
    weighted = values * weights[classes]
    stacks = csr_array((ones, (bins, traces))) @ weighted
    pilots = (stacks[bins] - weighted) * is_live
    by_class = csr_array((ones, (in_second * len(weights) + classes, traces)), (2 * len(weights), len(values)))
    sums = np.array([by_class @ each for each in (values * pilots, values**2, pilots**2, is_live)], np.float64)
    return np.array(np.split(sums, 2, axis=1))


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
    folds = count.sum(axis=0)
    even = _EVEN * np.sqrt(folds / (_LOW_FOLD * folds.max() + 1e-30)).clip(max=1)
    return (known * share_of_best + (1 - known) * even).astype(np.float32)


def weights_help(halves: Array, sigma: float, period: float) -> bool:
    """Whether those of each half make the other half's traces more like their pilots than even weights do. `halves` is
    what `pilot_sums` gives, and `period` is in samples. At each time the likeness is

        Σ weight · trace · pilot / √(Σ weight² · trace² · Σ pilot²)
    """
    plain = gain = variance = 0.0
    for fitted, (cross, own, pilot, count) in zip(halves, halves[::-1], strict=True):
        smooth_own, smooth_pilot = ndimage.gaussian_filter1d(np.array([own, pilot]), sigma)
        weighted, even = (
            each / np.sqrt((each**2 * smooth_own).sum(axis=0) * smooth_pilot.sum(axis=0) + 1e-30)
            for each in (weights_from(fitted, sigma), np.ones_like(own))
        )
        plain += (even * cross).sum()
        gain += ((weighted - even) * cross).sum()
        # A product of two traces of noise keeps its sign for about half a period.
        variance += ((weighted - even) ** 2 * own * pilot / np.maximum(count, 1)).sum() * max(period / 2, 1)
    return bool(gain > max(_LEAST_GAIN * plain, _STANDARD_ERRORS * np.sqrt(variance)))
