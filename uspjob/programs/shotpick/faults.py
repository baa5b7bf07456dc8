"""What the first breaks show to be wrong: a shot's place or its time, and a geophone that is reversed or dead."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from uspjob.arrays import Array, run_starts
from uspjob.programs.shotpick.curve import Curve
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.survey.stations import mean_points

# A trace shows its sign if its correlation with its neighbours is over this, either way. Empirical.
_PLAIN_LIKENESS = 0.6
# A station is reversed if so many of its traces are, for each one that is not. Empirical.
_OUTVOTED = 4
# And this many more, which is the fewest by which a station or a shot is judged.
_FEWEST_TO_JUDGE = 3
# A station is dead if it has under this share of the picks that the stations around it have. Empirical.
_DEAD_SHARE = 0.2
# Nothing is said unless, at their share, chance would leave it without any pick less often than this.
_CHANCE = 0.002
# The stations around one.
_AROUND = 6
# A shot is mistimed if its shift is over this many periods. Empirical.
_MISTIMED_PERIODS = 1 / 8
# And over this many times the usual shift. Empirical.
_MISTIMED_SHIFTS = 8
# The receivers around a source whose breaks show where it stood.
_NEAR_TRACES = 8
# The weights of those breaks must sum to this.
_LEAST_WEIGHT = 5
# In periods: no break counts for a larger miss, since it may be wrong itself.
_LARGEST_MISS = 1
# A shot is misplaced if its near breaks miss by this many periods, on average. Empirical.
_MISPLACED_PERIODS = 0.1
# And by this many times what is usual among the shots. Empirical.
_MISPLACED_MISSES = 2.5
# And if another place leaves under this share of that. Empirical.
_BETTER_SHARE = 0.4


class Misplaced(NamedTuple):
    """`point` is where its breaks put the source. If its spread `is_reversed`, that explains them as well."""

    shot: int
    point: Array
    is_reversed: bool


def reversed_stations(survey: PickedSurvey, likeness: Array, is_clear: Array) -> Array:
    count = survey.station_of.max() + 1
    stations = survey.station_of[is_clear]
    against, along = (np.bincount(stations, sign * likeness[is_clear] > _PLAIN_LIKENESS, count) for sign in (-1, 1))
    return np.flatnonzero(against >= _FEWEST_TO_JUDGE + _OUTVOTED * along)


def dead_stations(survey: PickedSurvey, is_picked: Array) -> Array:
    traces = np.bincount(survey.station_of)
    shares = np.bincount(survey.station_of, is_picked) / traces
    points = mean_points(survey.station_of, survey.receivers)
    nearest = KDTree(points).query(points, 1 + np.arange(min(_AROUND + 1, len(points))))[1]
    around = np.median(shares[nearest], axis=1)
    is_judged = (traces >= _FEWEST_TO_JUDGE) & ((1 - around) ** traces < _CHANCE)
    return np.flatnonzero(is_judged & (shares < _DEAD_SHARE * around))


def mistimed_shots(survey: PickedSurvey, shifts: Array, is_picked: Array, period: float) -> Array:
    """Beyond the spread, slow ground under a source cannot be told from a wrong time."""
    sources, receivers = survey.positions
    is_within = (sources >= receivers.min() - survey.reach / 10) & (sources <= receivers.max() + survey.reach / 10)
    is_judged = np.bincount(survey.shot_of, is_picked & is_within) >= _FEWEST_TO_JUDGE
    usual = np.median(np.abs(shifts[is_judged])) if is_judged.any() else 0
    return np.flatnonzero(is_judged & (np.abs(shifts) > max(_MISTIMED_PERIODS * period, _MISTIMED_SHIFTS * usual)))


def misplaced_shots(survey: PickedSurvey, curve: Curve, times: Array, weights: Array, period: float) -> list[Misplaced]:
    """From the breaks that each trace has alone, since a guide would draw them to the wrong place."""
    shots = np.split(np.arange(len(times)), run_starts(survey.shot_of)[1:])
    trials = [
        _trial(survey.sources[own[0]], survey.receivers[own], curve, times[own], weights[own], period) for own in shots
    ]
    judged = {shot: trial for shot, trial in enumerate(trials) if trial}
    usual = np.median([trial.stated for trial in judged.values()] or 0)
    least = max(_MISPLACED_PERIODS * period, _MISPLACED_MISSES * usual)
    return [
        Misplaced(shot, trial.point, trial.reversed < _BETTER_SHARE * trial.stated)
        for shot, trial in judged.items()
        if trial.stated > least and trial.best < _BETTER_SHARE * trial.stated
    ]


class _Trial(NamedTuple):
    """The mean misses of the breaks: with the source as stated, at its `best` `point`, and with the spread reversed."""

    stated: float
    best: float
    point: Array
    reversed: float


def _trial(source: Array, receivers: Array, curve: Curve, times: Array, weights: Array, period: float) -> _Trial | None:
    if weights.sum() < _LEAST_WEIGHT:
        return None

    def distances(point: Array) -> Array:
        return np.hypot(*(receivers - point).T)

    def miss(offsets: Array, trust: Array) -> float:
        """Whatever the shot's time."""
        rest = times - curve.at(offsets)
        rest -= np.quantile(rest, 0.5, weights=trust + 1e-9, method="inverted_cdf")
        return float(np.average(np.abs(rest).clip(max=_LARGEST_MISS * period), weights=trust + 1e-9))

    earliest = receivers[np.argsort(np.where(weights > np.median(weights) / 2, times, np.inf))[:4]]
    points = np.unique((earliest[:, None] + earliest).reshape(-1, 2) / 2, axis=0)
    point = min(points, key=lambda point: miss(distances(point), weights))
    near = np.zeros(len(times))
    near[np.argsort([distances(source), distances(point)])[:, :_NEAR_TRACES]] = 1
    if (near := near * weights).sum() < _LEAST_WEIGHT:
        return None
    return _Trial(
        miss(distances(source), near), miss(distances(point), near), point, miss(distances(source)[::-1], near)
    )
