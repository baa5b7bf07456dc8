"""The demo's survey: one small data set for each name that the patterns use."""

import numpy as np

from uspjob.arrays import Array
from uspjob.dataset import DataSet
from uspjob.formats.line import METRES
from uspjob.formats.tables import DEAD

_TRACES, _SAMPLES, _DX, _DZ = 400, 320, 10.0, 5.0
_ANGLES = np.arange(-30, 31, 5)
_DEPTH_WORDS = {"Dx1000": round(_DX * 1000), "Dz1000": round(_DZ * 1000), "SmpInt": round(_DZ), "UnitFl": METRES}
_TIME_WORDS = {"SmpInt": 4, "UnitFl": METRES, "ILClIn": 25.0, "CLClIn": 25.0}
_TIMES = np.arange(200) * 0.004


def survey() -> dict[str, DataSet]:
    random = np.random.default_rng(2001)
    x, z = np.arange(_TRACES)[:, None] * _DX, np.arange(_SAMPLES) * _DZ
    velocity = (
        1800
        + 0.55 * z
        + 0.08 * x * (0.3 + z / z[-1])
        + 150 * np.exp(-(((x - 2600) / 700) ** 2) - ((z - 700) / 400) ** 2)
    )
    line = {**_DEPTH_WORDS, "AnglSt": _ANGLES[0], "AngInc": _ANGLES[1] - _ANGLES[0]}
    return {
        "angles.usp": DataSet(_angle_sections(x[:, 0], z, velocity, random), line=line),
        "velocity.usp": DataSet(velocity, line=_DEPTH_WORDS),
        "gathers.usp": _gathers(random),
        "components.usp": _components(random),
        "volume.usp": _volume(random),
    }


def _ricker(times: Array, frequency: Array | float) -> Array:
    phase = (np.pi * frequency * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def _angle_sections(x: Array, z: Array, velocity: Array, random: np.random.Generator) -> Array:
    """A plane wave images a reflector best at normal incidence. Away from that its image is weaker, and its wavelet
    is stretched to low frequencies."""
    slowest = velocity.min()
    stretched = (np.cumsum(slowest / velocity, axis=1) - slowest / velocity) * _DZ
    reflectors = [
        (1.0, 150 + 0 * x),
        (-0.9, 290 + 0.035 * x),
        (1.0, 760 - 270 * np.exp(-(((x - 1300) / 560) ** 2))),
        (0.9, 860 - 250 * np.exp(-(((x - 1300) / 600) ** 2))),
        (-1.0, 1400 - 0.36 * np.clip(x - 2000, 0, 1200)),
        (1.0, 1020 + 0.27 * np.clip(x - 300, 0, 1000) - 0.3 * np.clip(x - 1900, 0, 1250)),
        (0.9, 1510 + 0 * x),
    ]
    sections = np.zeros((len(_ANGLES), *velocity.shape))
    for strength, depth in reflectors:
        level = np.array([np.interp(here, z, trace) for here, trace in zip(depth, stretched, strict=True)])
        dip = np.arctan(-np.gradient(level, _DX))[:, None]
        times = 2 * (stretched - level[:, None]) * np.cos(dip) / slowest
        for section, angle in zip(sections, np.radians(_ANGLES), strict=True):
            away = np.abs(angle - dip) / np.radians(10)
            section += strength * _ricker(times, 28 / (1 + away**2) ** 0.8) / (1 + away**2) ** 0.3
    return sections + 0.25 * random.standard_normal(sections.shape) + 0.7 * _swings(sections.shape, slowest, random)


def _swings(shape: tuple[int, ...], velocity: float, random: np.random.Generator) -> Array:
    """Migration noise: in the signal's band, so that no band-pass removes it, at dips far from each record's angle."""
    across, down = np.fft.fftfreq(shape[1], _DX)[:, None], np.fft.rfftfreq(shape[2], _DZ)
    band = np.exp(-(((velocity / 2 * np.hypot(across, down) - 18) / 10) ** 2))
    away = np.abs(np.degrees(np.arctan2(across, down)) - _ANGLES[:, None, None])
    noise = np.fft.irfft2(np.fft.rfft2(random.standard_normal(shape)) * band * np.exp(-(((away - 35) / 12) ** 2)))
    return noise / noise.std()


def _reflections(line: Array, crossline: Array) -> Array:
    """Noise-free traces over a dome."""
    dome = 0.06 * np.exp(-((line - 12) ** 2 + (crossline - 15) ** 2) / 90)[:, None]
    events = ((1.0, 0.2, 0.4), (-0.8, 0.4, 1.0), (0.7, 0.62, 1.3))
    return np.sum([size * _ricker(_TIMES - time + relief * dome, 25) for size, time, relief in events], axis=0)


def _gathers(random: np.random.Generator) -> DataSet:
    """Moveout-corrected gathers of varying fold, sorted by bin. They ignore the records of 10 traces."""
    line, crossline = np.indices((24, 30)).reshape(2, -1) + 1
    fold = 2 * np.minimum.reduce([line, 25 - line, crossline, 31 - crossline]).clip(1, 6)
    line, crossline = line.repeat(fold), crossline.repeat(fold)
    offset = random.uniform(100, 2000, len(line))
    turn = random.normal(0, 0.7, len(line)) + np.pi * random.integers(0, 2, len(line))
    half_x, half_y, x, y = offset / 2 * np.cos(turn), offset / 2 * np.sin(turn), 5e5 + 25 * crossline, 6e6 + 25 * line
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
