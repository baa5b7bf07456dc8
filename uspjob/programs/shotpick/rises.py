"""Where the energy first rises, to within a part of a period. It heeds no sign, so a reversed geophone does no harm.

Ground roll may rise far more than the break before it. So any clear rise counts nearly as much as a large one, and each
is lessened by the best that has come before.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from uspjob.arrays import Array
from uspjob.programs.shotpick.neighbours import Neighbours
from uspjob.programs.shotpick.traces import Filtered, PeriodBand, Shot
from uspjob.seismic.signals.windows import running_sum

_BAND = PeriodBand(0.2, 4, 12)
_PERIOD = _BAND.steps
# In samples: half of the window after a time. A longer one is steadier, and blurs a break.
_AFTER = 4
# In samples: half of the window before it. A longer one knows the noise better.
_BEFORE = 18
# The share of a trace that is quieter than what stands for the time before its start.
_QUIET_SHARE = 0.15
# So many samples of it.
_QUIET_SAMPLES = 9
# Or the mean of this many first samples, if that is more, so that noise does not rise at the start.
_FIRST_SAMPLES = 2
# As a share of that quiet level: less is a lull in the noise, from which nothing rises.
_LULL = 0.1
# As a share of the amplitude in the next two periods: what is weaker is no arrival, like a side lobe or the air wave.
_FAINT = 0.02
# In the log of energy: a rise below this counts for nothing, in the mean of some traces. Empirical.
_NOISE_RISE = 0.6
# The same in a single trace, whose noise rises more. Empirical.
_LONE_NOISE_RISE = 1.6
# The mean rise of noise, in very many traces.
_MEAN_NOISE_RISE = 0.35
# What is added to that for each trace, in four standard deviations. It falls as the root of their number.
_SCATTER = 2
# So much more is a clear rise of very many traces, whose breaks do not quite line up. Empirical.
_CLEAR_MEAN_RISE = 0.15
# In a mean, no trace counts for more than this.
_CLEAR_RISE = 2.5
# What a trace's own rise adds to its score, so that the path keeps to the top of a ridge.
_OWN_SHARE = 0.1
# A larger rise adds no more.
_LARGEST_RISE = 6
# The score that a step of one period costs, from a trace to its neighbour. Where the guide is steep, it costs less.
_STEP_COST = 1.5
# In a wide search, a break may lie this share of the guide's longest time from the guide.
_WIDE_SHARE = 0.5
# Or so many periods, if that is more, for a shot whose trigger is off.
_WIDE_PERIODS = 6
# The score that the farthest such break costs.
_WIDE_COST = 0.05
# The traces beside a source, which show when it was fired.
_NEAREST_TRACES = 3
# In periods: the nearest must have its break by then, so that even its ground roll comes soon after the shot.
_BESIDE = 0.5
# Without those, a shot had begun when this share of its energy had come.
_BEGUN_SHARE = 0.1
# A reversed trace is told by this many samples of it, from a little before its break.
_SIGN_LAGS = np.arange(-2, 9)
# The correlation that it costs to move those by one period.
_MOVE_COST = 0.3


class Leeway(NamedTuple):
    """How many periods from the guide a break may lie, and the score that the farthest costs."""

    periods: float
    cost: float

    @classmethod
    def wide(cls, guide: Array, period: float) -> "Leeway":
        """Around a guide that knows only the distances."""
        return cls(max(_WIDE_SHARE * guide.max() / period, _WIDE_PERIODS), _WIDE_COST)


class Rough(NamedTuple):
    """For each trace: the time of its break, and a weight for that from 0 to 1. `at_guide` is its rise at the guide,
    `shared` the mean of its neighbours' rises there, and `likeness` its correlation with them."""

    times: Array
    weights: Array
    at_guide: Array
    shared: Array
    likeness: Array


