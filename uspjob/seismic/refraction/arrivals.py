"""The time of the first arrival at any trace, from picks of some."""

import math
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.seismic.refraction.picks import PickedSurvey, medians
from uspjob.seismic.survey.coordinates import distances_between

# The most classes of offset in the usual curve. More follow its bends more closely, on fewer picks.
_CLASSES = 16
# Beyond the picks, it goes on with its slope over this share of its offsets.
_LAST_SHARE = 0.5
# A trace's time is the median of what so many of the nearest picks foretell. With more, a longer run may be wrong.
_NEIGHBOURS = 5


class UsualArrival(NamedTuple):
    """Times in ms at ascending offsets from 0, and the `slowness` with which they go on."""

    offsets: Array
    times: Array
    slowness: float

    @classmethod
    def straight(cls, velocity: float) -> "UsualArrival":
        return cls(np.zeros(1), np.zeros(1), 1000 / velocity)

    @classmethod
    def of(cls, survey: PickedSurvey) -> "UsualArrival":
        """Its classes are narrower near the source, where the curve bends."""
        count = min(_CLASSES, math.isqrt(len(survey.rows)))
        shares = np.sqrt(survey.offsets / survey.offsets.max())
        filled, classes = np.unique(np.ceil(count * shares - 1e-6), return_inverse=True)
        offsets, times = (medians(classes, each, len(filled)) for each in (survey.offsets, survey.rows["time"]))
        times = np.maximum.accumulate(np.append(0, times[offsets > 0]))
        offsets = np.append(0, offsets[offsets > 0])
        last_part = _LAST_SHARE * offsets[-1]
        slowness = (times[-1] - np.interp(offsets[-1] - last_part, offsets, times)) / last_part
        return cls(offsets, times, float(slowness))

    def at(self, offsets: Array) -> Array:
        return np.interp(offsets, self.offsets, self.times) + self.slowness * (offsets - self.offsets[-1]).clip(0)


def arrival_times(picked: PickedSurvey, sources: Array, receivers: Array) -> Array:
    """In ms: the usual time at each offset, and what the picks with the nearest ends differ from theirs."""
    from scipy.spatial import KDTree

    usual = UsualArrival.of(picked)
    ends = np.hstack([picked.sources, picked.receivers])
    # In an order of their own, which decides between picks that are equally near.
    order = np.lexsort((picked.rows["time"], *ends.T))
    delays = (picked.rows["time"] - usual.at(picked.offsets))[order]
    ranks = list(range(1, min(_NEIGHBOURS, len(ends)) + 1))
    nearest = KDTree(ends[order]).query(np.hstack([sources, receivers]), ranks)[1]
    return usual.at(distances_between(sources, receivers)) + np.median(delays[nearest], axis=1)
