"""What the shape of the times against their distances says of the arrival that has been picked."""

import numpy as np

from uspjob.arrays import Array

# The far third of the picks must be later than the near third by this share of their time.
_LEAST_GROWTH = 0.03
# The parts into which the picks are put by distance. More show a bend sooner, and chance too.
_PARTS = 6
# In periods: onsets that point to so long before the shot are of a wavelet of zero phase, which starts at about 0.7.
_EARLY_PERIODS = 1 / 3
# A reflection grows ever steeper, by more than this factor in all. First arrivals grow flatter.
_STEEPER = 1.4


def grow(distances: Array, times: Array) -> bool:
    """A pulse that all channels get at once, as from the trigger's cable, is no arrival."""
    near, _, far = np.array_split(times[np.argsort(distances)], 3)
    return bool(len(far) and np.median(far) - np.median(near) > _LEAST_GROWTH * abs(np.median(far)))


def start_early(distances: Array, times: Array, period: float) -> bool:
    """Whether they point to a time before the shot. Slow ground only makes that later."""
    is_recorded = times > 0
    curve = _medians(distances[is_recorded], times[is_recorded])
    return curve is not None and _start(curve) < -_EARLY_PERIODS * period


def are_reflected(distances: Array, times: Array) -> bool:
    """Ground roll may come before a reflection on the nearest traces, which then do not show its flat top."""
    if (curve := _medians(distances, times)) is None:
        return False
    slopes = np.diff(curve[1]) / np.diff(curve[0])
    has_flat_top = _STEEPER * slopes[0] < slopes[2:].min() and _start(curve) > curve[1, 0] / 2
    return bool(has_flat_top or ((np.diff(slopes[1:]) > 0).all() and _STEEPER * slopes[1] < slopes[-1]))


def _start(curve: Array) -> float:
    """The time that its first two points lead to at the source."""
    (near, farther), (early, later) = curve[:, :2]
    return float(early - near * (later - early) / (farther - near))


def _medians(distances: Array, times: Array) -> Array | None:
    """(2, parts): of the distances and the times, unless there are too few distances."""
    if len(times) < _PARTS:
        return None
    parts = np.array_split(np.stack([distances, times], axis=1)[np.lexsort((times, distances))], _PARTS)
    curve = np.array([np.median(part, axis=0) for part in parts]).T
    return curve if np.diff(curve[0]).all() else None
