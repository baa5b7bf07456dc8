"""The turns of picking. Each gives the next a closer guide, from one curve for all to a time for each trace."""

from functools import partial
from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.shotpick import faults, rises, shapes, wavelets
from uspjob.programs.shotpick.consistency import Consistency
from uspjob.programs.shotpick.rises import Leeway, Rough
from uspjob.programs.shotpick.shots import ShotReader
from uspjob.programs.shotpick.usual_curve import usual_curve
from uspjob.programs.shotpick.wavelets import Exact

_NARROW = Leeway(3, 0.9)
# Wrong picks are mostly late, on a stronger arrival. So a late one loses its weight this much sooner.
_LATENESS = 1.5
# In periods: how far after a break's onset the search for it is centred, so that it holds the first lobe.
_ONSET_DELAY = 0.15
# In periods: how far after the rise of its energy a vibroseis wavelet usually peaks.
_PEAK_DELAY = 0.25
# In periods: how far from there its peak is sought, and then how far from where all the others foretell it.
_PEAK_SEARCHES = (0.75, 0.4)
# In the log of energy: a break is clear where the neighbours rise by this much at its guide. Empirical.
_CLEAR_RISE = 1.3
# Its own trace must rise by this much, or else be like theirs. Empirical.
_LEAST_OWN_RISE = 1.0
# The correlation that makes it so. Empirical.
_ALIKE = 0.7
# A rise of this much is enough if the trace is plainly like its neighbours. Empirical.
_FAINT_RISE = 0.8
# The correlation that makes it so. Empirical.
_PLAINLY_ALIKE = 0.9
# In periods: its own time and theirs must then be as close as this.
_AGREEING = 0.15
# In periods: a pick that lies farther from what the others foretell is on another arrival, or on noise.
_FARTHEST = 1 / 3
# The rings of distance in which the share of the picks is counted.
_RINGS = 20
# The breaks have faded away in a ring that has under this share of what the best ring within it has. Empirical.
_FADED_SHARE = 0.15
# In periods: a trace whose energy rises so long before its pick has an earlier arrival, or a burst of noise.
_EARLIER_PERIODS = 2
# If this share of the traces have, the picks are not of the first arrival. Noisy real lines reach a quarter of it.
_PRECEDED_SHARE = 0.3
# In periods: the uncertainty of a break whose energy does not rise. It falls as the ratio of the amplitudes.
_WIDEST_UNCERTAINTY = 1 / 4
# In periods: the least uncertainty.
_LEAST_UNCERTAINTY = 1 / 50


class Picked(NamedTuple):
    """`times` is NaN for a trace that is left out, and `guide` has what the others foretell. `shifts` has each shot's
    error of time. `reversed` numbers the stations that are. `at` says where on the wavelet the picks lie."""

    times: Array
    uncertainties: Array
    guide: Array
    shifts: Array
    reversed: Array
    misplaced: list[faults.Misplaced]
    at: str


def pick(shots: ShotReader, at: str | None) -> Picked:
    """Without `at`, onsets are picked, unless they come before the shot."""
    survey = shots.survey
    period = shots.period
    curve, is_borne_out = usual_curve(shots)
    guide = curve.at(survey.distances)
    lone_times, lone_weights = shots.measured(rises.lone_breaks, guide)
    misplaced = faults.misplaced_shots(survey, curve, lone_times, lone_weights, period)
    shots.usual = guide
    is_placed = ~np.isin(survey.shot_of, [each.shot for each in misplaced])

    consistency = Consistency(survey, guide, period)
    for search in (Leeway.wide(guide, period), _NARROW):
        rough = Rough(*shots.measured(partial(rises.rough_breaks, search), guide))
        guide = consistency.foretold(rough.times, rough.weights * is_placed, _LATENESS).times
    is_clear = is_placed & (rough.shared > _CLEAR_RISE)
    is_faint = is_placed & (rough.shared > _FAINT_RISE)
    reversed_stations = faults.reversed_stations(survey, rough.likeness, is_clear)
    shots.signs[np.isin(survey.station_of, reversed_stations)] = -1

    exact = None if at == "peak" else _onsets(shots, consistency, guide, is_faint)
    if exact is None or (not at and shapes.start_early(survey.distances[is_clear], exact.shared[is_clear], period)):
        at = "peak"
        exact = _peaks(shots, consistency, guide, rough.weights * is_clear)
    is_clear &= (rough.at_guide > _LEAST_OWN_RISE) | (exact.likeness > _ALIKE)
    is_clear |= is_faint & (exact.likeness > _PLAINLY_ALIKE) & (np.abs(exact.own - exact.shared) < _AGREEING * period)
    guide, shifts = consistency.foretold((exact.own + exact.shared) / 2, is_clear * exact.likeness.clip(0.2) ** 2)
    is_clear &= np.minimum(np.abs(exact.own - guide), np.abs(exact.shared - guide)) < _FARTHEST * period

    earliest, times, latest = np.sort([exact.own, exact.shared, guide], axis=0).clip(shots.origins)
    is_clear &= (times < shots.ends) & ~_is_past_fading(survey.distances, is_clear)
    is_clear &= is_borne_out and shapes.grow(survey.distances[is_clear], times[is_clear])
    is_clear &= not _are_preceded(times[is_clear], lone_times[is_clear], lone_weights[is_clear], period)
    by_noise = period * (_LEAST_UNCERTAINTY + _WIDEST_UNCERTAINTY * np.exp(-rough.at_guide / 2))
    uncertainties = np.hypot(by_noise, (latest - earliest) / 2)
    times = np.where(is_clear, times, np.nan)
    return Picked(times, uncertainties, guide, shifts, reversed_stations, misplaced, at or "onset")


def _onsets(shots: ShotReader, consistency: Consistency, guide: Array, is_used: Array) -> Exact:
    first = Exact(*shots.measured(wavelets.onsets, guide))
    guide = consistency.foretold(first.shared, is_used * first.likeness.clip(0) ** 4, _LATENESS).times
    return Exact(*shots.measured(wavelets.onsets, guide + _ONSET_DELAY * shots.period))


def _peaks(shots: ShotReader, consistency: Consistency, guide: Array, weights: Array) -> Exact:
    """Of the sign whose lobes are the higher, all through the survey."""
    first, second = _PEAK_SEARCHES
    guide = guide + _PEAK_DELAY * shots.period
    trials = {sign: Exact(*shots.measured(partial(wavelets.peaks, sign, first), guide)) for sign in (1, -1)}
    sign = max(trials, key=lambda sign: trials[sign].heights @ weights)
    guide = consistency.foretold(trials[sign].own, weights).times
    return Exact(*shots.measured(partial(wavelets.peaks, sign, second), guide))


def _are_preceded(times: Array, lone_times: Array, lone_weights: Array, period: float) -> bool:
    is_preceded = lone_times < times - _EARLIER_PERIODS * period
    return bool(is_preceded @ lone_weights > _PRECEDED_SHARE * len(times))


def _is_past_fading(distances: Array, is_picked: Array) -> Array:
    """What comes first beyond that is a later arrival, such as a reflection."""
    ring_of = np.unique((_RINGS * distances / (1.001 * distances.max())).astype(np.int64), return_inverse=True)[1]
    shares = np.bincount(ring_of, is_picked) / np.bincount(ring_of)
    return np.logical_or.accumulate(shares < _FADED_SHARE * np.maximum.accumulate(shares))[ring_of]
