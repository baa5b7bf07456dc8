"""Finds bad traces, and bursts in good ones, by their levels beside those of their neighbours in the shot.

A level is that of the steps between samples, which know nothing of a bias and little of swell. The tuning
numbers are all empirical.
"""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array

# The neighbours on each side, whose median a trace is compared with.
_NEIGHBOURS = 5
# A noisy trace is this many times louder than those of both sides.
_LOUDER = 4
# A silent trace is this many times quieter, and holds no arrivals.
_QUIETER = 20
# One that is this many times quieter is silent whatever it holds.
_FAINTEST = 500
# Noise below this share of the neighbours' whole level harms nothing.
_HARMLESS = 1e-2
# A trace holds arrivals if its loud parts are this many times its quiet ones; steady noise has about 2.
_LEAST_CONTRAST = 5
# Modelled traces may have any contrast, and are given this one.
_MOST_CONTRAST = 1e6
# About so many steps of a trace give its late level.
_MEASURED_SAMPLES = 128
# A trace is cut into this many parts, and each has its largest step kept. More find shorter bursts, and take memory.
PARTS = 32
# The part that counts as a quiet one, from the quietest on: a fifth of the way up.
_QUIET_PART = PARTS // 5
# Those steps are kept in a byte, as so many codes for each decade below the trace's largest: half decibels.
_CODES_A_DECADE = 40
# A burst is this many times louder than the neighbouring traces, and than its own trace around it.
_BURST_RATIO = 5
# The parts on each side in which the neighbours are looked at, since an arrival moves from trace to trace.
_NEARBY_PARTS = 2
# In parts: how far before and after a burst its own trace is looked at. The part beside it may hold its end.
_CLEAR_PARTS = 2
# In parts: what is longer is no burst.
_LONGEST_BURST = 8
# Whatever is under this share of the neighbours' largest step is no burst, even beside silence.
_FAINTEST_BURST = 0.01
# The traces nearest to a source, whose first arrival may be far louder than their neighbours'.
_NEAREST = 3

LEVELS = np.dtype([("mean", "f4"), ("late", "f4"), ("contrast", "f4"), ("peak", "f4"), ("parts", "u1", PARTS)])
BURSTS = np.dtype([("trace", "i8"), ("first", "i4"), ("last", "i4"), ("limit", "f4")])


def part_edges(samples: int) -> Array:
    """Among the steps of a trace of so many samples."""
    return np.arange(PARTS + 1) * max(samples - 1, 1) // PARTS


