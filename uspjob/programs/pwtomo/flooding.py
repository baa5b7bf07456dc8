"""Finds the sea floor in an image, and puts water above it. Images and models are (traces, depths)."""

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.seismic.signals.fourier import analytic
from uspjob.seismic.signals.peaks import first_strong_peaks
from uspjob.seismic.waves.extrapolation import vertical_times

# The top samples of an image, which hold what is left of the direct wave, and no floor.
_TOP_SAMPLES = 3
# The floor is believed where its image has this share of a bright one's height. Empirical.
_LIT_SHARE = 0.4
# A bright one is higher than this share of all. The dark ends of a short line are nearly half of it.
_BRIGHT_SHARE = 0.75
# In traces: the median that takes out picks on another event. A wider one flattens a rough floor. Empirical.
_MEDIAN_TRACES = 15
# In traces: the sigma that smooths the floor afterwards.
_SMOOTHED_TRACES = 2


def sea_floor(image: Array, velocity: Array, depths: Array, sea: float) -> Array:
    """Its depth under each trace: the water's velocity, times the vertical time of the first strong event."""
    envelopes = np.abs(analytic(image))
    peaks = first_strong_peaks(envelopes * (depths > _TOP_SAMPLES * depths[1]))
    samples = np.arange(len(depths))
    by_trace = zip(peaks, vertical_times(velocity, depths), strict=True)
    times = np.array([np.interp(peak, samples, own) for peak, own in by_trace])
    traces = np.arange(len(peaks))
    heights = envelopes[traces, np.rint(peaks).astype(np.int64)]
    lit = np.flatnonzero(heights >= _LIT_SHARE * np.quantile(heights, _BRIGHT_SHARE))
    times = np.interp(traces, lit, ndimage.median_filter(times[lit], _MEDIAN_TRACES, mode="reflect"))
    return sea * ndimage.gaussian_filter1d(times, _SMOOTHED_TRACES, mode="nearest")


def flooded(velocity: Array, depths: Array, floor: Array, sea: float, margin: float) -> Array:
    """A smooth model has water below the floor too, so the rock starts with the velocity of a `margin` further down.
    The sample that the floor passes through has its share of each."""
    by_trace = zip(floor, velocity, strict=True)
    rock = np.array([np.interp(np.maximum(depths, top + margin), depths, own) for top, own in by_trace])
    share_of_rock = ((depths - floor[:, None]) / depths[1] + 0.5).clip(0, 1)
    return sea + (rock - sea) * share_of_rock