def rises_in(values: Array) -> Array:
    """The log of the mean energy just after each sample, over that before it; or 0."""
    size = values.shape[1]
    energy = np.square(values)
    whole = max(size // (2 * _PERIOD), 1)
    levels = energy[:, : whole * 2 * _PERIOD].reshape(len(energy), whole, -1).mean(axis=2)
    quiet = np.quantile(levels, _QUIET_SHARE, axis=1, keepdims=True).astype(np.float32) + 1e-12
    after = running_sum(np.pad(energy, ((0, 0), (0, _AFTER))), _AFTER)[:, _AFTER:] / (2 * _AFTER + 1)
    width = 2 * _BEFORE + 1
    earlier = np.pad(energy, ((0, 0), (width, 0)))
    earlier[:, width - _QUIET_SAMPLES : width] = np.maximum(quiet, energy[:, :_FIRST_SAMPLES].mean(1, keepdims=True))
    counts = np.minimum(_QUIET_SAMPLES + np.arange(size, dtype=np.float32), width)
    before = running_sum(earlier, _BEFORE)[:, _BEFORE : _BEFORE + size] / counts
    coming = maximum_filter1d(after, 2 * _PERIOD + 1, origin=-_PERIOD)
    return np.log((after / (np.maximum(before, _LULL * quiet) + _FAINT**2 * coming)).clip(1))


def _clearness(rises: Array, noise: Array | float, clear: float = 1) -> Array:
    """From 0 to 1, for rises that stand out once they are `clear` above the `noise`."""
    return 1 - np.exp(-(rises - noise).clip(0) / clear)


def _firsts(clearness: Array) -> Array:
    scores = clearness.copy()
    scores[:, _PERIOD:] -= np.maximum.accumulate(clearness, axis=1)[:, :-_PERIOD]
    return scores


def _since_the_shot(shot: Shot, traces: Filtered) -> Filtered:
    """The rises. What comes before the shot, like the release of a weight, is none."""
    rises = traces._replace(values=rises_in(traces.values))
    return rises._replace(values=rises.values * (rises.times > _time_of_shot(shot, traces, rises) - shot.period))


def _time_of_shot(shot: Shot, traces: Filtered, rises: Filtered) -> float:
    """Roughly: where the traces beside the source rise far and grow loud. Without such traces it is 0, unless the
    shot's energy came before that."""
    nearest = np.argsort(shot.usual)[:_NEAREST_TRACES]
    nearest = nearest[traces.values[nearest].any(axis=1)]
    if len(nearest) and shot.usual.min() < _BESIDE * shot.period:
        loudness = maximum_filter1d(np.abs(traces.values[nearest]), _PERIOD + 1, origin=-_PERIOD // 2)
        samples = (rises.values[nearest] + np.log(loudness + 1e-9)).argmax(axis=1)
        # A trace that starts within its first arrival has no rise there, and a reflection must not stand for that.
        samples = np.minimum(samples, np.abs(traces.values[nearest]).argmax(axis=1))
        return float(np.median(rises.origins[nearest] + rises.step * samples)) - shot.period
    energy = np.cumsum(shot.samples.var(axis=1, dtype=float) @ np.square(traces.values))
    return float(min(shot.origins.min() + traces.step * np.searchsorted(energy, _BEGUN_SHARE * energy[-1]), 0))


def lone_breaks(shot: Shot) -> tuple[Array, Array]:
    """The times, and their weights, from each trace alone. It has no guide."""
    rises = _since_the_shot(shot, Filtered.of(shot, _BAND))
    scores = _firsts(_clearness(rises.values, _LONE_NOISE_RISE))
    return rises.origins + rises.step * scores.argmax(axis=1), scores.max(axis=1).clip(0) ** 2


def rises_from_zero(shot: Shot) -> Filtered:
    """From a period before time 0 on, whenever each trace starts."""
    rises = _since_the_shot(shot, Filtered.of(shot, _BAND))
    size = rises.values.shape[1]
    first = np.full(len(shot.origins), -shot.period)
    count = int((shot.origins.max() + shot.period) / rises.step) + size
    return Filtered(rises.around(first, np.arange(max(count, 2)), False).clip(max=_CLEAR_RISE), first, rises.step)


def common_clearness(means: Filtered, counts: Array) -> Array:
    """Of the mean rises of so many traces. A break that is too weak for any of them shows there."""
    return _clearness(means.values, _MEAN_NOISE_RISE + _SCATTER / np.sqrt(counts)[:, None], _CLEAR_MEAN_RISE)


def common_breaks(means: Filtered, clearness: Array) -> tuple[Array, Array]:
    """Their times, and their weights."""
    scores = _firsts(clearness)
    tops = _tops(means.values, scores.argmax(axis=1))
    return means.origins + means.step * tops, scores.max(axis=1).clip(0)


def _tops(rises: Array, path: Array) -> Array:
    """A rise is clear as soon as the window after it touches the break, which lies where it is largest."""
    onward = (path[:, None] + np.arange(2 * _AFTER + 1)).clip(max=rises.shape[1] - 1)
    return onward[np.arange(len(path)), np.take_along_axis(rises, onward, axis=1).argmax(axis=1)]


def rough_breaks(search: Leeway, shot: Shot) -> Rough:
    traces = Filtered.of(shot, _BAND)
    all_rises = _since_the_shot(shot, traces)
    neighbours = Neighbours.of(shot.receivers)
    half = round(search.periods * _PERIOD)
    lags = np.arange(-half, half + 1)
    rises = all_rises.around(shot.guide, lags, False)
    shared = neighbours.mean(rises.clip(max=_CLEAR_RISE))
    scores = _firsts(_clearness(shared, _NOISE_RISE)) + _OWN_SHARE * rises.clip(max=_LARGEST_RISE)
    steepness = np.abs(shot.guide - shot.guide[neighbours.parents]) / traces.step
    path = neighbours.best_path(scores - search.cost * np.abs(lags) / half, _STEP_COST / (_PERIOD + steepness))
    path = _tops(rises + neighbours.mean(rises), path)
    near = slice(half - _PERIOD // 4, half + _PERIOD // 4 + 1)
    return Rough(
        shot.guide + traces.step * lags[path],
        (rises[np.arange(len(path)), path] / _CLEAR_RISE).clip(max=1) ** 2,
        rises[:, near].max(axis=1),
        neighbours.mean(rises[:, near].clip(max=2 * _CLEAR_RISE)).max(axis=1),
        _likeness(traces, shot.guide, neighbours),
    )


def _likeness(traces: Filtered, guide: Array, neighbours: Neighbours) -> Array:
    """The largest correlation of either sign, since a static of half a period looks much like a reversal."""
    pilots = unit_rows(unit_rows(traces.around(guide, _SIGN_LAGS))[neighbours.nearest[:, 1:]].sum(axis=1))
    moves = np.arange(-_PERIOD // 2, _PERIOD // 2 + 1)
    windows = sliding_window_view(traces.around(guide, np.unique(_SIGN_LAGS[:, None] + moves)), len(_SIGN_LAGS), 1)
    correlations = np.vecdot(unit_rows(windows), pilots[:, None])
    best = np.argmax(np.abs(correlations) - _MOVE_COST * np.abs(moves) / _PERIOD, axis=1)
    return correlations[np.arange(len(best)), best]


def unit_rows(windows: Array) -> Array:
    """Each without its mean, and with a length of 1."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-20)
