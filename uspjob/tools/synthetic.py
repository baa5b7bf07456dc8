"""The demo's small 3D data sets, under the names that the patterns use."""

import numpy as np

from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.formats.traces.line import METRES
from uspjob.formats.words.tables import DEAD

_TIME_WORDS = {"SmpInt": 4, "UnitFl": METRES, "ILClIn": 25.0, "CLClIn": 25.0}
_TIMES = np.arange(200) * 0.004


def survey() -> dict[str, DataSet]:
    random = np.random.default_rng(2001)
    return {"gathers.usp": _gathers(random), "components.usp": _components(random), "volume.usp": _volume(random)}


def ricker(times: Array, frequency: float) -> Array:
    phase = (np.pi * frequency * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def _reflections(line: Array, crossline: Array) -> Array:
    """Noise-free traces over a dome."""
    dome = 0.06 * np.exp(-((line - 12) ** 2 + (crossline - 15) ** 2) / 90)[:, None]
    events = ((1.0, 0.2, 0.4), (-0.8, 0.4, 1.0), (0.7, 0.62, 1.3))
    return np.sum([size * ricker(_TIMES - time + relief * dome, 25) for size, time, relief in events], axis=0)


def _gathers(random: np.random.Generator) -> DataSet:
    """Moveout-corrected gathers of varying fold, sorted by bin. They ignore the records of 10 traces."""
    line, crossline = np.indices((24, 30)).reshape(2, -1) + 1
    fold = 2 * np.minimum.reduce([line, 25 - line, crossline, 31 - crossline]).clip(1, 6)
    line = line.repeat(fold)
    crossline = crossline.repeat(fold)
    offset = random.uniform(100, 2000, len(line))
    turn = random.normal(0, 0.7, len(line)) + np.pi * random.integers(0, 2, len(line))
    half_x = offset / 2 * np.cos(turn)
    half_y = offset / 2 * np.sin(turn)
    x = 5e5 + 25 * crossline
    y = 6e6 + 25 * line
    headers = {"LinInd": line, "DphInd": crossline, "DstSgn": offset * np.sign(half_x), "DstUsg": offset}
    headers |= {"SrPtXC": x + half_x, "SrPtYC": y + half_y, "RcPtXC": x - half_x, "RcPtYC": y - half_y}
    traces = _reflections(line, crossline) + 0.5 * random.standard_normal((len(line), len(_TIMES)))
    return DataSet(traces.reshape(-1, 10, len(_TIMES)), headers, _TIME_WORDS)


def _components(random: np.random.Generator) -> DataSet:
    record, station, component = np.indices((30, 12, 3)).reshape(3, -1) + 1
    traces = _reflections(np.full(len(record), 12), record) * np.array([0.3, -0.5, 1.0])[component - 1, None]
    traces += 0.3 * random.standard_normal(traces.shape)
    headers = {"RcComp": component, "SrComp": np.full(len(record), 3), "DstSgn": 100 * station, "DphInd": record}
    return DataSet(traces.reshape(30, 36, -1), headers, _TIME_WORDS | {"NumCmp": 3})


def _volume(random: np.random.Generator) -> DataSet:
    line, crossline = np.indices((24, 30)).reshape(2, -1) + 1
    dead = random.random(len(line)) < 0.04
    traces = (_reflections(line, crossline) + 0.4 * random.standard_normal((len(line), len(_TIMES)))) * ~dead[:, None]
    return DataSet(
        traces.reshape(24, 30, -1), {"LinInd": line, "DphInd": crossline, "StaCor": DEAD * dead}, _TIME_WORDS
    )
