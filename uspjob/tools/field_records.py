"""The demo's field records, by ray theory: hyperbolas under hills, with statics, first breaks, ground roll and
noise."""

from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.formats.line import METRES
from uspjob.tools.synthetic import ricker

_TIMES, _EAST, _NORTH = np.arange(280) * 0.004, 500_000, 4_000_000
_SURFACE_VELOCITY, _GROUND_ROLL = 1700, 400
# Zero-offset time, stacking velocity, size, and the relief of a dome in seconds.
_EVENTS = ((0.3, 1800, 1, 0.01), (0.5, 2000, -0.8, 0.03), (0.7, 2200, 0.9, 0.05), (0.9, 2400, 0.8, 0.06))


def land_line() -> DataSet:
    random, stations = np.random.default_rng(2017), 20.0 * np.arange(100)
    heights = np.rint(300 + 8 * np.sin(stations / 70))
    delays = (heights - 300) / _SURFACE_VELOCITY + random.normal(0, 0.003, len(stations))
    shot, receiver = np.nonzero(np.abs(stations[::3, None] - stations) <= 800)
    source, offsets = 3 * shot, stations[receiver] - stations[3 * shot]
    times, distances = _TIMES - (delays[source] + delays[receiver])[:, None], np.abs(offsets)[:, None]
    traces = _reflections(times, distances, np.exp(-(((stations[source] + offsets / 2 - 1000) / 500) ** 2)))
    traces += 3 * ricker(times - distances / _SURFACE_VELOCITY, 30) + 5 * ricker(times - distances / _GROUND_ROLL, 9)
    headers = {"PrRcNm": shot + 1, "PrTrNm": receiver + 1, "SrPtEl": heights[source], "GrpElv": heights[receiver]}
    headers |= {"SrPtXC": _EAST + stations[source], "RcPtXC": _EAST + stations[receiver], "DstSgn": offsets}
    return _records(traces + random.normal(0, 0.1, traces.shape), headers | {"SrPtYC": _NORTH, "RcPtYC": _NORTH})


def _reflections(times: Array, distances: Array, dome: Array) -> Array:
    arrivals = [
        (size, np.hypot(time - relief * dome[:, None], distances / speed)) for time, speed, size, relief in _EVENTS
    ]
    return np.sum([size * ricker(times - arrival, 30) for size, arrival in arrivals], axis=0)


def _records(traces: Array, headers: dict[str, Any]) -> DataSet:
    return DataSet(traces, headers, {"SmpInt": 4, "UnitFl": METRES, "NumTrc": 0, "NumRec": 0})
