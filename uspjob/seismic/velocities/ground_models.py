"""A model of the ground such as shottomo makes, placed under a line."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from uspjob.arrays import Array
from uspjob.errors import DataError
from uspjob.seismic.survey.checked import Survey
from uspjob.seismic.survey.sections import track_along
from uspjob.seismic.survey.track import Track
from uspjob.seismic.velocities.model_files import Model
from uspjob.seismic.velocities.slow_ground import Subsurface

# The model must lie under this share of the receivers. Beyond it, its ends hold.
_COVERED_SHARE = 0.8
# In reaches: how far from the model a receiver may lie, and still be over it.
_FARTHEST = 1 / 4
# As shares of its depth, which is a third of the longest offset: rays are dense down to one, and end at the other.
_SEEN_SHARES = (1 / 4, 1 / 2)


def replacement_velocity_of(survey: Survey, model: Model) -> float:
    """Of traces that must have had the statics of that model."""
    if not (velocity := survey.source.line.get("RepVel")):
        raise DataError(f"{survey.source.name}: it has had no statics, from {model.name} or any other; run trstatic")
    return velocity


class GroundModel(NamedTuple):
    """In the line's unit. Its traces lie at `positions` along the `track`, where the ground has those `elevations`."""

    track: Track
    positions: Array
    elevations: Array
    subsurface: Subsurface

    @classmethod
    def under(cls, survey: Survey, model: Model) -> "GroundModel":
        zeros = np.zeros(len(model.values))
        datums, ground = (zeros if each is None else each for each in (model.datums, model.ground))
        if model.points is None or model.is_on_bins or np.ptp(datums) or not model.dz:
            raise DataError(
                f"{model.name}: it is no model of the ground, with places (CDPBCX) and a depth step, under a flat "
                "datum (RfSrEl), as shottomo makes one"
            )
        factor = model.scale_to(survey.unit)
        track = track_along(factor * model.points)
        positions = np.maximum.accumulate(track.along(factor * model.points))
        along, aside = track.locate(survey.receivers)
        beyond = np.hypot(along - along.clip(positions[0], positions[-1]), aside)
        if np.quantile(beyond, _COVERED_SHARE) > _FARTHEST * survey.reach:
            raise DataError(f"{model.name}: it does not lie under {survey.source.name}, so it is of another line")
        tops = (datums - ground - model.first_depth) / model.dz
        return cls(track, positions, factor * ground, Subsurface.below(factor * model.values, tops, factor * model.dz))

    @property
    def trust(self) -> Array:
        """From 1 to 0, at each step of depth below the ground."""
        steps = self.subsurface.speeds.shape[1]
        return np.interp(np.arange(steps) / steps, _SEEN_SHARES, (1, 0))

    def traces_at(self, points: Array) -> Array:
        """Their numbers from 0, with a fraction."""
        return np.interp(self.track.along(points), self.positions, np.arange(len(self.positions)))

    def at(self, values: Array, points: Array, depths: Array) -> Array:
        """Of `values` at the top of each step of each trace, at those depths below the ground."""
        places = [self.traces_at(points), depths / self.subsurface.dz]
        return ndimage.map_coordinates(values, places, order=1, mode="nearest")
