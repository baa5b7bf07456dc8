"""The demo's field records, by ray theory: hyperbolas under hills, with statics, first breaks, ground roll and
noise."""

from typing import Any

import numpy as np

from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.formats.traces.line import METRES
from uspjob.tools.synthetic import ricker

_TIMES = np.arange(280) * 0.004
# In metres: where the surveys lie on the map.
_EAST = 500_000
_NORTH = 4_000_000
# In metres a second.
_SURFACE_VELOCITY = 1700
_GROUND_ROLL = 400
_SOIL = 450
_ROCK = 2200
# Zero-offset time, stacking velocity, size, and the relief of a dome in seconds.
_EVENTS = ((0.3, 1800, 1, 0.01), (0.5, 2000, -0.8, 0.03), (0.7, 2200, 0.9, 0.05), (0.9, 2400, 0.8, 0.06))


def land_line() -> DataSet:
    random = np.random.default_rng(2017)
    stations = 20.0 * np.arange(100)
    heights = np.rint(300 + 8 * np.sin(stations / 70))
    delays = (heights - 300) / _SURFACE_VELOCITY + random.normal(0, 0.003, len(stations))
    shot, receiver = np.nonzero(np.abs(stations[::3, None] - stations) <= 800)
    source = 3 * shot
    offsets = stations[receiver] - stations[3 * shot]
    times = _TIMES - (delays[source] + delays[receiver])[:, None]
    distances = np.abs(offsets)[:, None]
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


def _records(traces: Array, headers: dict[str, Any], interval: int = 4) -> DataSet:
    return DataSet(traces, headers, {"SmpInt": interval, "UnitFl": METRES, "NumTrc": 0, "NumRec": 0})


def hammer_line() -> DataSet:
    """Soil over rock, on a slope. The soil is thickest in an old channel, and the head wave follows the delay times."""
    stations = 2.0 * np.arange(48)
    heights = (120 + stations / 15 + np.sin(stations / 12)).round(2)
    thicknesses = 2.5 + 3 * np.exp(-(((stations - 55) / 18) ** 2))
    delays = thicknesses * np.sqrt(_SOIL**-2 - _ROCK**-2)
    shot, receiver = np.indices((12, len(stations))).reshape(2, -1)
    source = 4 * shot + 1
    distances = np.hypot(stations[receiver] - stations[source], heights[receiver] - heights[source])
    breaks = np.minimum(distances / _SOIL, distances / _ROCK + delays[source] + delays[receiver])
    times = np.arange(250) * 0.001
    traces = _blow(times - breaks[:, None], 70) + 4 * _blow(times - 2 * distances[:, None] / _SOIL, 30)
    traces = traces / (1 + distances[:, None] / 20) + np.random.default_rng(5).normal(0, 0.005, traces.shape)
    headers = {"PrRcNm": shot + 1, "PrTrNm": receiver + 1, "SrPtEl": heights[source], "GrpElv": heights[receiver]}
    headers |= {"SrPtXC": stations[source], "RcPtXC": stations[receiver], "DstSgn": 2 * (receiver - source)}
    return _records(traces, headers, 1)


def _blow(times: Array, hertz: float) -> Array:
    """A damped sine from time 0 on."""
    cycles = hertz * times.clip(0)
    return np.sin(2 * np.pi * cycles) * np.exp(-1.5 * cycles)


def patch() -> DataSet:
    """Six receiver lines along x, and five shot lines across them."""
    receivers = (40 * np.arange(20) + 160j * np.arange(6)[:, None]).ravel()
    sources = (20 + 160 * np.arange(5)[:, None] + 1j * (20 + 80 * np.arange(10))).ravel()
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    start = sources[shot]
    end = receivers[channel]
    dome = np.exp(-((np.abs((start + end) / 2 - 380 - 400j) / 300) ** 2))
    traces = _reflections(_TIMES[:200], np.abs(end - start)[:, None], dome)
    headers: dict[str, Any] = {"PrRcNm": shot + 1, "PrTrNm": channel + 1, "SrPtEl": 300, "GrpElv": 300}
    headers |= {
        "SrPtXC": _EAST + start.real,
        "SrPtYC": _NORTH + start.imag,
        "RcPtXC": _EAST + end.real,
        "RcPtYC": _NORTH + end.imag,
    }
    return _records(traces + np.random.default_rng(3).normal(0, 0.1, traces.shape), headers)


def converted_waves() -> DataSet:
    """Three components on a line along x. The converted wave moves the ground away from the source."""
    shot, channel, component = np.indices((16, 32, 3)).reshape(3, -1)
    offsets = 40.0 * channel - 80 * shot
    waves = (
        _reflections(_TIMES, np.abs(offsets)[:, None], np.zeros(len(shot)))
        * (np.sign(offsets) * (component == 1))[:, None]
    )
    headers = {"PrRcNm": shot + 1, "PrTrNm": channel + 1, "RcComp": np.array([3, 2, 1])[component], "DstSgn": offsets}
    north = np.full(len(shot), _NORTH)
    headers |= {"SrPtXC": _EAST + 80 * shot, "RcPtXC": _EAST + 40 * channel, "SrPtYC": north, "RcPtYC": north}
    return _records(waves + np.random.default_rng(4).normal(0, 0.1, waves.shape), headers)
