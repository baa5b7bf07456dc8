"""Joins a model of the ground, which first arrivals have measured, to the interval velocities below it."""

from typing import NamedTuple

import numpy as np

from uspjob.arrays import Array
from uspjob.programs.cmpdix.to_depth import depths_of
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.sections import Stations
from uspjob.seismic.velocities.ground_models import GroundModel, replacement_velocity_of
from uspjob.seismic.velocities.model_files import Model

# Ground that is slower than the replacement velocity by no more than this share is not marked as slow.
_ROUNDING = 1e-3


class Top(NamedTuple):
    """At each station: the elevations of its datum and its ground, the `speeds` at steps of `dz` below that ground,
    and how many of those steps are `slow`, and have been replaced by the `velocity`. `trust` is that of each step."""

    datums: Array
    elevations: Array
    speeds: Array
    dz: float
    slow: Array
    velocity: float
    trust: Array

    @classmethod
    def of(cls, model: Model, survey: Survey, stations: Stations) -> "Top":
        assert stations.line
        assert stations.line.datum is not None
        velocity = replacement_velocity_of(survey, model)
        ground = GroundModel.under(survey, model)
        datums = np.interp(stations.positions, *stations.line.datum)
        traces = np.rint(ground.traces_at(stations.line.points(stations.positions))).astype(int)
        slow = np.count_nonzero(ground.subsurface.excess_slowness(velocity) > _ROUNDING / velocity, axis=1)
        speeds, dz = ground.subsurface
        return cls(datums, ground.elevations[traces], speeds[traces], dz, slow[traces], velocity, ground.trust)

    @property
    def height(self) -> float:
        """How far the ground rises above the datum."""
        return max(float((self.elevations - self.datums).max()), 0)

    @property
    def words(self) -> dict[str, Array]:
        """By which a migration knows what the statics have taken out of the traces."""
        return {"SrPtEl": self.elevations.round(2), "ShtDep": (self.dz * self.slow).round(2)}

    def over(self, speeds: Array, step: float, wanted: Array) -> Array:
        """(stations, `wanted` depths below the datums). `speeds` are at steps of two-way time below those."""
        traces = [np.interp(wanted, *self._joined(station, own, step)) for station, own in enumerate(speeds)]
        return np.array(traces, np.float32)

    def _joined(self, station: int, deep: Array, step: float) -> tuple[Array, Array]:
        """Depths, and the velocities there. Below the slow ground the two are blended at equal times, so that a
        reflection keeps the velocity that was picked for it."""
        own, slow = self.speeds[station], self.slow[station]
        surface = self.datums[station] - self.elevations[station]
        base = surface + self.dz * slow
        times = step * (np.arange(len(deep)) + 0.5)
        below = np.interp(2000 * base / self.velocity + times, times, deep)
        if slow < len(own):
            steps = 2000 * self.dz / own[slow:]
            middles = steps.cumsum() - steps / 2
            below += np.interp(times, middles, self.trust[slow:]) * (np.interp(times, middles, own[slow:]) - below)
        depths = np.append(surface + self.dz * (np.arange(slow) + 0.5), base + depths_of(below[None], step)[0])
        return depths, np.append(own[:slow], below)