def levels(values: Array) -> Array:
    """`late` is the median step in the later half, which knows nothing of spikes and single events."""
    steps = np.abs(np.diff(values, axis=1)) if values.shape[1] > 1 else np.abs(values)
    late = steps[:, steps.shape[1] // 2 :: steps.shape[1] // (2 * _MEASURED_SAMPLES) + 1]
    parts = np.maximum.reduceat(steps, part_edges(values.shape[1])[:-1], axis=1)
    found = np.empty(len(values), LEVELS)
    found["mean"] = steps.mean(axis=1)
    found["peak"] = parts.max(axis=1)
    found["late"] = np.sort(late, axis=1)[:, late.shape[1] // 2]
    codes = np.rint(_CODES_A_DECADE * np.log10(found["peak"][:, None] / parts))
    found["parts"] = np.fmin(codes, np.iinfo(np.uint8).max)
    # At a fine interval the steps are mostly hiss, and under swell the swings are.
    starts = part_edges(values.shape[1])[:-1]
    swings = np.maximum.reduceat(values, starts, axis=1) - np.minimum.reduceat(values, starts, axis=1)
    found["contrast"] = np.fmax(_contrast(parts), _contrast(swings))
    return found


def _contrast(parts: Array) -> Array:
    """The second loudest part, since the loudest may have a spike, over a quiet one."""
    ordered = np.sort(parts, axis=1)
    return ordered[:, -2] / np.maximum(ordered[:, _QUIET_PART], ordered[:, -1] / _MOST_CONTRAST)


class ShotLevels(NamedTuple):
    """The `levels` of traces in order of group, which is one component of one shot, and then of distance."""

    levels: Array
    groups: Array
    distances: Array

    @property
    def parts(self) -> Array:
        return self.levels["peak"][:, None] * 10 ** (self.levels["parts"] / np.float32(-_CODES_A_DECADE))

    def _beside(self, values: Array, steps: Array, otherwise: float) -> tuple[Array, Array]:
        """The (traces, n) `values` of the traces so many steps away, in ascending order; and how many there are."""
        near = np.arange(len(self.groups))[:, None] + steps
        is_there = (near >= 0) & (near < len(near)) & (self.groups.take(near, mode="clip") == self.groups[:, None])
        found = np.where(is_there[..., None], values.take(near, axis=0, mode="clip"), np.float32(otherwise))
        return np.sort(found, axis=1), is_there.sum(axis=1)

    def outliers(self) -> tuple[Array, Array]:
        """Whether each trace is noisy, and whether silent. A trace that is only louder or weaker than the others, as
        it is beside the source or on soft ground, is neither."""
        contrast = self.levels["contrast"]
        measures = np.stack([self.levels["mean"], self.levels["late"], contrast], axis=1)
        sides = []
        for side in (-1, 1):
            found, count = self._beside(measures, side * np.arange(1, _NEIGHBOURS + 1), np.inf)
            sides.append(np.where(count[:, None] > 1, found[np.arange(len(count)), count // 2], np.nan).T)
        loud_mean, loud_late, _ = np.fmax(*sides)
        quiet_mean, _, usual_contrast = np.fmin(*sides)
        has_arrivals = contrast > _LEAST_CONTRAST
        is_as_clear = has_arrivals & (contrast > usual_contrast / _LOUDER)
        is_loud = self.levels["late"] > np.maximum(_LOUDER * loud_late, _HARMLESS * loud_mean)
        is_beside_source = has_arrivals & self._is_nearest()
        is_silent = self.levels["mean"] < quiet_mean / np.where(has_arrivals, _FAINTEST, _QUIETER)
        return is_loud & ~is_as_clear & ~is_beside_source, is_silent

    def _is_nearest(self) -> Array:
        first, stop = (np.searchsorted(self.groups, self.groups, side) for side in ("left", "right"))
        return (np.arange(len(first)) - first < _NEAREST) & (self.distances < self.distances[stop - 1] / 2)

    def bursts(self) -> Array:
        """Each has its row, its first and last part, and the size of step that its neighbours would allow."""
        parts = self.parts
        padded = np.pad(parts, ((0, 0), (_NEARBY_PARTS, _NEARBY_PARTS)))
        nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEARBY_PARTS + 1, axis=1).max(axis=2)
        found, count = self._beside(nearby, np.array([-2, -1, 1, 2]), 0)
        # The second loudest of three or four neighbours, since the loudest may have a burst of its own.
        usual = np.where(count[:, None] > 2, found[:, -2], found[:, -1])
        loudest = usual.max(axis=1, keepdims=True)
        is_main_arrival = usual >= loudest / _BURST_RATIO
        gains = np.median(parts / np.maximum(usual, loudest / _MOST_CONTRAST), axis=1, keepdims=True).clip(1)
        usual = gains * np.maximum(usual, _FAINTEST_BURST * loudest)
        # Where the coordinates are missing or wrong, the trace beside the source shows by its level.
        may_be_loud = self._is_nearest()[:, None] | (gains > _LOUDER / 2)
        is_burst = (parts > _BURST_RATIO * usual) & (count > 1)[:, None] & ~(may_be_loud & is_main_arrival)
        return _runs(is_burst & (is_burst.sum(axis=1, keepdims=True) <= _LONGEST_BURST), parts, usual)


def _runs(is_burst: Array, parts: Array, usual: Array) -> Array:
    """Those that stand out from their own trace too. A geophone that rings swells and dies slowly."""
    rows, numbers = np.nonzero(is_burst)
    # A level that jumps, and comes back, has a large step only at each end.
    starts = np.flatnonzero(np.diff(rows * 2 * PARTS + numbers, prepend=-PARTS) >= _LONGEST_BURST)
    bursts = np.empty(len(starts), BURSTS)
    bursts["trace"] = rows[starts]
    bursts["first"] = numbers[starts]
    bursts["last"] = np.maximum.reduceat(numbers, starts)
    bursts["limit"] = _BURST_RATIO / 2 * np.maximum.reduceat(usual[rows, numbers], starts)
    padded = np.pad(parts, ((0, 0), (_CLEAR_PARTS, _CLEAR_PARTS)))
    before = padded[bursts["trace"], bursts["first"]]
    after = padded[bursts["trace"], bursts["last"] + 2 * _CLEAR_PARTS]
    around = np.maximum(before, after)
    return bursts[np.maximum.reduceat(parts[rows, numbers], starts) > _BURST_RATIO * around]


def bridge(values: Array, rows: Array, bursts: Array) -> None:
    """In place: a straight line over each burst, from the first step that is past its limit to the last. Its ends may
    reach into the parts beside it. Bursts are few."""
    edges = part_edges(values.shape[1])
    for row, (_, first, last, limit) in zip(rows.tolist(), bursts.tolist(), strict=True):
        part = values[row, edges[max(first - 1, 0)] : edges[min(last + 2, PARTS)] + 1]
        if len(loud := np.flatnonzero(np.abs(np.diff(part)) > limit)):
            start = loud[0]
            stop = loud[-1] + 1
            # At an end of the trace, the burst may have no good sample beside it.
            begins = part[start] if start or first else np.median(values[row])
            ends = part[stop] if stop < len(part) - 1 or last < PARTS - 1 else np.median(values[row])
            part[start : stop + 1] = np.linspace(begins, ends, stop + 1 - start)
