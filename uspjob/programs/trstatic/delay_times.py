"""The slow ground under a line or an area, from the head wave's picks: t = a(source) + a(receiver) + offset / V.

A layer of thickness h and velocity v has the delay time a = h·√(1/v² - 1/V²). A wave that goes straight down loses
h·(1/v - 1/V), which is a·√((V - v) / (V + v)).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr
from scipy.spatial import KDTree

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.seismic.fitting.reweighting import robust_solution
from uspjob.seismic.refraction.picks import PickedSurvey
from uspjob.seismic.survey import stations
from uspjob.seismic.survey.surface import Scattered

# The shares of the offsets at which the head wave is tried to overtake the direct one.
_CROSSOVER_SHARES = np.geomspace(0.005, 0.5, 25)
# The head wave is used from this many times that offset on, since the layer is thicker in places.
_PAST_CROSSOVER = 1.5
# With fewer of its picks for each station, the delays would be mere errors of picking.
_FEWEST_A_STATION = 2
# A source has the delay time of the nearest receiver with the weight of so many picks. That only shares their sum.
_TIE = 0.1
# The turns of reweighting.
_TURNS = 4


class DelayTimes(NamedTuple):
    """What a wave that goes straight down loses at each source, from its own depth, and at each receiver, in ms.
    `velocity` is that of the refractor, and `slow` that of the layer."""

    sources: Scattered
    receivers: Scattered
    velocity: float
    slow: float
    misfit: float


def delay_times(name: str, picks: Array) -> DelayTimes:
    """Of picks that all have a time and their places."""
    whole = PickedSurvey(picks[np.lexsort([picks[word] for word in ("time", "channel", "record")])])
    crossover, slow = _direct_wave(whole.distances, whole.rows["time"], whole.reach)
    is_used = (whole.distances >= _PAST_CROSSOVER * crossover) & (whole.offsets <= whole.reach)
    if np.count_nonzero(is_used) < _FEWEST_A_STATION * (whole.station_of.max() + 1):
        raise DataError(
            f"{name}: it has {np.count_nonzero(is_used)} picks of the head wave for {whole.station_of.max() + 1} "
            f"stations, which is too few; each needs {_FEWEST_A_STATION}"
        )
    survey = PickedSurvey(whole.rows[is_used])
    sources = stations.mean_points(survey.shot_of, survey.sources)
    receivers = stations.mean_points(survey.station_of, survey.receivers)
    shots, count = len(sources), len(survey.rows)
    ones = sparse.eye_array(shots + len(receivers), format="csr")
    spread = survey.offsets[:, None] / survey.reach
    terms = sparse.hstack([ones[survey.shot_of] + ones[shots + survey.station_of], sparse.csr_array(spread)], "csr")
    ties = _TIE**0.5 * (ones[:shots] - ones[shots + np.asarray(KDTree(receivers).query(sources)[1])])
    ties = sparse.hstack([ties, sparse.csr_array((shots, 1))])

    def fit(trust: Array) -> tuple[Array, Array]:
        matrix = sparse.vstack([terms * np.sqrt(trust)[:, None], ties])
        wanted = np.append(np.sqrt(trust) * survey.rows["time"], np.zeros(shots))
        solution = lsqr(matrix, wanted, atol=1e-9, btol=1e-9)[0]
        return solution, survey.rows["time"] - terms @ solution

    solution = robust_solution(fit, count, _TURNS)
    if solution[-1] <= 0:
        raise DataError(f"{name}: its times do not grow with the offsets, so they are no first arrivals")
    velocity = 1000 * survey.reach / solution[-1]
    losses = solution[:-1] * np.sqrt(max(velocity - slow, 0) / (velocity + slow))
    misfit = float(np.median(np.abs(survey.rows["time"] - terms @ solution)))
    return DelayTimes(
        Scattered.of(sources, losses[:shots]), Scattered.of(receivers, losses[shots:]), velocity, slow, misfit
    )


def _direct_wave(distances: Array, times: Array, reach: float) -> tuple[float, float]:
    """The distance up to which it comes first, and its velocity: those of the two straight lines that fit best."""
    is_used = (distances > 0) & (distances <= max(reach, np.median(distances)))
    distances, times = distances[is_used], times[is_used]
    trials = []
    for crossover in np.quantile(distances, _CROSSOVER_SHARES):
        is_direct = distances <= crossover
        slowness = np.median(times[is_direct] / distances[is_direct])
        onward = (times - slowness * crossover)[~is_direct] / (distances - crossover)[~is_direct]
        lines = slowness * distances.clip(max=crossover) + np.median(onward) * (distances - crossover).clip(0)
        trials.append((np.nan_to_num(np.abs(times - lines).sum(), nan=np.inf), crossover, 1000 / slowness))
    return min(trials)[1:]
