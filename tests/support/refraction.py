"""First arrivals by formula, as picks and as records."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.support.land import ricker, write_survey

SOIL, ROCK = 500, 2000


def two_layers(offsets, thickness=4):
    """In ms, on level ground."""
    return 1000 * np.minimum(offsets / SOIL, offsets / ROCK + 2 * thickness * np.sqrt(SOIL**-2 - ROCK**-2))


def in_a_gradient(first, second, top=600, gradient=40):
    """In ms, between points x + i·elevation, where the velocity is top - gradient·elevation."""
    speeds = (top - gradient * first.imag) * (top - gradient * second.imag)
    return 1000 / gradient * np.arccosh(1 + (gradient * np.abs(first - second)) ** 2 / (2 * speeds))


class Line(NamedTuple):
    """Points are x + iy, and times in ms."""

    records: np.ndarray
    channels: np.ndarray
    sources: np.ndarray
    receivers: np.ndarray

    @classmethod
    def fixed(cls, stations=36, every=3, spacing=2):
        shot, channel = np.indices((stations // every, stations)).reshape(2, -1)
        return cls(shot + 11, channel + 1, spacing * (every * shot + 0.5) + 0j, spacing * channel + 0j)

    @property
    def offsets(self):
        return np.abs(self.receivers - self.sources)

    def write_picks(self, times, name="picks.csv", **more):
        columns = {"record": self.records, "channel": self.channels, "time": times}
        for end, points in (("source", self.sources), ("receiver", self.receivers)):
            columns |= {f"{end}_x": points.real, f"{end}_y": points.imag}
        columns |= more
        rows = np.array(np.broadcast_arrays(*columns.values())).T
        Path(name).write_text("\n".join([",".join(columns), *(",".join(f"{v:.10g}" for v in row) for row in rows), ""]))
        return name

    def samples(self, times, seed=0, noise=0.02, roll=6, wavelet=None):
        """300 at 1 ms: a damped sine of 60 Hz from each time on, and ground roll that is far stronger."""
        axis = np.arange(300) / 1000
        cycles = 60 * (axis - times[:, None] / 1000).clip(0)
        breaks = wavelet(axis - times[:, None] / 1000) if wavelet else np.sin(2 * np.pi * cycles) * np.exp(-cycles)
        rolling = ricker(axis - 0.05 - (times / 1000 + self.offsets / 400)[:, None], 25)
        return breaks + roll * rolling + np.random.default_rng(seed).normal(0, noise, breaks.shape)

    def write(self, samples, name="in", words=None):
        words = {(9, "i"): self.records, (13, "i"): self.channels, **(words or {})}
        return write_survey(name, samples, self.sources, self.receivers, words, dt=0.001)

    def times_in(self, picks):
        """For each trace, or NaN."""
        known = {(row["record"], row["channel"]): row["time"] for row in picks}
        return np.array([known.get(key, np.nan) for key in zip(self.records, self.channels, strict=True)])


def velocities_at(model, positions, depths):
    """(positions, depths), below the ground."""
    words = model.headers
    traces = np.abs(words["CDPBCX"] - np.array(positions)[:, None]).argmin(axis=1)
    tops = words["RfSrEl"] - words["GrpElv"]
    return np.array([np.interp(tops[n] + np.array(depths), model.axis, model.samples[n]) for n in traces])
