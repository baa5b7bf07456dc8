"""The exact time of a break that is known to within half a period: its onset, or the peak of a vibroseis wavelet."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from uspjob.arrays import Array
from uspjob.programs.shotpick.neighbours import Neighbours
from uspjob.programs.shotpick.rises import unit_rows
from uspjob.programs.shotpick.traces import Filtered, PeriodBand, Shot
from uspjob.seismic.signals.peaks import peak_shifts, three_around

_BAND = PeriodBand(0.2, 7, 24)
# A peak needs no high frequencies, which only move it about in noise.
_PEAK_BAND = PeriodBand(0.15, 2.5, 24, is_causal=False)
_PERIOD = _BAND.steps
# The samples around the guide in which an onset is sought. Later ones may hold a stronger arrival.
_ONSET_LAGS = np.arange(-_PERIOD, _PERIOD // 2)
# Those by which a trace is lined up with its neighbours.
_MATCHED_LAGS = np.arange(-_PERIOD // 3, _PERIOD // 2)
# In samples: how far it may move in one turn of that.
_LARGEST_MOVE = 5
# The correlation that so large a move costs.
_MOVE_COST = 0.1
# The turns of lining up.
_TURNS = 2
# Its neighbours move too, so it makes this share of its way.
_MOVED_SHARE = 0.6
# A trace that correlates less with its neighbours stays where they are.
_ALIKE = 0.6
# As a share of the window's amplitude: what is weaker does not show on a plot, where people pick. Empirical.
_UNSEEN = 0.035
# The height of a lobe that a step of one period costs, from a trace to its neighbour.
_STEP_COST = 2
# The height that it costs to lie one period from the guide.
_GUIDE_COST = 1


class Exact(NamedTuple):
    """For each trace: its time by itself, that by its neighbours, and its correlation with them. `heights` are those of
    the lobes, as shares of the largest near them."""

    own: Array
    shared: Array
    likeness: Array
    heights: Array


def onsets(shot: Shot) -> Exact:
    """Of each trace, and of its stack with its neighbours, in which a weak first lobe shows."""
    traces = Filtered.of(shot, _BAND)
    neighbours = Neighbours.of(shot.receivers)
    own = shot.guide + traces.step * _onset_lags(traces.around(shot.guide, _ONSET_LAGS))
    times, likeness = _lined_up(traces, shot.guide + neighbours.median(own - shot.guide), neighbours)
    windows = _from_rest(traces.around(times, _ONSET_LAGS))
    windows *= (likeness.clip(0.1) ** 2 / (np.linalg.norm(windows, axis=1) + 1e-20))[:, None]
    return Exact(own, times + traces.step * _onset_lags(neighbours.mean(windows)), likeness, np.ones(len(own)))


def peaks(sign: int, periods: float, shot: Shot) -> Exact:
    """The lobes of that sign, within so many periods of the guide, that go on best from trace to trace."""
    traces = Filtered.of(shot, _PEAK_BAND)
    neighbours = Neighbours.of(shot.receivers)
    half = round(periods * _PERIOD)
    lags = np.arange(-half - 1, half + 2)
    heights = sign * traces.around(shot.guide, lags)
    heights /= np.abs(heights).max(axis=1, keepdims=True) + 1e-20
    steepness = np.abs(shot.guide - shot.guide[neighbours.parents]) / traces.step
    scores = (heights - _GUIDE_COST * np.abs(lags) / _PERIOD)[:, 1:-1]
    path = 1 + neighbours.best_path(scores, _STEP_COST / (_PERIOD + steepness))

    # The path's costs have held it a little off each top.
    near = (path[:, None] + np.arange(-_LARGEST_MOVE, _LARGEST_MOVE + 1)).clip(1, len(lags) - 2)
    tops = near[np.arange(len(path)), np.take_along_axis(heights, near, axis=1).argmax(axis=1)]
    around = three_around(heights, tops)
    own = shot.guide + traces.step * (lags[tops] + peak_shifts(*around))
    shared, likeness = _lined_up(traces, shot.guide + neighbours.median(own - shot.guide), neighbours)
    return Exact(own, shared, likeness, around[1])


def _from_rest(windows: Array) -> Array:
    return windows - windows[:, : windows.shape[1] // 3].mean(axis=1, keepdims=True)


def _onset_lags(windows: Array) -> Array:
    """By Akaike's criterion: the k with the least k·log(variance before k) + (n - k)·log(mean square from k on)."""
    windows = _from_rest(windows.astype(float))
    size = windows.shape[1]
    counts = np.arange(1, size)
    sums = np.cumsum(windows, axis=1)[:, :-1]
    squares = np.cumsum(windows**2, axis=1)
    floor = _UNSEEN**2 * squares[:, -1:] / size + 1e-30
    before = squares[:, :-1] / counts - (sums / counts) ** 2
    after = (squares[:, -1:] - squares[:, :-1]) / (size - counts)
    fitness = -counts * np.log(before + floor) - (size - counts) * np.log(after + floor)
    best = 3 + fitness[:, 3:-2].argmax(axis=1)
    return _ONSET_LAGS[0] + best + 0.5 + peak_shifts(*three_around(fitness, best)).clip(-0.5, 0.5)


def _lined_up(traces: Filtered, times: Array, neighbours: Neighbours) -> tuple[Array, Array]:
    """The times at which each trace is most like the stack of its neighbours, and its correlation with that."""
    moves = np.arange(-_LARGEST_MOVE, _LARGEST_MOVE + 1)
    lags = np.arange(_MATCHED_LAGS[0] - _LARGEST_MOVE, _MATCHED_LAGS[-1] + _LARGEST_MOVE + 1)
    for _ in range(_TURNS):
        windows = unit_rows(sliding_window_view(traces.around(times, lags), len(_MATCHED_LAGS), axis=1))
        pilots = unit_rows(windows[neighbours.nearest[:, 1:], _LARGEST_MOVE].sum(axis=1))
        correlations = np.vecdot(windows, pilots[:, None])
        scores = correlations - _MOVE_COST * (moves / _LARGEST_MOVE) ** 2
        best = 1 + scores[:, 1:-1].argmax(axis=1)
        likeness = correlations[np.arange(len(best)), best]
        move = moves[best] + peak_shifts(*three_around(scores, best))
        times = times + _MOVED_SHARE * traces.step * move * (likeness > _ALIKE)
    return times, likeness
